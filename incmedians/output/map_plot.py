"""The map in a figure: the report's first view, at the last step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.font_manager import FontProperties
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from scipy.spatial import KDTree

from ..results import Result, territory_for
from ..solvers.arrays import Floats
from . import ground, layout, words
from .layout import INKS
from .marks import MARKS, Mark
from .wording.base import Shading

MOST_NAMES = 30  # among more sites than this, none is named
MOST_NUMBERS = 99  # among more new sites than this, none is numbered
STROKES = {"land": 0.5, "borders": 0.6, "outlines": 0.35, "roads": 0.4}  # widths in points, like all sizes here
POINTS_PER_PIXEL = 0.7  # dots are as large as in the report
FONT = 7.5
AROUND = 8  # the room that is left around the map
FINE = 0.5  # dots of a smaller radius merge into a wash, which would hide the roads
CLEAR = 5000  # the length of line that can be drawn in full ink; more is paler, to stay in the background
CROWDED = 28  # where sites are closer than this, their marks shrink so as not to hide their customers
MARKERS = {"closed site": ("x", 7), "best site": ("D", 11), "weakest site": ("x", 15), "better site": ("+", 15)}
HALO = [withStroke(linewidth=2, foreground="white")]


def draw(
    axes: Any,
    result: Result,
    new: tuple[str, ...],
    shading: Shading | None,
    others: Sequence[Mark],
    *,
    numbered: bool,
    room: Any = None,
) -> None:
    """Map the existing sites, the `new` ones, some `others` and the customers. If `numbered`, the order shows."""
    territory = territory_for(result)
    sites = [*territory.existing, *new]
    existing = len(territory.existing)
    drawn = layout.layout(territory, [*sites, *(mark.site for mark in others)])
    box, _ = drawn.boxes()
    marked, drawn = drawn.sites[len(sites) :], drawn._replace(sites=drawn.sites[: len(sites)])
    scale = _frame(axes, box, room or axes.figure.bbox)

    shown = layout.shown(territory.weights)
    dots = layout.dots(drawn.customers[shown], territory.weights[shown])
    average = np.clip(dots.spacing * scale, POINTS_PER_PIXEL * dots.least, POINTS_PER_PIXEL * dots.most)
    _ground(axes, ground.ground(territory, drawn), scale, lines_on_top=average < FINE)

    inks = to_rgba_array(layout.PALETTE)[layout.colours(drawn.sites)]
    ink_of = to_rgba_array(INKS["nobody"]).repeat(len(territory.sites) + 1, axis=0)  # column −1 means no site
    ink_of[territory.columns(sites)] = inks
    shades = ink_of[layout.served_by(*territory.served(new)[:2], shading)[shown]]
    style = {"alpha": 0.8, "linewidths": 0, "rasterized": True, "zorder": 2}
    axes.scatter(*drawn.customers[shown].T, s=(2 * average * dots.sizes) ** 2, c=shades, **style)

    radii = _sites(axes, drawn.sites, inks, existing, scale, numbered=numbered and 0 < len(new) <= MOST_NUMBERS)
    for role in dict.fromkeys(mark.role for mark in others):
        axes.plot(*marked[[mark.role == role for mark in others]].T, zorder=4, **_style_of(role))
    named = next((group for group in (sites, new) if len(group) <= MOST_NAMES), ())
    _names(axes, [words.name(result, site)[:30] for site in named], drawn.sites, radii, scale)
    _scale_bar(axes, drawn, box, scale)
    _list_remote(axes, result, sites, drawn.sites)
    _legend(axes, shading, bool(existing), [mark.role for mark in others])


def _style_of(role: str, size: float = 0) -> dict[str, Any]:
    marker, usual = MARKERS[role]
    return {
        "linestyle": "",
        "marker": marker,
        "markersize": size or usual,
        "fillstyle": "none",
        "markeredgewidth": 1.6,
        "color": INKS[role],
    }


def _sites(axes: Any, points: Floats, inks: Floats, existing: int, scale: float, *, numbered: bool) -> Floats:
    """Draw the first `existing` sites as squares, and the others as circles. Returns the radius of each."""
    new = points[existing:]
    if numbered:
        gaps = KDTree(new).query(new, [2])[0]
        circle = 4.2 if np.median(gaps) * scale < CROWDED else 6.5
    else:
        circle = min(5, 50 / math.sqrt(len(new) or 1))
    square = min(circle, 5, 15 / math.sqrt(existing or 1))
    for part, marker, radius in (slice(existing), "s", square), (slice(existing, None), "o", circle):
        edges = {"edgecolors": INKS["text"], "linewidths": min(0.7, radius / 5) * (radius > 1), "zorder": 3}
        axes.scatter(*points[part].T, s=4 * radius**2, facecolors=inks[part], marker=marker, **edges)
    for k, point in enumerate(new if numbered else (), 1):
        axes.annotate(k, point, ha="center", va="center_baseline", color="white", fontsize=circle + 1, weight="bold")
    return np.repeat([square, circle], [existing, len(new)])


def _list_remote(axes: Any, result: Result, sites: list[str], points: Floats) -> None:
    """Name, under the map, the sites that lie outside it."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    is_outside = ((points < low) | (points > high)).any(axis=1)
    if remote := tuple(sites[f] for f in np.flatnonzero(is_outside)):
        text = f"Sites outside this view: {words.listing(result, remote, 3)}"
        axes.set_xlabel(text[:150], loc="left", fontsize=FONT, color=INKS["text"], parse_math=False)


