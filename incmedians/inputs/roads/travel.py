"""From an instance of points to one whose distances follow the roads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core import checks
from ...core.projections import transformed
from ...instance import Instance, territory_of, with_geography
from ...models.errors import InputError
from ...solvers.arrays import Floats, Mask
from ...solvers.problem.distances import unit_vectors
from ...solvers.problem.network import grained
from ...solvers.problem.routes import Ends, Routes
from ...solvers.runtime.threads import seats
from .. import arrays
from ..options import InputOptions
from ..reading import Reading, name_of
from . import extract, scraps
from .segments import Segments, km_of, quick_tree
from .tags import OFF_ROAD

TRAVELS = {"walk": "on foot", "drive": "by car"}
UNITS = {"minutes": "min", "km": "km"}
FAR_KM = 1  # a place this far from a road gets a note, since the straight line to the road is much of its trips
MANY_CANDIDATES = 50_000  # more get a note: a country at a spacing of 2 km has about half as many
OFF_THE_MAP_KM = 10  # few people live this far from any mapped road, so such a place is likely outside the extract
# An extract is refused if more than this share of the customers' weight, or of the sites, is off the map. More is
# allowed for sites, since candidates may fill empty land too.
MOST_OFF_THE_MAP = {"customer": 0.1, "site": 0.5}


def check_options(options: InputOptions) -> None:
    if options.roads is None:
        if given := [name for name in ("travel", "measure", "speeds") if getattr(options, name) is not None]:
            raise InputError(f"--{given[0]} is about trips along roads. Give --roads too, or leave it out.")
        return
    checks.path(options.roads, "--roads")
    if options.travel is None:
        raise InputError("--roads needs to know how people travel. Give --travel walk or --travel drive.")
    checks.choice(options.travel, "--travel", TRAVELS)
    if options.measure is not None:
        checks.choice(options.measure, "--measure", UNITS)
    if options.speeds is not None and options.measure == "km":
        raise InputError("--speeds has no effect on the shortest route's length. Leave out that or --measure km.")
    if options.metric not in (None, "great-circle"):
        raise InputError("with --roads, distances follow the roads. Leave out --metric.")


def along_roads(instance: Instance, kmh: Mapping[str, float], reading: Reading) -> Instance:
    """Join each place to its nearest road. No trip is routed here: that waits until its distance is asked for."""
    degrees = _degrees(instance)
    m = len(instance.customers)
    travel = str(reading.options.travel)
    measure = reading.options.measure or "minutes"
    with reading.inside(reading.options.roads):
        found = extract.read(Path(str(reading.options.roads)), travel, kmh)
        reading.report("Building the network of roads")
        segments = Segments.of(found.ways, found.barriers)
        lengths = segments.lengths(found.ways, measure)
        is_real = scraps.real_nodes(segments, np.isfinite(lengths), found.coasts)
        entrances = np.flatnonzero(is_real & segments.entrances(found.ways))
        entrances = entrances if len(entrances) else np.flatnonzero(is_real)
        reading.report("Joining each place to its road")
        spots, spot = np.unique(degrees @ [1, 1j], return_inverse=True)
        tree = quick_tree(segments.points[entrances])
        chord, nearest = tree.query(unit_vectors(np.column_stack([spots.real, spots.imag])), workers=seats().count)
        km = km_of(chord)[spot]
        _require_cover(instance, degrees, km, found)

        network, node = segments.network(lengths, entrances[nearest])
        ends = Ends(node[spot], grained(km if measure == "km" else km * 60 / kmh[OFF_ROAD]), spot)
        routes = Routes(network, ends.only(slice(m)), ends.only(slice(m, None)), arrays.rounding(reading.options.round))
        _note(instance, routes, km, found, reading)

    how = f"{measure} {TRAVELS[travel]} along {checks.plural(len(found.ways.kmh), 'way')} of {reading.options.roads}"
    how += "" if reading.options.speeds is None else f" at the speeds of {name_of(reading.options.speeds)}"
    reading.facts.append(how)
    is_metric = routes.rounding in (None, "ceil") and network.is_symmetric()
    instance = with_geography(instance, distances=routes, stretch=1.0 if is_metric else None, roads=found.ways.lines())
    instance = with_geography(instance, coasts=tuple(found.coasts), towns=found.towns, travel=TRAVELS[travel])
    return replace(instance, unit=UNITS[measure])


def _degrees(instance: Instance) -> Floats:
    """The customers' places, and then the sites'."""
    places = territory_of(instance).places
    if places is None or not (places.geographic or places.crs):
        raise InputError(
            "--roads needs places on the globe, and these are flat x and y. Give latitude and longitude (--lat and "
            "--lon name their columns), or a GIS file that declares its coordinate system."
        )
    points = np.vstack([places.customers, places.sites])
    return points if places.geographic else transformed(points, str(places.crs))


def _require_cover(instance: Instance, degrees: Floats, km: Floats, found: extract.Extract) -> None:
    """Refuse an extract that leaves too many places off the map.

    A place is off the map if it is very far from every road, or if it is far and outside the extract's stated bounds.
    """
    is_off = km > (OFF_THE_MAP_KM if km.min() <= FAR_KM else FAR_KM)
    m = len(instance.customers)
    if found.box is not None:
        east, north = (degrees - found.box[0]).T
        width, height = found.box[1] - found.box[0]
        is_off |= (km > FAR_KM) & ((east % 360 > width) | (north < 0) | (north > height))
    territory = territory_of(instance)
    for name, column in zip(territory.proposed, territory.columns(territory.proposed)):
        if is_off[m + column]:
            raise InputError(
                f"the proposed site {name!r} is off the map: {km[m + column]:,.1f} km from the nearest road. Check its "
                "coordinates, or give an extract of the whole region."
            )
    for what, own, ids, weights in (
        ("customer", slice(m), instance.customers, instance.weights),
        ("site", slice(m, None), instance.sites, None),
    ):
        if np.average(is_off[own], weights=weights) > MOST_OFF_THE_MAP[what]:
            low, high = found.ways.degrees.min(axis=0), found.ways.degrees.max(axis=0)
            place = int(np.argmax(km[own] * is_off[own]))
            x, y = degrees[own][place]
            raise InputError(
                f"it does not cover {is_off[own].sum():,} of the {checks.plural(len(ids), what)}. Its roads span "
                f"latitude {low[1]:.2f} to {high[1]:.2f} and longitude {low[0]:.2f} to {high[0]:.2f}, and "
                f"{ids[place]!r}, at {y:.2f} and {x:.2f}, is {km[own][place]:,.1f} km from the nearest. Give an "
                "extract of the whole region, and check that latitude and longitude are not swapped."
            )


def _note(instance: Instance, routes: Routes, km: Floats, found: extract.Extract, reading: Reading) -> None:
    territory = territory_of(instance)
    m = len(instance.customers)

    def some_customers(chosen: Mask) -> str:
        share = instance.weights[chosen].sum() / instance.weights.sum()
        return f"{checks.plural(int(chosen.sum()), 'customer')} ({share:.1%} of the weight)"

    if len(territory.candidates) > MANY_CANDIDATES and reading.options.site_spacing is None:
        reading.note(
            f"to choose new sites among {len(territory.candidates):,} candidates takes a search from each. "
            "--site-spacing KM keeps one in each square, which is far quicker."
        )
    if found.incomplete:
        reading.note(f"it lacks some nodes of {checks.plural(found.incomplete, 'road')}; those stretches are left out.")
    if (is_far := km > FAR_KM).any():
        farthest = [*instance.customers, *instance.sites][int(km.argmax())]
        reading.note(
            f"far from any road that they can use, at over {FAR_KM} km: {some_customers(is_far[:m])} and "
            f"{checks.plural(int(is_far[m:].sum()), 'site')}. The farthest is {farthest!r}, at {km.max():,.1f} km. "
            "They go to the road in a straight line."
        )
    if (is_stranded := ~routes.reaches(territory.columns([*territory.existing, *territory.candidates]))).any():
        reading.note(
            f"{some_customers(is_stranded)} can reach no site by road: {_named(instance.customers, is_stranded)}. "
            "Add a site there, or charge for them with --unserved-cost."
        )
    if not territory.existing:
        return
    is_cut_off = ~routes.reaches(territory.columns(territory.existing)) & ~is_stranded
    if is_cut_off.any():
        reading.note(
            f"{some_customers(is_cut_off)} can reach a candidate by road, but no existing site: "
            f"{_named(instance.customers, is_cut_off)}."
        )


def _named(ids: Sequence[str], chosen: Mask) -> str:
    return checks.quoted((ids[row] for row in np.flatnonzero(chosen).tolist()), 3)
