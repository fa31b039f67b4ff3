"""A table of cells under a header: the one form in which every reader sees CSV, workbooks and DataFrames."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core import checks
from ...models.errors import InputError
from ...solvers.arrays import Floats, Indices, Mask
from ..options import AMOUNTS, flag
from ..reading import Reading, Role
from .cells import numerals
from .geometry.systems import Located

SAMPLE = 1000  # the rows that are looked at to guess what a column holds
NUMERIC_SAMPLE = 40  # the rows that tell whether a column is numeric; few, since every column of a matrix is tested
_REMARK = re.compile(r"(?<=\w)\s*[(\[].*")


def as_text(cell: Any) -> str:
    """A cell as an id. Whole numbers lose the '.0' that a workbook gives them.

    Text loses the quotes that guard it in a spreadsheet, as in ="007". An accent typed as a separate character is
    joined to its letter, since nobody can see the difference.
    """
    if isinstance(cell, str):
        text = cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip()
        return checks.unguarded(text) if text.startswith(("=", "'")) else text
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return str(cell)


def key(name: str) -> str:
    """A column's name without case, accents, punctuation, or a remark in brackets."""
    return _letters(_REMARK.sub("", name))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def _remarks_differ(one: str, other: str) -> bool:
    """Whether both names have a remark in brackets, and it is not the same."""
    remarks = {_letters("".join(_REMARK.findall(name))) for name in (one, other)}
    return len(remarks - {""}) > 1


def names_a_column(given: Any) -> bool:
    """Whether the value of --site-cost or --capacity is a column's name, and so neither a number nor 'none'."""
    return isinstance(given, str) and given not in ("none", "inf") and not numerals.is_number(given)