def _frame(axes: Any, box: Floats, space: Any) -> float:
    """Fit the box into axes that have so much `space`. Returns the scale, in points per unit of the map."""
    margin = 0.05 * np.ptp(box, axis=0).max()
    box = box + np.array([[-margin], [margin]])
    axes.set(xticks=[], yticks=[], facecolor=INKS["paper"])
    axes.spines[:].set_color("#d5dbe0")
    room = space.size * 72 / axes.figure.dpi - AROUND
    scale = float((room / np.ptp(box, axis=0)).min())
    (left, bottom), (right, top) = box.mean(axis=0) + np.array([[-0.5], [0.5]]) * room / scale
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    return scale


def _ground(axes: Any, below: ground.Ground, scale: float, *, lines_on_top: bool) -> None:
    layers = dict(below.layers)
    if "shore" in layers:  # it is for near views, so the world's land comes before it
        layers = {"land": layers.pop("shore")} | layers
    for name, lines in layers.items():
        codes = np.full(len(lines.points), Path.LINETO)
        codes[lines.starts] = Path.MOVETO
        style = {"facecolor": INKS["paper"], "edgecolor": INKS["coast"]} if name == "land" else {"fill": False}
        patch = PathPatch(Path(lines.points, codes), **({"edgecolor": INKS.get(name)} | style), linewidth=STROKES[name])
        patch.set(in_layout=False, snap=False, joinstyle="round")
        if name in ("outlines", "roads"):
            length = scale * np.hypot(*np.diff(lines.points, axis=0).T)[codes[1:] == Path.LINETO].sum()
            patch.set(alpha=np.clip(math.sqrt(CLEAR / (1 + length)), 0.45, 0.9), zorder=2.5 if lines_on_top else 1)
        axes.add_artist(patch)
    if "land" in layers:
        axes.set_facecolor(INKS["sea"])
    corner = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right", "path_effects": HALO}
    axes.annotate(below.credit, (1, 0), (-4, 4), fontsize=6, color="#5d6b78", **corner)


def _names(axes: Any, names: list[str], points: Floats, radii: Floats, scale: float) -> None:
    """Name sites from the last one back, each on a side where the name covers no other site or name."""
    taken = points * scale  # the middle of each box that is taken
    halves = np.column_stack([radii, radii])  # half the width and half the height of each such box
    for name, point, radius in zip(names[::-1], points[::-1], radii[::-1]):
        half = FONT * np.array([0.29 * len(name), 0.55])
        for offset in np.array([[0, 1], [0, -1], [1, 0], [-1, 0]]) * (half + radius + 1.5):
            spot = point * scale + offset
            if (abs(taken - spot) > halves + half).any(axis=1).all():
                style = {"ha": "center", "va": "center", "color": INKS["text"], "path_effects": HALO}
                text = axes.annotate(name, point, offset, textcoords="offset points", fontsize=FONT, **style)
                text.set(parse_math=False, in_layout=False)
                taken = np.vstack([taken, spot])
                halves = np.vstack([halves, half])
                break


def _scale_bar(axes: Any, drawn: layout.Layout, box: Floats, scale: float) -> None:
    """A round length, true from left to right in the middle of the map."""
    stretch = layout.km_across(box.mean(axis=0)) if drawn.globe else 1.0
    most = 80 / scale * stretch
    power = 10.0 ** math.floor(math.log10(most))
    length = power * next((digit for digit in (5, 2) if digit * power <= most), 1)
    unit = "km" if drawn.globe else "unit" if length == 1 else "units"
    text = f"{length * 1000:.0f} m" if drawn.globe and 0.001 <= length < 1 else f"{words.exact(length)} {unit}"
    style = {"color": INKS["text"], "frameon": False, "label_top": True, "sep": 3, "borderpad": 0.8}
    bar = AnchoredSizeBar(
        axes.transData, length / stretch, text, "lower left", fontproperties=FontProperties(size=FONT), **style
    )
    axes.add_artist(bar)


def _legend(axes: Any, shading: Shading | None, has_existing: bool, roles: list[str]) -> None:
    def mark(colour: str, marker: str = "o", edge: str = "none") -> Line2D:
        return Line2D([], [], linestyle="", marker=marker, markersize=5.5, color=colour, markeredgecolor=edge)

    entries: dict[str, Any] = {"Existing site": mark("white", "s", INKS["text"])} if has_existing else {}
    entries |= {MARKS[role]: Line2D([], [], **_style_of(role, 6)) for role in roles}
    if shading:
        entries = dict(zip(shading.legend, [tuple(map(mark, layout.PALETTE[:3])), mark(INKS["nobody"])])) | entries
    if entries:
        style = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "frameon": False, "borderaxespad": 0.1}
        axes.legend(entries.values(), entries, handler_map={tuple: HandlerTuple(None)}, fontsize=8.5, **style)
