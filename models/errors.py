"""The package's exception for bad input. It lives in the lowest layer so that every layer can raise it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

# Messages are written with the command line's flags. In Python, each becomes the keyword of the same name.
_WORDS = (
    "none|euclidean|sqeuclidean|great-circle|walk|drive|km|coverage|matrix|graph|points|pairs|warehouse|optimal"
    "|heuristic|milp"
)
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
_FLAG = re.compile(
    rf"{_QUOTED}|(?<![^\s(])(?:-{{2}}(?P<flag>[a-z][a-z-]*[a-z]|[xy])|-(?P<letter>[kl]))(?![\w/-]|\.\w)"
    rf"(?: (?P<value>{_QUOTED}|[A-Z]+(?:,[A-Z]+)*\b|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?\b)| (?P<word>{_WORDS})\b)?"
)
_SWITCHES = {
    "transpose": "transpose=True",
    "skip-incomplete": "skip_incomplete=True",
    "in-order": "in_order=True",
    "header": "header=True",
    "no-header": "header=False",
}
_command_lines: list[object] = []  # one for each that is running


class InputError(ValueError):
    """The input or the request cannot be used as it is. The message says where, why and what to do."""

    __module__ = "incmedians"

    def __init__(self, *args: object) -> None:
        super().__init__(*(with_keywords(one) if isinstance(one, str) and not _command_lines else one for one in args))


def with_keywords(message: str) -> str:
    """Users' own text stands in quotes, and is left as it is."""

    def keyword(found: re.Match[str]) -> str:
        if not (name := found["flag"] or found["letter"]):
            return found[0]
        value = found["value"] or (found["word"] and repr(found["word"]))
        return _SWITCHES.get(name) or name.replace("-", "_") + (f"={value}" if value else "")

    return _FLAG.sub(keyword, message)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within it, messages keep their flags. That holds in every thread."""
    _command_lines.append(None)
    try:
        yield
    finally:
        _command_lines.pop()