class Geometry(NamedTuple):
    """The shapes of a layer's features, as its source gave them. They are parsed only if they are needed."""

    values: Any  # for each row: WKB, WKT, a GeoJSON geometry, one of shapely's, or None
    crs: str | None  # None if the source has no coordinate system, and "" if it has to be guessed from the numbers
    is_gis: bool = False  # from a GIS's own format, whose projected coordinates are brought to the globe


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns are arrays of floats, or of objects: text as it was typed, and numbers where the source knew them."""

    header: list[str]
    columns: list[Any]
    rows: Indices  # each row's number in the file
    reading: Reading
    delimiter: str = ""
    has_header: bool = True
    from_frame: bool = False
    geometry: Geometry | None = None
    shapes: Located | None = None  # what its columns of coordinates were made from, if the source had shapes
    short_row: Callable[[int], int | None] = lambda _: None  # finds the file's first row with under n cells
    filters: tuple[str, ...] = ()  # the columns by which its rows were chosen
    whole: Sheet | None = None  # as it was before any rows were left out

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def may_lack_header(self) -> bool:
        """Whether what was taken for the header could be the first row. A DataFrame's never is."""
        return self.has_header and not self.from_frame

    def with_header(self) -> Sheet:
        """The sheet whose first row turns out to be its header."""
        header, columns = [as_text(column[0]) for column in self.columns], [column[1:] for column in self.columns]
        return replace(self, header=header, columns=columns, rows=self.rows[1:], has_header=True)

    def without_header(self) -> Sheet:
        """The sheet whose header turns out to be its first row."""
        columns = [
            np.concatenate([np.array([name], object), column]) for name, column in zip(self.header, self.columns)
        ]
        header = [str(c) for c in range(1, len(columns) + 1)]
        rows = np.append(max(1, self.rows[:1].sum() - 1), self.rows)
        return replace(self, header=header, columns=columns, rows=rows, has_header=False)

    def keeping(self, columns: Iterable[int]) -> Sheet:
        columns = list(columns)
        return replace(self, header=[self.header[c] for c in columns], columns=[self.columns[c] for c in columns])

    def only(self, rows: Any) -> Sheet:
        geometry = self.geometry and self.geometry._replace(values=self.geometry.values[rows])
        return replace(self, columns=[column[rows] for column in self.columns], rows=self.rows[rows], geometry=geometry)

    def without(self, rows: Mask) -> Sheet:
        """`only` the other rows, where the user has asked for that."""
        self.reading.lost_rows |= self.reading.role is Role.INPUT and bool(rows.any())
        return replace(self.only(~rows), whole=self.whole or self)

    def default_ids(self) -> tuple[str, ...]:
        """1, 2, …. A row keeps its number when others are left out."""
        numbers = None if self.whole is None else (np.searchsorted(self.whole.rows, self.rows) + 1).tolist()
        return checks.ids(numbers, len(self), "row")

    @property
    def filter_columns(self) -> list[int]:
        """Those that sort the rows into kinds or areas, and so hold no weights."""
        area = self.lookup(self.reading.options.area_column or "") if self.reading.options.areas is None else None
        return [column for column, name in enumerate(self.header) if name in self.filters or column == area]

    @property
    def amount_columns(self) -> list[int]:
        """Those that --site-cost and --capacity name. They hold no ids, weights or distances."""
        names = filter(names_a_column, (getattr(self.reading.options, option) for option in AMOUNTS))
        return [column for column in map(self.lookup, names) if column is not None]

    def find(self, words: Iterable[str], besides: Collection[int | None] = ()) -> int | None:
        """The column of the first of these names that there is. A name may be a regular expression."""
        keys = {c: key(name) for c, name in enumerate(self.header) if c not in besides and self.has_header}
        for word in words:
            if found := [c for c, name in keys.items() if re.fullmatch(word, name)]:
                if len(found) > 1 and self.header[found[0]] == self.header[found[1]]:
                    raise InputError(f"two columns are called {self.header[found[0]]!r}. Rename or remove one.")
                return found[0]
        return None

    def lookup(self, name: str) -> int | None:
        """The one column of about this name. "pop" finds "pop (2010)", but "pop (2020)" does not."""
        for form in (str.strip, lambda text: text.strip().casefold(), key):
            wanted = form(name)
            found = [c for c, own in enumerate(self.header) if form(own) == wanted and not _remarks_differ(own, name)]
            if wanted and len(found) == 1:
                return found[0]
        return None

    def has(self, option: str) -> bool:
        """Whether this table has the columns that an option names. If not, the option may be meant for another."""
        given = getattr(self.reading.options, option)
        return given is not None and all(self.lookup(name) is not None for name in self._names(given))

    def named(self, option: str) -> int:
        """The column that an option names."""
        return self.column(str(self.reading.use(option)), option)

    def all_named(self, option: str) -> list[int]:
        """The same for an option that takes COL[,COL]."""
        return [self.column(name, option) for name in self._names(self.reading.use(option))]

    def _names(self, given: Any) -> list[str]:
        if isinstance(given, list | tuple):
            return list(map(str, given))
        return [str(given)] if str(given) in self.header else str(given).split(",")

    def column(self, name: str, option: str) -> int:
        if (column := self.lookup(name)) is None:
            problem = "more than one column" if self.header.count(name) > 1 else "no column"
            raise InputError(f"{flag(option)} {name!r} names {problem}. {checks.suggestion(name, self.header)}")
        return column

    def title(self, *columns: int) -> str:
        return ", ".join(self.header[c] or f"column {c + 1}" for c in columns)

    def cell(self, row: int, column: int) -> str:
        return f"row {self.rows[row]}, column {self.header[column] or column + 1!r}"

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.columns[column][:NUMERIC_SAMPLE].tolist() if not numerals.is_missing(cell)]
        return sum(numerals.is_number(cell) or numerals.is_error(cell) for cell in cells) >= len(cells) / 2

    def is_blank(self, column: int) -> Mask:
        raw, cells = pd.factorize(self.columns[column], use_na_sentinel=False)
        return np.array([not as_text(cell) for cell in cells.tolist()], bool)[raw]

    def text(self, column: int) -> list[str]:
        if column not in self._texts:
            self._texts[column] = [as_text(cell) for cell in self.columns[column].tolist()]
        return self._texts[column].copy()

    @cached_property
    def _texts(self) -> dict[int, list[str]]:
        """Choosing the ids looks at a column many times."""
        return {}

    def codes(self, column: int) -> tuple[Indices, list[str]]:
        """A column of ids that repeat: each row's number among the distinct ones, and those in order of appearance."""
        raw, cells = pd.factorize(self.columns[column], use_na_sentinel=False)
        merged, names = pd.factorize(np.array([as_text(cell) for cell in cells.tolist()], object))
        if "" in (names := names.tolist()):
            raise InputError(
                f"{self.cell(int((merged[raw] == names.index('')).argmax()), column)} has no id. Fill it in."
            )
        if broken := next(filter(numerals.is_error, names), None):
            raise self._failed_formula(self.cell(self.text(column).index(broken), column), broken)
        return merged[raw], names

    @staticmethod
    def _failed_formula(where: str, text: str) -> InputError:
        if text == numerals.UNCALCULATED:
            return InputError(f"{where} holds a formula with no value. Open the workbook, and save it again.")
        return InputError(f"{where} holds the spreadsheet error {text}. Mend its formula.")

    def ids(self, columns: Sequence[int]) -> list[str]:
        """An id for each row, from one column or from several joined with '-'."""
        parts = [self.text(column) for column in columns]
        is_filled = parts[0] if len(parts) == 1 else list(map(any, zip(*parts)))
        if not all(is_filled):
            row = list(map(bool, is_filled)).index(False)
            raise InputError(f"{self.cell(row, columns[0])} has no id. Fill it in, or choose another column with --id.")
        for column, cells in zip(columns, parts):
            if broken := next((cell for cell in cells if cell[:1] == "#" and numerals.is_error(cell)), None):
                raise self._failed_formula(self.cell(cells.index(broken), column), broken)
        return parts[0] if len(parts) == 1 else list(map("-".join, zip(*parts)))

    def numbers(self, columns: Sequence[int], *, gaps: bool = False, below_1000: bool = False) -> Floats:
        """Parse some columns into a new array.

        With `gaps`, missing numbers are NaN; otherwise they are errors. `below_1000` says that no value has thousands,
        as no angle does, so that the mark in 1.234 or 1,234 must be the decimal one.
        """
        cells = np.concatenate([self.columns[column] for column in columns])

        def where(place: int) -> str:
            return self.cell(place % len(self), columns[place // len(self)])

        if cells.dtype == object:
            is_text = np.fromiter((type(cell) is not float for cell in cells), bool, len(cells))
            texts = list(map(str, cells[is_text]))
            places = np.flatnonzero(is_text)
            cells = np.where(is_text, 0.0, cells).astype(float) if len(texts) < len(cells) else np.empty(len(cells))
            if texts:
                text = numerals.joined(texts)
                try:
                    cells[is_text] = numerals.parse(text, self._decimal_mark(text, columns[0], below_1000))
                except numerals.NotANumber as error:
                    if numerals.is_error(texts[error.place]):
                        raise self._failed_formula(where(places[error.place]), texts[error.place]) from None
                    raise InputError(
                        f"{where(places[error.place])} holds {texts[error.place][:40]!r}, which is not a number. "
                        "Give a plain number, with no unit and the same decimal mark as the others."
                    ) from None
        if not gaps and (missing := ~np.isfinite(cells)).any():
            raise InputError(f"{where(int(missing.argmax()))} has no number. Fill it in, or remove the row.")
        return np.ascontiguousarray(cells.reshape(len(columns), -1).T)

    def amounts(self, column: int) -> Floats:
        """A column of weights."""
        values = self.numbers([column])[:, 0]
        if len(empty := np.flatnonzero(numerals.is_no_data(values))):
            self.reading.note(
                f"a GIS's mark for no data ({values[empty[0]]:.10g}) was taken as the weight 0 in "
                f"{checks.plural(len(empty), 'row')}, first in {self.cell(empty[0], column)}."
            )
            values[empty] = 0
        checks.non_negative(values, lambda row: f"the weight in {self.cell(row, column)}")
        return values

    def _decimal_mark(self, text: str, column: int, below_1000: bool) -> str:
        """The decimal mark: from --decimal, else from these numbers, the rest of the table, or the delimiter.

        If none of those settles it and a number could be read both ways, that is an error.
        """
        if self.reading.options.decimal or ("," not in text and "." not in text):
            return self.reading.options.decimal or "."
        usual = "," if self.delimiter == ";" else "."
        if marks := numerals.decimal_marks(text):
            return usual if usual in marks else marks.pop()
        if not (doubtful := numerals.either_way(text)):
            return usual
        example = doubtful[0]
        seen = doubtful[0][-4]
        if below_1000:
            return seen
        is_fixed = len(doubtful) > text.count("\n")  # every number has three decimals, as when a program writes them
        is_usual = seen == usual and self._marks <= {usual} and (self.delimiter == "," or is_fixed)
        if is_usual and self.delimiter:
            return usual
        whole = example.replace(seen, "")
        decimal = example.replace(seen, ".")
        other = "," if seen == "." else "."
        if len(self._marks) == 1 or self.delimiter == "," or is_usual:
            mark = next(iter(self._marks)) if len(self._marks) == 1 else usual
            if mark != usual or not self._marks or not self.delimiter:
                taken, flag = (decimal, other) if mark == seen else (whole, seen)
                self.reading.note(f"{example} was read as {taken}. If that is wrong, give --decimal '{flag}'.")
            return mark
        raise InputError(
            f"{example} in column {self.title(column)!r} may be {whole} or {decimal}. "
            f"Give --decimal '{other}' for the first, or --decimal '{seen}' for the second."
        )

    @cached_property
    def _marks(self) -> set[str]:
        cells = [cell for column in self.columns[:100] for cell in column[:SAMPLE].tolist() if isinstance(cell, str)]
        return numerals.decimal_marks(numerals.joined(cells))
