"""The data behind the report's map. It grows with the customers, the sites and the changes, not with their product."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..core import measures
from ..solvers.arrays import Floats, Indices
from . import ground, layout, words
from .marks import MARKS
from .views.view import View


class History(NamedTuple):
    """Who is served where at every step, as a tree of groups of customers who have so far shared their sites.

    Group 0 is everyone, with no site. At its `step`, each other group parts from its `parent` and goes to its `site`.
    So a customer's site at a step is that of the last group by then on the way from the root to its `leaf`.
    """

    parent: Indices
    step: Indices
    site: Indices  # sites are numbered from 1, and 0 means no site
    leaf: Indices


def history(steps: Iterable[Indices], customers: int, sites: int) -> History:
    """The tree, given each customer's site at each step."""
    leaf = np.zeros(customers, np.int64)
    before = np.zeros(customers, np.int64)
    count = 1
    groups = [np.zeros((3, 1), np.int64)]
    for step, now in enumerate(steps):
        moved = np.flatnonzero(now != before)
        # Customers who leave the same group for the same site form a new group.
        moves, place = np.unique(leaf[moved] * (sites + 1) + now[moved], return_inverse=True)
        groups.append(np.stack([moves // (sites + 1), np.full(len(moves), step), moves % (sites + 1)]))
        leaf[moved] = count + place
        count += len(moves)
        before = now
    parent, when, site = np.hstack(groups)
    return History(parent, when, site, leaf)


def scene(view: View[Any]) -> dict[str, Any] | None:
    """None if the result has no one arrangement of sites to show, or has lost its instance."""
    if view.result.instance is None or not (frames := view.frames()):
        return None
    territory = view.territory
    opened = (site for frame in frames for site in frame.openings) if view.is_fractional else view.sequence()
    sites = list(dict.fromkeys([*territory.existing, *opened]))
    place = {site: f for f, site in enumerate(sites)}
    marks = view.marks()
    drawn = layout.layout(territory, [*sites, *(mark.site for mark in marks)])
    towns, town_points = ground.towns(territory, drawn)
    first, whole = drawn.boxes()
    below = ground.ground(territory, drawn)
    shown = layout.shown(territory.weights)
    dots = layout.dots(drawn.customers[shown], territory.weights[shown])
    groups = history(_sites_at_each_step(view, sites), len(territory.weights), len(sites))
    order = view.new_sites() or view.sequence()[::-1]  # of opening, or else of closing
    badges = {site: k for k, site in enumerate(order, 1)} if view.is_ordered else {}
    middle = whole.mean(axis=0)
    side = float(np.ptp(whole, axis=0).max())

    def placed(points: Floats) -> Floats:
        """Moved to the origin and scaled to about 1 across, so that 32-bit floats are precise enough."""
        return (points - middle) / side

    return {
        "isMap": drawn.is_map,
        "isFractional": view.is_fractional,
        "isOrdered": view.is_ordered,
        "existing": len(territory.existing),
        "people": float(territory.weights.sum()) if territory.counts_people else None,
        "legend": view.shading.legend if view.shading else None,
        "inks": layout.INKS,
        "palette": layout.PALETTE,
        "first": placed(first).tolist(),
        "whole": placed(whole).tolist(),
        "side": side,
        "globe": drawn.globe and {"middle": placed(np.zeros(2)).tolist(), "rim": layout.RIM_KM / side},
        "ground": {
            name: {"xy": _packed(placed(lines.points)), "sizes": _packed(lines.sizes)}
            for name, lines in below.layers.items()
        },
        "coarse": ground.COARSE_KM / side if below.layers.keys() - {"land", "borders"} else 0,
        "credit": below.credit,
        "lacksRoads": below.lacks_roads,
        "dots": {"spacing": dots.spacing / side, "least": dots.least, "most": dots.most},
        "customers": {
            "count": len(territory.weights),
            "xy": _packed(placed(drawn.customers[shown])),
            "sizes": _packed((dots.sizes * 32).round().astype(np.int64)),
            "leaves": _packed(groups.leaf[shown]),
        },
        "groups": {
            "parents": _packed(groups.parent),
            "steps": _packed(groups.step),
            "sites": _packed(groups.site),
            "demand": _packed(np.bincount(groups.leaf, territory.weights / territory.weights.sum(), len(groups.site))),
        },
        "sites": {
            "names": [words.name(view.result, site) for site in sites],
            "labels": [words.label(view.result, site) for site in sites],
            "badges": [str(badges.get(site, "")) for site in sites],
            "xy": _packed(placed(drawn.sites)),
            "colours": _packed(layout.colours(drawn.sites[: len(sites)])),
        },
        "marks": [
            {"name": words.name(view.result, site), "role": role, "k": k, "place": place}
            for place, (site, role, k) in enumerate(marks, len(sites))
        ],
        "roles": {mark.role: MARKS[mark.role] for mark in marks},
        "towns": {"names": [words.printable(name)[:40] for name in towns], "xy": _packed(placed(town_points))},
        "frames": [
            {
                "k": k,
                "opened": k if count is None else count,
                "figures": figures,
                "levels": {place[site]: round(level, 4 if view.is_fractional else 9) for site, level in levels.items()},
            }
            for k, figures, levels, count in frames
        ],
    }


def _sites_at_each_step(view: View[Any], sites: list[str]) -> Iterable[Indices]:
    """For an order, the steps are k = 0, 1, …; one set has one step; with fractions, no customer has just one site."""
    if view.is_fractional:
        return ()
    territory = view.territory
    new = view.sequence()
    number = np.zeros(len(territory.sites) + 1, np.int64)  # the last is for column −1, which means no site
    number[territory.columns(sites)] = np.arange(1, len(sites) + 1)
    steps = measures.along(territory, new) if view.is_ordered else [territory.served(new)]
    return (number[layout.served_by(*served[:2], view.shading)] for served in steps)


def _packed(array: Any) -> dict[str, str]:
    """As one of JavaScript's typed arrays, the narrowest that holds it."""
    kind = np.dtype("f4") if array.dtype.kind == "f" else np.min_scalar_type(int(array.max(initial=0)))
    content = base64.b64encode(array.astype(kind.newbyteorder("<")).tobytes()).decode()
    return {"typed": f"{kind.name.capitalize()}Array", "content": content}
