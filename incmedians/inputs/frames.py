"""`Instance.from_matrix` and `Instance.from_points` for DataFrames, whose labels and column names count."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

from ..core import checks
from ..instance import Instance, territory_of, with_geography
from . import arrays
from .kinds.matrix_shape import holds_ids
from .options import AMOUNTS, INPUT_OPTIONS, InputOptions
from .reading import Reading, is_frame
from .recognise import carry_out
from .site_amounts import with_amounts
from .tables.formats.dataframes import from_frame


def from_matrix(frame: Any, weights: Any, customers: Any, sites: Any, **rules: Any) -> Instance:
    """The index names the customers. If it holds only positions, a first column of ids is used instead."""
    sheet = from_frame(frame, Reading())
    labels = list(frame.index)
    first = len(sheet.header) - frame.shape[1]
    if not first and len(sheet.header) > 1 and holds_ids(sheet, 0):
        labels, first = sheet.text(0), 1
    distances = sheet.numbers(range(first, len(sheet.header)), gaps=True)
    customers = labels if customers is None else customers
    sites = sheet.header[first:] if sites is None else sites
    instance = arrays.from_matrix(distances, weights, customers, sites, **rules)
    return arrays.with_labels(instance, frame.columns[len(frame.columns) - len(instance.sites) :])


def from_points(frame: Any, weights: Any, ids: Any, sites: Any, site_ids: Any, **options: Any) -> Instance:
    """`weights`, `ids` and `site_ids` each name a column, or hold the values themselves as they would for an array."""
    names = [value if isinstance(value, str) else None for value in (weights, ids, site_ids)]
    has_values = weights is not None and not names[0]
    weight = "none" if has_values else names[0]
    rules = {name: options.pop(name, ()) for name in ("existing", "exclude")}
    customer_areas, site_areas = options.pop("customer_areas", None), options.pop("site_areas", None)
    amounts = {name: options.pop(name) for name in AMOUNTS if not isinstance(options.get(name), str | Real | None)}
    checks.keywords(options, INPUT_OPTIONS)
    asked = InputOptions(format="points", weight=weight, id=names[1], sites=sites, site_id=names[2], **options)
    reading = Reading(asked, amounts=amounts)
    if has_values:
        reading.weights_from("the values that were given")
    instance = carry_out(reading, frame)
    opened = [instance.sites.index(site) for site in instance.existing]  # positions, since the ids may change
    labels = [territory_of(instance).labels.get(site, site) for site in instance.sites]
    instance = instance.with_sites(existing=())
    if ids is not None and not names[1]:
        instance = replace(
            with_geography(instance, names={}, customer_tables=(), site_tables=()),
            customers=ids,
            sites=ids if sites is None else instance.sites,
        )
    if site_ids is not None and not names[2]:
        instance = replace(with_geography(instance, names={}, site_tables=()), sites=site_ids)
    if has_values:
        instance = replace(instance, weights=arrays.customer_weights(weights, instance.customers, frame.index))
    table = frame if sites is None else sites
    index = table.index if is_frame(table) else None
    instance = arrays.with_areas(instance, customer_areas, site_areas, (frame.index, index))
    instance = arrays.with_labels(instance, labels).with_sites(**rules)
    instance = instance.with_sites(existing=[*instance.existing, *(instance.sites[f] for f in opened)])
    return with_amounts(instance, **amounts, index=index)
