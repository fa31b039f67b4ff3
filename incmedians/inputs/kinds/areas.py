"""Each customer's and site's district: from a column, from polygons, or as the caller lists them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core import checks
from ...core.context import Areas
from ...core.projections import DEGREES
from ...core.territory import Territory
from ...instance import Instance, territory_of, with_geography
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ...solvers.problem.distances import Matrix, unit_vectors
from .. import arrays
from ..reading import Reading
from ..tables.geometry import shapes, systems
from ..tables.geometry.systems import Located
from ..tables.gis import geo
from ..tables.opening import open_sheet
from ..tables.roles import columns, meanings
from ..tables.sheet import Sheet

_NAMES = r"\w*name\w*|nom|nombre|nome|en|fr|es|pt|district|region|province|county|state|area|island|zone|ward|bairro"


def read(instance: Instance, reading: Reading) -> Instance:
    """Apply --areas or --area-column, if one is given."""
    if reading.options.areas is not None:
        with reading.inside(reading.options.areas):
            return _noting_strays(_from_polygons(instance, reading), reading)
    of_customers, of_sites = (
        _merged([one.areas for one in kept]) for kept in reading.kept_of_each(instance.customers, instance.sites)
    )
    if not any(one.areas for one in reading.kept):
        return instance
    if not of_customers:
        reading.note(
            f"only a table of sites has the column {reading.options.area_column!r}. For each area's people and "
            "service, add it to the customers' table too, or give --areas."
        )
    territory = territory_of(instance)
    customers = [of_customers.get(name, "") for name in instance.customers]
    sites = [of_sites.get(name, "") for name in instance.sites]
    unlisted = [f for f, name in enumerate(instance.sites) if name not in of_sites]
    if unlisted and (nearest := _nearest_customers(territory, unlisted)):
        for f, u in zip(unlisted, nearest):
            sites[f] = customers[u]
        reading.note(
            f"no table gives the area of {checks.plural(len(unlisted), 'site')}. Each has its nearest customer's."
        )
    reading.facts.append(f"areas from {reading.options.area_column}")
    return _noting_strays(arrays.with_areas(instance, customers, sites), reading)


def _merged(tables: list[Mapping[str, str]]) -> dict[str, str]:
    """The first table that has an id counts."""
    return {name: area for table in reversed(tables) for name, area in table.items()}


def _nearest_customers(territory: Territory, sites: list[int]) -> list[int] | None:
    if places := territory.places:
        from scipy.spatial import KDTree

        space = unit_vectors if places.geographic else np.asarray
        return KDTree(space(places.customers)).query(space(places.sites[sites]))[1].tolist()
    if isinstance(territory.distances, Matrix):
        return territory.distances.values.argmin(axis=0)[sites].tolist()
    return None


def _from_polygons(instance: Instance, reading: Reading) -> Instance:
    territory = territory_of(instance)
    if (places := territory.places) is None:
        raise InputError(
            "--areas needs to know where the customers and sites are, and the input has no coordinates. Add them to "
            "--demand and --sites, or name a column of areas with --area-column alone."
        )
    sheet, geometry = geo.with_geometry(open_sheet(reading.options.areas, reading))
    polygons = shapes.parsed(geometry.values, lambda row: f"feature {sheet.rows[row]}") if geometry else None
    if geometry is None or polygons is None or not (is_area := shapes.has_area(polygons)).any():
        raise InputError(
            "it holds no polygons. Give a layer of areas, or name a column of the input with --area-column."
        )
    if not is_area.all():
        reading.note(f"features that are no polygons were left out: {(~is_area).sum():,} of {len(sheet):,}.")
    main = Located(places.customers, DEGREES if places.geographic else places.crs)

    def placed(corners: Floats) -> Floats:
        own = geo.settled(corners, geometry.crs, reading, geometry.is_gis)
        return systems.brought_into(own, main, reading).points

    numbers, names = pd.factorize(np.array(_names(sheet.only(is_area)), object))
    polygons = shapes.united(shapes.moved(polygons[is_area], placed), numbers)
    of_customers, overlap = shapes.holding(polygons, places.in_range(places.customers))
    if not (of_customers >= 0).any():
        raise InputError("no customer lies in any of its areas. Check that it is of the same region, and its system.")
    if overlap:
        reading.note(f"{checks.plural(overlap, 'customer')} lie in several areas. Each counts for the smallest.")
    areas = Areas(tuple(names), of_customers, shapes.holding(polygons, places.in_range(places.sites))[0])
    outlines = (*shapes.outlines(polygons), *territory.outlines)
    return with_geography(instance, areas=areas._replace(shapes=shapes.as_wkb(polygons)), outlines=outlines)


def _names(sheet: Sheet) -> list[str]:
    """From --area-column; else from the column that tells most areas apart, be it of names, of text or of ids."""
    if sheet.reading.options.area_column is not None:
        column: int | None = sheet.named("area_column")
    else:
        full = [c for c in range(len(sheet.header)) if all(sheet.text(c))]
        texts = [c for c in full if not sheet.is_numeric(c)]
        named = [c for c in texts if meanings.has(sheet.header[c], _NAMES)]
        ids = [c for c in full if meanings.may_be_id(sheet.header[c]) and not columns.is_coordinate(sheet.header[c])]
        column = max([*named, *texts, *ids], key=lambda c: len(set(sheet.text(c))), default=None)
        if named and column not in named:  # two districts may share a name, and are still two
            name = max(named, key=lambda c: len(set(sheet.text(c))))
            if 2 * len(set(sheet.text(name))) > len(sheet):
                sheet.reading.facts.append(f"areas named by {sheet.title(name)}")
                return _told_apart(sheet.text(name), sheet.text(column or 0))
    sheet.reading.facts.append(f"areas named by {'their numbers' if column is None else sheet.title(column)}")
    names = [""] * len(sheet) if column is None else sheet.text(column)
    return [name or f"area {row}" for name, row in zip(names, sheet.rows.tolist())]


def _told_apart(names: list[str], codes: list[str]) -> list[str]:
    is_repeated = pd.Series(names).duplicated(keep=False)
    return [f"{name} ({code})" if repeats else name for name, code, repeats in zip(names, codes, is_repeated)]


def _noting_strays(instance: Instance, reading: Reading) -> Instance:
    areas = territory_of(instance).areas
    assert areas is not None
    for what, ids, numbers in (
        ("customer", instance.customers, areas.of_customers),
        ("site", instance.sites, areas.of_sites),
    ):
        is_told = what == "customer" and numbers.max() < 0  # by the note that only the sites have areas
        if len(strays := np.flatnonzero(numbers < 0)) and not is_told:
            share = (
                f" ({instance.weights[strays].sum() / instance.weights.sum():.1%} of the weight)"
                if what == "customer"
                else ""
            )
            names = checks.quoted(ids[row] for row in strays.tolist())
            reading.note(f"in no area: {checks.plural(len(strays), what)}{share}, namely {names}.")
    return instance
