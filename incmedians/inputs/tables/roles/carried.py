"""The columns that go from the input into the output untouched, and the one that names each row's area."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from ....core.context import Attributes
from ...reading import Kept, Role, SiteListing
from ..sheet import Sheet
from . import columns

MOST_COLUMNS = 200  # a wider table holds distances, not attributes


def keep(sheet: Sheet, ids: Sequence[str], used: Collection[int | None]) -> None:
    """Hand the reading what a table says of these ids, one for each row, but for the columns that are `used`."""
    reading = sheet.reading
    area = sheet.named("area_column") if reading.options.areas is None and sheet.has("area_column") else None
    used = *used, area, *sheet.amount_columns
    free = [c for c, name in enumerate(sheet.header) if name and c not in used] if sheet.has_header else []
    first = list(ids[:100])
    free = [c for c in free[:MOST_COLUMNS] if not columns.is_coordinate(sheet.header[c])]
    free = [c for c in free if sheet.only(slice(100)).text(c) != first or sheet.text(c) != list(ids)]
    cells = {sheet.header[c]: sheet.columns[c] for c in free}
    areas = {} if area is None else dict(zip(ids, sheet.text(area)))
    names = columns.display_names(sheet, list(ids))
    listing = SiteListing(reading.source, sheet, range(len(sheet.header)))
    reading.kept.append(Kept(reading.role, Attributes(ids, cells), names, areas, listing))


def keep_amounts(sheet: Sheet, ids: Sequence[str], amounts: Sequence[int], role: Role = Role.SITES) -> None:
    """The same for a table of distances, of which only these columns may hold the sites' costs and capacities."""
    if amounts:
        sheet.reading.kept.append(
            Kept(role, Attributes(ids, {}), {}, {}, SiteListing(sheet.reading.source, sheet, amounts))
        )
