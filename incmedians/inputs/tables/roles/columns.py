"""Which column is which: the names that are recognised unasked, and the choice of ids and weights."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from ....core import checks
from ....models.errors import InputError
from ....solvers.arrays import Floats
from ...reading import OF_SITES
from ..cells import numerals
from ..sheet import SAMPLE, Sheet, key
from . import meanings

# Regular expressions on `sheet.key` of a name, the likeliest first.
LATITUDE = [
    "latitude",
    "lat",
    "lat(itude)?(deg|degrees|dd|wgs84)",
    "latitud|latitudine|breitengrad|breite",
    "intptlat.*",
    "y(deg|degrees|wgs84)",
]
LONGITUDE = [
    "longitude",
    "lon|long|lng",
    "lon(g|gitude)?(deg|degrees|dd|wgs84)",
    "longitud|longitudine|langengrad|lange",
    "intptlon.*",
    "x(deg|degrees|wgs84)",
]
X = ["x", "xcoord(inate)?|coordx|xkm|xm", "eastings?"]
Y = ["y", "ycoord(inate)?|coordy|ykm|ym", "northings?"]
WEIGHT = ["weights?", "demands?", "population", r"(total)?pop(ulation)?\d*", "inhabitants|residents|einwohner"]
ID = [
    "id",
    "name",
    "geoid|fips|code|key|label",
    "city|town|place|village|county|district|location|customer|client|site|facility|store|clinic|depot",
    "zone|sector|tract|postcode|zip(code)?|node",
    ".+name",
    "(object|site|zone|customer|node|location|place|feature|store|origin|from)id",
]
_STARTS = "from|origin|source|orig|src|start|input|in"
_ENDS = "to|destination|target|dest|dst|end|near"
CUSTOMER = [
    "(customer|client)s?(id)?",
    f"({_STARTS})([fov]?id|index)",
    "from|origin|source|orig|src|start",
    f"(customer|client|{_STARTS})(name|node|zone)",
    "(zone|demandpoint|u|i)(id)?",
]
SITE = [
    "(site|facility|candidate)(id)?",
    f"({_ENDS})([fov]?id|index)",
    "to|destination|target|dest|dst|end",
    f"(site|facility|{_ENDS})(name|node|zone)",
    "(store|clinic|depot|v|j)(id|name)?",
]
DISTANCE = [
    "distance.*|(near)?dist(km|m|mi|miles|met(er|re)s)?",
    "(total|agg)?(travel|drive|walk|truck)?(time|cost|duration)(s|sec|seconds|min|mins|minutes|p50)?",
    "(total)?length.*",
    "(total)?(km|kilomet(er|re)s|miles|minutes|seconds|met(er|re)s)",
]
INDEX = ("", "index", "unnamed0", "level0")


def without_index(sheet: Sheet, *, with_gaps: bool = False) -> Sheet:
    """Drop the row numbers that pandas or R saved before the real columns. After filtering, those have gaps."""
    if sheet.has_header and len(sheet.header) > 1 and key(sheet.header[0]) in INDEX:
        cells = sheet.text(0)
        if is_counting(cells) or (with_gaps and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)):
            return sheet.keeping(range(1, len(sheet.header)))
    return sheet


def is_coordinate(name: str) -> bool:
    return bool(re.fullmatch("|".join(LATITUDE + LONGITUDE + X + Y), key(name)))


def is_counting(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    return cells[0] in ("0", "1") and all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def like_amounts(sheet: Sheet) -> list[int]:
    """The columns of sites' costs and capacities: those that are asked for, and those that are named like them."""
    asked = sheet.amount_columns
    return [c for c, name in enumerate(sheet.header) if c in asked or meanings.site_amount(name)]


def weight_column(sheet: Sheet, besides: Collection[int | None] = ()) -> int | None:
    """The column that --weight names, or an obvious one."""
    given = sheet.reading.options.weight
    if given is not None:
        return None if given == "none" and sheet.lookup("none") is None else sheet.named("weight")
    besides = [*besides, *sheet.amount_columns]
    parts = [c for c, name in enumerate(sheet.header) if meanings.is_part(name)]
    if (column := sheet.find(WEIGHT, [*besides, *parts])) is not None:
        return column
    found = [c for c in _may_be_weights(sheet, besides) if meanings.is_weight(sheet.header[c])]
    return found[0] if len(found) == 1 else None


def _may_be_weights(sheet: Sheet, besides: Collection[int | None]) -> list[int]:
    named = (c for c, name in enumerate(sheet.header) if c not in besides and meanings.may_be_weight(name))
    return [c for c in named if sheet.is_numeric(c)]


def weights(sheet: Sheet, besides: Collection[int | None]) -> Floats | None:
    """The values of the `weight_column`, if there is one."""
    column = weight_column(sheet, besides)
    note_other_weights(sheet, column, besides)
    if column is None:
        return None
    sheet.reading.weights_from(sheet.title(column))
    return sheet.amounts(column)


