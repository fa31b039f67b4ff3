"""The words and figures that depend on the objective: a module for each, found by the objective's name.

Such a module has `WORDING`, an instance of a subclass of `base.Wording`. A hyphen in the objective's name is an
underscore in the module's.
"""

from __future__ import annotations

import pkgutil
from importlib import import_module

from ...models.errors import InputError
from .base import Wording
from .power import PowerWording


def wording_of(objective: str, power: float | None = None) -> Wording:
    """The name may come from a stored result, so nothing is imported but the modules of this folder."""
    if power is not None:
        return PowerWording(power)
    name = objective.replace("-", "_")
    if any(module.name == name for module in pkgutil.iter_modules(__path__)):
        wording = getattr(import_module(f"{__name__}.{name}"), "WORDING", None)
        if wording is not None:
            return wording
    raise InputError(
        f"this release has no wording for the objective {objective!r}, so it cannot show the result. "
        "If a later release made it, upgrade incmedians. If it is your own, add its module to output/wording."
    )
