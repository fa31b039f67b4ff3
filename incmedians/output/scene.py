"""The data behind the report's map, kept small: 16-bit positions, and one bit per customer and step."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from ..core import measures
from ..instance import territory
from ..results import FractionalMedian, FractionalPlan, KMedian, Plan, Result, Service, instance_of
from . import layout, words

MOST_CUSTOMERS, MOST_BITS = 100_000, 20_000_000  # beyond these, the map shows a random sample of the customers
GRID = 2**16 - 1


def scene(result: Result) -> dict[str, Any] | None:
    """None if the result has no one arrangement of sites to show, or has lost its instance."""
    instance = result.instance
    if instance is None or not isinstance(result, Plan | KMedian | FractionalPlan | FractionalMedian):
        return None
    steps: Any = getattr(result, "steps", [result])
    new = list(dict.fromkeys(site for step in steps for site in _levels(step) if site not in instance.existing))
    sites = [*instance.existing, *new]
    customers, points, is_map = layout.layout(instance, sites)
    count = min(len(customers), MOST_CUSTOMERS, MOST_BITS // len(steps))
    shown = np.random.default_rng(0).permutation(len(customers))[:count]
    shown = shown[np.argsort(-instance.weights[shown], kind="stable")]  # small dots are drawn over large ones

    everything = np.vstack([customers, points])
    corner, side = everything.min(axis=0), np.ptp(everything, axis=0).max() or 1.0

    def on_grid(xy: Any) -> Any:
        return ((xy - corner) / side * GRID).round().astype("<u2")

    slot = np.zeros(len(instance.sites) + 1, "<u4")  # 0 is no site, which column −1 stands for
    slot[territory(instance).columns(sites)] = np.arange(1, len(sites) + 1)
    owners = slot[territory(instance).served(result.sites if isinstance(result, KMedian) else ())[1]]
    frames = [
        _frame(result, step, getattr(step, "k", 0), sites)
        for step in [getattr(result, "baseline", None), *steps]
        if step
    ]
    if isinstance(result, Plan):
        for k, (_, column) in enumerate(measures.along(territory(instance), result.order)):
            if k:
                taken = slot[column[shown]] == len(instance.existing) + k
                frames[k - (not result.baseline)]["takes"] = _packed(np.packbits(taken, bitorder="little"))
    sizes = np.sqrt(np.sqrt(instance.weights[shown] / instance.weights.mean()))
    return {
        "isMap": is_map,
        "isFractional": not isinstance(result, Plan | KMedian),
        "isOrdered": isinstance(result, Plan),
        "existing": len(instance.existing),
        "customers": len(customers),
        "view": on_grid(layout.first_view(everything)).tolist(),
        "whole": on_grid(np.quantile(everything, [0, 1], axis=0)).tolist(),
        "xy": _packed(on_grid(customers[shown])),
        "sizes": _packed((sizes * 32).clip(8, 255).astype(np.uint8)),
        "owners": _packed(owners[shown]),
        "sites": [
            {"name": words.label(result, site), "at": at, "colour": colour}
            for site, at, colour in zip(sites, on_grid(points).tolist(), layout.colours(points))
        ],
        "frames": frames,
    }


def _levels(step: Any) -> dict[str, float]:
    return step.loads if isinstance(step, Service) else step.open


def _frame(result: Result, step: Any, k: int, sites: list[str]) -> dict[str, Any]:
    """The figures at one k, and for each site its share of the demand, or how far it is open."""
    instance, figures = instance_of(result), [("Mean distance", words.distance(result, step.mean_distance))]
    if isinstance(step, Service):
        levels = (np.array(list(step.loads.values())) / instance.weights.sum()).tolist()
        figures.append(("Nine in ten are within", words.distance(result, step.p90_distance)))
        figures.append(("Farthest", words.distance(result, step.max_distance)))
        if step.share_within is not None:
            figures.append(
                (f"Within {words.exact(getattr(result, 'within', 0))} {result.unit}", f"{step.share_within:.1%}")
            )
        if step.share_unserved:
            figures.append(("Unserved", f"{step.share_unserved:.1%}"))
    else:
        levels = [step.open.get(site, float(site in instance.existing)) for site in sites]
    if hasattr(step, "ratio"):
        figures.append(
            ("Above the best, at most", words.at_most(step.ratio, words.places_for(getattr(result, "ratio", 1))))
        )
    return {"k": k, "figures": figures, "levels": [round(float(level), 4) for level in levels]}


def _packed(array: Any) -> str:
    return base64.b64encode(array.tobytes()).decode()
