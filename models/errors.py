"""The package's exception for bad input. It lives in the lowest layer so that every layer can raise it."""


class InputError(ValueError):
    """The input or the request cannot be used as it is. The message says where, why and what to do."""

    __module__ = "incmedians"
