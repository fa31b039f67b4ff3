"""The data behind the report's map, kept small: 16-bit positions, and one bit per customer and step."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from ..core import measures
from . import layout, words
from .views.view import Frame, View

MOST_CUSTOMERS, MOST_BITS = 100_000, 20_000_000  # beyond these, the map shows a random sample of the customers
GRID = 2**16 - 1


def scene(view: View[Any]) -> dict[str, Any] | None:
    """None if the result has no one arrangement of sites to show, or has lost its instance."""
    if view.result.instance is None or not (steps := view.frames()):
        return None
    land, old = view.land, len(view.land.existing)
    sites = list(dict.fromkeys([*land.existing, *(site for step in steps for site in step.levels)]))
    customers, points, is_map = layout.layout(land, sites)
    count = min(len(customers), MOST_CUSTOMERS, MOST_BITS // len(steps))
    shown = np.random.default_rng(0).permutation(len(customers))[:count]
    shown = shown[np.argsort(-land.weights[shown], kind="stable")]  # small dots are drawn over large ones

    everything = np.vstack([customers, points])
    corner, side = everything.min(axis=0), np.ptp(everything, axis=0).max() or 1.0

    def on_grid(xy: Any) -> Any:
        return ((xy - corner) / side * GRID).round().astype("<u2")

    slot = np.zeros(len(land.sites) + 1, "<u4")  # 0 is no site, which column −1 stands for
    slot[land.columns(sites)] = np.arange(1, len(sites) + 1)
    owners = slot[land.served(() if view.is_ordered or view.is_fractional else sites[old:])[1]]
    frames = {step.k: _frame(step, sites if view.is_fractional else sites[: len(step.levels)]) for step in steps}
    for k, (_, column) in enumerate(measures.along(land, sites[old:]) if view.is_ordered else ()):
        if k:
            frames[k]["takes"] = _packed(np.packbits(slot[column[shown]] == old + k, bitorder="little"))
    sizes = np.sqrt(np.sqrt(land.weights[shown] / land.weights.mean()))
    return {
        "isMap": is_map,
        "isFractional": view.is_fractional,
        "isOrdered": view.is_ordered,
        "existing": old,
        "customers": len(customers),
        "view": on_grid(layout.first_view(everything)).tolist(),
        "whole": on_grid(np.quantile(everything, [0, 1], axis=0)).tolist(),
        "xy": _packed(on_grid(customers[shown])),
        "sizes": _packed((sizes * 32).clip(8, 255).astype(np.uint8)),
        "owners": _packed(owners[shown]),
        "sites": [
            {"name": words.label(view.result, site), "at": at, "colour": colour}
            for site, at, colour in zip(sites, on_grid(points).tolist(), layout.colours(points))
        ],
        "frames": list(frames.values()),
    }


def _frame(step: Frame, sites: list[str]) -> dict[str, Any]:
    return {"k": step.k, "figures": step.figures, "levels": [round(step.levels.get(site, 0.0), 4) for site in sites]}


def _packed(array: Any) -> str:
    return base64.b64encode(array.tobytes()).decode()
