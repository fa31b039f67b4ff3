"""Whether a table of numbers is a matrix of distances. Most tables of numbers are not.

It is one if its sites are also its customers. Otherwise its columns must be named like sites, and their numbers must
be alike, as distances to rival sites are. --format matrix overrules all this.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core import checks
from ...models.errors import InputError
from ...solvers.arrays import Floats
from ..tables.formats.grid import TOTALS
from ..tables.roles import columns, meanings
from ..tables.sheet import Sheet, key

# A column is narrow if its range is below this share of its least value. Coordinates, years and codes are narrow, and
# the distances to a nearby site are not.
NARROW = 0.2
OUT_OF_SCALE = 20  # a column is suspect if all its values are this many times the largest in any other column
FEW_ROWS = 5  # the distances of so few customers may be 1, 2, 3, … by chance
FEW_COLUMNS = 3  # in a table with more columns than this, one odd column may well be a distant site
# Columns whose logarithms correlate more than this are likely counts, which all grow with a place's size. Distances
# correlate so well only if the sites share a spot.
IN_STEP = 0.98
SAMPLE_COLUMNS = 50  # the correlation is measured on this many columns at most
_PERIOD = re.compile(
    r"(?<!\d)(19[5-9]|20[0-6])\d(?!\d)|^(aged? ?)?\d\d?\s*(-|to)\s*\d\d?$|^q[1-4]$"
    r"|^(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(tember)?|oct(ober)?|nov(ember)?|dec(ember)?)[\W\d]*$",
    re.IGNORECASE,
)
# These names suggest coordinates, if a table has no other columns of numbers.
_AXES = {"north", "east"}, {"nord", "ost"}, {"nord", "est"}, {"norte", "este"}, {"n", "e"}


def doubt(reason: str) -> InputError:
    return InputError(
        f"it has no coordinates or distances that can be recognised: {reason}. For places, name the coordinates with "
        "--lat and --lon, or --x and --y; for pairs, give --format pairs, or --customer, --site and --distance. "
        "If it does have a column of distances for each site, give --format matrix."
    )


def require_site_names(sheet: Sheet, sites: Sequence[int], rows: Sequence[str] | None) -> None:
    """Refuse a table whose columns are named like weights, coordinates, periods or other facts about a place."""
    places = set(rows or ())
    if not sheet.has_header or not (names := [sheet.header[c] for c in sites if sheet.header[c] not in places]):
        return
    stems = Counter(tuple(meanings.words(name)) for name in names if not _PERIOD.search(name))
    known = "|".join(columns.WEIGHT + columns.LATITUDE + columns.LONGITUDE + columns.DISTANCE[:2])
    for name in names:
        is_series = stems[tuple(meanings.words(name))] > 1  # as Area 1, Area 2 or time_1, time_2
        is_known = re.fullmatch(known, key(name)) or key(name) in TOTALS or re.search(r"([_ ]id|ID)$", name)
        if is_known or (meanings.is_attribute(name) and (not is_series or meanings.may_be_weight(name))):
            raise doubt(f"{name!r} does not look like a site")
    if sheet.reading.options.demand is None and set(map(key, names)) in _AXES:
        raise doubt(f"{checks.quoted(names)} may be coordinates")
    if sheet.reading.options.demand is None and len(names) > 1 and all(map(_PERIOD.search, names)):
        raise doubt(f"{checks.quoted(names, 3)} look like periods or ages, and not like sites")


def require_distances(sheet: Sheet, sites: Sequence[int], rows: Sequence[str] | None, values: Floats) -> None:
    """Refuse a table whose numbers look like ids, coordinates or years. A weaker doubt gets a note."""
    names = [sheet.header[c] for c in sites]
    reading = sheet.reading
    is_square = len(values) == len(names) > 1 and not np.nan_to_num(values.diagonal()).any()
    if is_square or len(values) < 3 or (sheet.has_header and set(names) <= set(rows or ())):
        return
    if rows is None and _look_like_pairs(values):
        raise doubt("its first two columns look like the ids of pairs")
    if not sheet.has_header and len(values) > 4 and (values[:, 0] - values[0, 0] == np.arange(len(values))).all():
        raise doubt("its first column counts the rows, as ids do (to say so, give --id 1)")
    for name in np.array(names)[(values == np.arange(1, len(values) + 1)[:, None]).all(axis=0)].tolist():
        if len(values) > FEW_ROWS:
            raise doubt(f"{name!r} counts the rows, and so is hardly a site")
        reading.note(f"{name!r} counts the rows, and was taken as a site. If it is none, remove it.")
    if len(names) == 1 and sheet.has_header and reading.options.demand is None:
        raise doubt(f"{names[0]!r} would be the only site")
    if all(meanings.has(name, "dist|near(est)?") for name in names) and (np.diff(values) >= 0).all():
        raise doubt("each row ascends, as the distances to the nearest sites do, whichever those are")
    is_given = np.isfinite(values) & (values != reading.options.unreachable)
    least, most = values.min(0, where=is_given, initial=np.inf), values.max(0, where=is_given, initial=-np.inf)
    is_narrow = is_given.any(axis=0) & (most - least < NARROW * np.minimum(abs(least), abs(most)))
    is_few = len(names) <= FEW_COLUMNS and reading.options.demand is None
    if is_few and (is_narrow & (most > least)).sum() > 1 and (values.round(3) != values)[is_given].any():
        raise doubt(f"{sheet.title(*sites)} vary as little as coordinates do")
    for c in _set_apart(least, most):
        is_whole = not (values[is_given[:, c], c] % 1).any()
        is_year = is_whole and least[c] >= 1900 and most[c] <= 2100
        is_huge = least[c] > OUT_OF_SCALE * np.delete(most, c).max() > 0
        if is_year or (least[c] < most[c] and (is_narrow[c] or is_huge)):
            unlike = f"{names[c]!r}, from {least[c]:.12g} to {most[c]:.12g}, is unlike the other columns"
            is_fine = len(names) == 2 and most[c] <= 180 and (values[:, c].round(3) != values[:, c]).any()
            may_be_axis = is_few and (is_fine or is_narrow.sum() > 1)
            if is_year or (is_huge and (is_whole or is_few)) or may_be_axis:
                raise doubt(unlike)
            reading.note(f"{unlike}, and was taken as a distant site. If it is none, remove it.")
    is_series = len({tuple(meanings.words(name)) for name in names}) == 1
    if reading.options.demand is None and not is_series and not _are_rivals(values[is_given.all(axis=1)]):
        reading.note(
            f"{checks.quoted(names, 3)} were taken as sites, though their numbers do not look like distances to rival "
            "sites. If they are something else, the table needs coordinates."
        )


def _are_rivals(values: Floats) -> bool:
    """Whether no column is the least in every row, and the columns do not all rise and fall as one, as counts do."""
    if len(values) < 3:
        return True
    sample = np.log1p(abs(values[:, :SAMPLE_COLUMNS]))
    sample -= sample.mean(axis=0)
    in_step = sample.T @ sample[:, 0] > IN_STEP * np.linalg.norm(sample, axis=0) * np.linalg.norm(sample[:, 0])
    return len(set(values.argmin(axis=1).tolist())) > 1 and not in_step.all()


def _set_apart(least: Floats, most: Floats) -> list[int]:
    """The columns whose range of values overlaps that of no other column."""
    order = [c for c in np.argsort(least).tolist() if least[c] <= most[c]]
    starts = np.append(True, least[order][1:] > np.maximum.accumulate(most[order])[:-1])
    return [c for c, alone in zip(order, starts & np.append(starts[1:], True)) if alone and len(order) > 1]


def _look_like_pairs(values: Floats) -> bool:
    """Whether the rows look like (customer, site, distance).

    The first two columns must then hold whole numbers that repeat, though no pair of them does. Either one of the two
    is grouped in runs, or every combination occurs.
    """
    ends = values[:, :2]
    if not 3 <= values.shape[1] <= 5 or len(values) < 4 or not np.isfinite(ends).all() or (ends % 1).any():
        return False
    counts = [len(np.unique(end)) for end in ends.T]
    in_runs = any(np.count_nonzero(np.diff(end)) + 1 == count for end, count in zip(ends.T, counts))
    is_dense = min(counts) > 1 and min(counts) <= len(ends) / 2 and max(counts) < len(ends)
    is_whole = counts[0] * counts[1] == len(ends)
    return is_dense and (in_runs or is_whole) and len(np.unique(ends, axis=0)) == len(ends)