def note_other_weights(sheet: Sheet, column: int | None, besides: Collection[int | None]) -> None:
    """Name the other columns that could be meant. If none is used, that is every column of amounts."""
    if sheet.reading.options.weight is not None:
        return
    besides = [*besides, column, *sheet.filter_columns]
    others = _may_be_weights(sheet, besides)
    if column is None:
        besides += [*others, *like_amounts(sheet)]
        others += [c for c in range(len(sheet.header)) if c not in besides and _holds_amounts(sheet, c)]
    if others:
        used = "every customer counts as 1" if column is None else f"the weights are from {sheet.header[column]!r}"
        names = checks.quoted(sheet.header[c] for c in others)
        sheet.reading.note(f"{used}, but {names} could be meant. --weight chooses.")


def _holds_amounts(sheet: Sheet, column: int) -> bool:
    """Whether a column has numbers that are no ids, coordinates or distances."""
    name, cells = sheet.header[column], sheet.only(slice(SAMPLE)).text(column)
    is_label = meanings.may_be_id(name) or is_coordinate(name) or key(name) in INDEX or is_counting(cells)
    is_distance = meanings.has(name, meanings.DISTANCES)
    return sheet.is_numeric(column) and any(map(numerals.is_number, cells)) and not is_label and not is_distance


def id_flag(sheet: Sheet) -> str:
    """The option with which the user can name this table's ids."""
    return "--site-id" if sheet.reading.role in OF_SITES else "--id"


def place_ids(sheet: Sheet, given: str | None, besides: Collection[int | None]) -> tuple[list[str] | None, str]:
    """An id for each row, and where they came from. Names that repeat are told apart, unless an option is `given`."""
    option = id_flag(sheet)
    if given is not None:
        columns = sheet.all_named(given)
        ids = sheet.ids(columns)
        require_distinct(sheet, ids, f"Name columns that tell the rows apart, as in {option} COL,COL")
        return ids, sheet.title(*columns)
    besides = [*besides, *like_amounts(sheet)]
    free = [c for c in range(len(sheet.header)) if c not in besides]
    texts = [c for c in free if not sheet.is_numeric(c)]
    unfit = list(besides)
    while (column := sheet.find([*ID, ""] if not texts else ID, unfit)) is not None and not all(sheet.text(column)):
        unfit.append(column)
    texts = [c for c in texts if all(sheet.text(c))]
    column = next(iter(texts), None) if column is None else column
    if blank := [c for c in free if c in unfit]:
        sheet.reading.note(f"{sheet.title(*blank)} has blanks, so it does not give the ids. {option} chooses them.")
    are_distinct = column is not None and len(set(sheet.text(column))) == len(sheet)
    if not are_distinct:
        _note_possible_ids(sheet, [c for c in free if c != column], option)
    if column is None:
        return None, "the row numbers"
    ids = sheet.ids([column])
    if are_distinct:
        return ids, sheet.title(column)
    repeated = {name for name, times in Counter(ids).items() if times > 1}
    for other in texts:
        if len(set(joined := sheet.ids([column, other]))) == len(ids):
            sheet.reading.note(
                f"names repeat ({checks.quoted(sorted(repeated), 2)}), so {sheet.title(other)} was added to them."
            )
            return joined, sheet.title(column, other)
    sheet.reading.note(
        f"names repeat ({checks.quoted(sorted(repeated), 2)}), so those were numbered. {option} chooses the ids."
    )
    seen = Counter[str]()
    for row, name in enumerate(ids):
        if name in repeated:
            seen[name] += 1
            ids[row] = f"{name} ({seen[name]})"
    return ids, sheet.title(column)


def _note_possible_ids(sheet: Sheet, free: list[int], option: str) -> None:
    """Note an unused column that may hold ids: distinct whole numbers, named like ids or all of one length."""
    for column in free:
        name = sheet.header[column]
        cells = sheet.only(slice(SAMPLE)).text(column)
        if all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) > 1 and cells[-1] != str(len(cells)):
            is_code = len(set(map(len, cells))) == 1 and len(cells[0]) > 4 and not meanings.may_be_weight(name)
            if is_code or meanings.may_be_id(name):
                sheet.reading.note(f"{name!r} may hold the ids, and was not used. If so, give {option} {name!r}.")
                return


def require_distinct(sheet: Sheet, ids: list[str], cure: str) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(ids):
        if first.setdefault(name, row) != row:
            raise InputError(f"rows {sheet.rows[first[name]]} and {sheet.rows[row]} both have the id {name!r}. {cure}.")


def display_names(sheet: Sheet, ids: list[str] | None) -> dict[str, str]:
    """Where ids are codes and the table has names too, the name of each. It is empty if it is missing."""
    column = sheet.find(["name", ".*name", "city|town|place"])
    if column is None or sheet.is_numeric(column):
        return {}
    pairs = zip(ids or sheet.default_ids(), sheet.text(column))
    return {code: name for code, name in pairs if not name or name not in code}
