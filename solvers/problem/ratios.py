"""Ratios of costs, where 0/0 is 1."""

import numpy as np

from ..arrays import Floats

RATIO_TOLERANCE = 1e-8  # ratios closer than this, relatively, count as equal


def ratios(costs: Floats, reference: Floats | float) -> Floats:
    """cost / reference. Against an infinite reference, which stands for a k that does not count, it is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(reference), 0.0, np.where(costs == reference, 1.0, np.divide(costs, reference)))
