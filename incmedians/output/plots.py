"""Figures. They are made without pyplot, so that nothing opens a window or lingers."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..instance import territory_of
from ..results import Result
from ..solvers.arrays import Floats
from . import map_plot, words
from .marks import Mark
from .wording.base import Shading, Wording

OURS, PEER, BAND = "#1f5fa8", "#d9731a", "#8fc49a"
MOST_BARS = 40


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show this even where pyplot was never imported."""
        return render(self, "png")


def render(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(buffer, format=format, dpi=130)
    return buffer.getvalue()


def series(steps: Sequence[Any], *names: str) -> list[Floats]:
    """For each named field, its values along the steps. One that is infinite or None becomes NaN, and is not drawn."""
    lines = (np.array([getattr(step, name) for step in steps], float) for name in names)
    return [np.where(np.isinf(line), np.nan, line) for line in lines]


def _has_map(result: Result) -> bool:
    return result.instance is not None and territory_of(result.instance).places is not None


def _style(axes: Any, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e9ec")
    axes.set_axisbelow(True)


def against_k(
    result: Result,
    wording: Wording,
    name: str,
    costs: Floats,
    low: Floats,
    high: Floats,
    greedy: Floats | None = None,
    *,
    marks: Sequence[int] | None = None,
    order: tuple[str, ...] | None = None,
    shading: Shading | None = None,
    others: Sequence[Mark] = (),
    counting: str = "new sites open",
    along: tuple[Sequence[float], str] | None = None,
    less: Any = 0.0,
) -> Figure:
    """Two charts against k: the costs and, since those lines nearly coincide, how far each is from the bound.

    The optimum lies between `low` and `high`. An `order` is mapped above the two charts, if there are coordinates.
    `along` has other places on the horizontal axis than k = 1, 2, …, and their title. The second chart takes `less`
    off each cost and bound.
    """
    with_map = order is not None and _has_map(result)
    page = _Figure(figsize=(11, 9.6 if with_map else 3.9), layout="constrained")
    part: Any = page
    if with_map:
        top, part = page.subfigures(2, height_ratios=[3, 2], squeeze=False)[:, 0]
        map_plot.draw(top.subplots(), result, order or (), shading, others, numbered=True)
    ks, across = along or (range(1, len(costs) + 1), f"{counting}, k")
    left, right = part.subplots(1, 2)
    net = wording.ratio_axis(result, low - less)
    charts = (left, wording.cost_axis(result)), (right, net._replace(heights=lambda own: net.heights(own - less)))
    for axes, (title, scaled, is_share) in charts:
        _style(axes, across, title)
        axes.fill_between(ks, scaled(low), scaled(high), color=BAND, linewidth=2.5, label="where the optimum lies")
        if greedy is not None and not np.isnan(greedy).all():
            axes.plot(ks, scaled(greedy), color=PEER, linewidth=1.4, linestyle="--", label="greedy")
        axes.plot(
            ks,
            scaled(costs),
            color=OURS,
            linewidth=1.8,
            marker="o" if len(ks) <= 30 else "",
            markersize=3.5,
            label=name,
        )
        if not np.isfinite(scaled(costs)).any():
            axes.text(0.5, 0.5, "not known for any k", ha="center", transform=axes.transAxes)
        axes.xaxis.set_major_locator(
            MaxNLocator(integer=all(k == int(k) for k in ks), min_n_ticks=1, steps=[1, 2, 5, 10])
        )
        for phase in marks or ():
            axes.axvline(phase, color="#b6bec6", linewidth=0.8, zorder=0)
        if is_share:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    left.set_ylim(0, 1.04 * left.get_ylim()[1])
    left.legend(frameon=False, reverse=True)
    highest = max(right.get_ylim()[1], 0.01)
    right.set_ylim(top=highest, bottom=-0.03 * highest)  # a line at 0 should not hide behind the axis
    return page


def staircases(steps: Sequence[Any], *names: str) -> Figure:
    """A chart against k for each named field of the steps."""
    page = _Figure(figsize=(11, 3.9), layout="constrained")
    ks, *lines = series(steps, "k", *names)
    for axes, name, line in zip(page.subplots(1, len(names)), names, lines):
        axes.step(ks, line, where="mid", color=OURS)
        _style(axes, "k", name)
    return page


def one_set(
    result: Result,
    sites: tuple[str, ...],
    values: Mapping[str, float],
    name: str,
    shading: Shading | None = None,
    others: Sequence[Mark] = (),
) -> Figure:
    """A bar for each site's value, beside a map of the new `sites` if there are coordinates."""
    has_map = _has_map(result)
    page = _Figure(figsize=(11 if has_map else 7, 5.2), layout="constrained")
    if has_map:
        left, right = page.subfigures(1, 2, width_ratios=[2, 1], squeeze=False)[0]
        axes = right.subplots()
        map_plot.draw(left.subplots(), result, sites, shading, others, numbered=False)
    else:
        axes = page.subplots()
    largest = sorted(values, key=values.__getitem__)[-MOST_BARS:]
    axes.barh(range(len(largest)), [values[site] for site in largest], color=OURS, height=0.6)
    axes.set_yticks(
        range(len(largest)), [words.name(result, site)[:30] for site in largest], parse_math=False, fontsize=8
    )
    _style(axes, name + f", of the largest {MOST_BARS}" * (len(values) > MOST_BARS), "")
    axes.grid(False)
    return page


def new_axes() -> Any:
    return _Figure(figsize=(9, 6), layout="constrained").subplots()


def on_axes(
    axes: Any,
    result: Result,
    sites: tuple[str, ...],
    shading: Shading | None,
    others: Sequence[Mark],
    is_ordered: bool,
    rows: Sequence[Mapping[str, Any]],
) -> Figure:
    """The map of these new sites; with none to draw, the cost at each step or a bar for each site of the `rows`."""
    if _has_map(result) and (sites or others or "site" in rows[0]):
        map_plot.draw(axes, result, sites, shading, others, numbered=is_ordered, room=axes.bbox)
    elif "k" in rows[0]:
        axes.plot([row["k"] for row in rows], [row["cost"] for row in rows], color=OURS, marker="o", markersize=3.5)
        _style(axes, "k", "cost")
    else:
        *_, name = rows[0]
        largest = sorted(rows, key=lambda row: row[name])[-MOST_BARS:]
        axes.barh(range(len(largest)), [float(row[name]) for row in largest], color=OURS, height=0.6)
        axes.set_yticks(
            range(len(largest)), [words.name(result, row["site"])[:30] for row in largest], parse_math=False
        )
        _style(axes, name, "")
    return axes.figure


def bidding_figure(ns: Sequence[int], randomized: Sequence[float], deterministic: Mapping[int, float]) -> Figure:
    page = _Figure(figsize=(7, 4.4), layout="constrained")
    axes = page.subplots()
    axes.plot(list(deterministic), list(deterministic.values()), color=PEER, label="best deterministic bidder")
    axes.plot(ns, randomized, color=OURS, marker="o", markersize=3.5, label="best randomized bidder")
    for limit, name, colour in (4, "4", PEER), (math.e, "e", OURS):
        axes.axhline(limit, color=colour, linestyle=":")
        axes.annotate(
            name, (1, limit), (4, -3), xycoords=("axes fraction", "data"), textcoords="offset points", color=colour
        )
    axes.set(xscale="log", ylim=(0.9, 4.15))
    _style(axes, "n", "competitive ratio on {1, …, n}")
    axes.legend(frameon=False, loc="lower right")
    return page
