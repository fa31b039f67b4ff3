"""What it takes to build a Pyomo model and load it into HiGHS."""

from .allowance import Allowance
from .memory import ModelTooLarge, require

ENTRIES_PER_PAIR = 20  # so many entries of the covering model take the time and memory of one pair of the k-median's
MODEL_BYTES_PER_PAIR = 2500  # what a pair takes in Pyomo and HiGHS together
SECONDS_PER_PAIR = 5e-5  # to build and load a model, which cannot be stopped half way


def can_load(pairs: int, allowance: Allowance) -> bool:
    """Whether there is time to build a model of this size. Raises if there is not the memory."""
    require(pairs * MODEL_BYTES_PER_PAIR, f"a model with {pairs:,} customer-site pairs", ModelTooLarge)
    if pairs * SECONDS_PER_PAIR > allowance.seconds:
        allowance.expired.set()
        return False
    return not allowance.stop
