"""Refusing work that cannot fit, before anything is allocated."""

from ...models.errors import InputError
from . import cgroups

NEVER_ASKED_BELOW = 2**26  # bytes; small jobs should not pay for a look at the machine
HEADROOM = 1.25  # estimates count the large arrays only


def at_hand() -> float:
    """Bytes that this process can still take: the least of free memory, its groups' limits and its own."""
    import psutil

    process = psutil.Process()
    held = process.memory_info()
    own = held.rss - getattr(held, "shared", 0)  # mapped files, such as libraries, may be charged to another group
    room = [psutil.virtual_memory().available, cgroups.room(own)]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - held.vms)
    return float(max(0, min(room)))


class TooLarge(InputError):
    """Says what does not fit in memory. The caller who knows the user adds the cure."""


class ModelTooLarge(TooLarge):
    """What does not fit is a Pyomo model with a variable for each pair."""


def require(size: float, purpose: str, error: type[TooLarge] = TooLarge) -> None:
    """Raise the error unless `size` bytes are at hand."""
    if size >= NEVER_ASKED_BELOW and size * HEADROOM > (room := at_hand()):
        raise error(
            f"{purpose} needs about {size * HEADROOM / 1e9:,.1f} GB of memory, and {room / 1e9:,.1f} GB is at hand."
        )
