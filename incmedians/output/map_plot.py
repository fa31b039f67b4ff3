"""The map in a figure."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..instance import territory
from ..results import Result, instance_of
from . import layout
from .words import label

INK = "#22303c"
MOST_LABELS = 25


def draw(axes: Any, result: Result, new: tuple[str, ...], *, numbered: bool) -> None:
    land = territory(instance_of(result))
    sites = [*land.existing, *new]
    customers, points, _ = layout.layout(land, sites)
    colour = dict(zip(land.columns(sites).tolist(), layout.colours(points)))
    sizes = np.sqrt(land.weights / land.weights.mean()) * min(60, 1500 / len(customers) ** 0.66)
    shades = [colour.get(column, "#b6bec6") for column in land.served(new)[1].tolist()]
    axes.scatter(*customers.T, s=sizes + 0.3, c=shades, alpha=0.65, linewidths=0, rasterized=True)
    numbered, old, inks = numbered and len(new) < 100, len(land.existing), list(colour.values())
    size = 170 if numbered else min(90, 9000 / len(sites))
    for part, marker in (slice(old), "s"), (slice(old, None), "o"):
        axes.scatter(
            *points[part].T, s=size, c=inks[part] or None, marker=marker, edgecolors="white", linewidths=size / 150
        )
    for k, point in enumerate(points[old:] if numbered else (), 1):
        axes.annotate(k, point, ha="center", va="center_baseline", color="white", fontsize=7.5, fontweight="bold")
    for site, point in zip(sites if len(sites) <= MOST_LABELS else (), points):
        style = {"ha": "center", "fontsize": 7.5, "color": INK, "parse_math": False}
        axes.annotate(label(result, site)[:30], point, (0, 9), textcoords="offset points", **style)
    low, high = layout.first_view(np.vstack([customers, points]))
    margin = 0.04 * (max(high - low) or 1)
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin), aspect="equal")
    axes.set_axis_off()
