"""CSV and its kin: finding the delimiter, and cutting the text into cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import pandas as pd

from ....core import checks
from ....models.errors import InputError
from ... import source
from ...reading import Reading
from ..sheet import Sheet
from .grid import HEAD, tidy, too_long

DELIMITERS = "\t;|, "  # in order of preference: commas and spaces also occur inside cells
LONGEST_CELL = 2**31 - 1  # the highest limit that `csv` accepts on every platform; a polygon can fill megabytes


def from_text(text: str, reading: Reading, delimiter: str | None = None) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text):
        text = text[declared.end() :]
    try:
        delimiter = declared[1] if declared else delimiter or _delimiter(text)
        width = max(map(len, islice(_split(text, delimiter), HEAD)))
        checks.fits(
            24 * width * text.count("\n"), "a table this wide and long", "Remove the columns that are not needed"
        )
        frame = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            names=range(width + 1),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=len(text) > source.CHUNK,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            raise too_long(int(line[1])) from None
        raise InputError(
            f"it cannot be read as a table; look for a quote that is never closed ({str(error).strip()})."
        ) from None

    def short_row(cells: int) -> int | None:
        rows = enumerate(_split(text, sheet.delimiter), 1)
        return next((number for number, row in rows if number in kept and len(row) < cells), None)

    sheet = tidy([frame[c].to_numpy(object) for c in frame], reading, delimiter)
    kept = sheet.rows
    return replace(sheet, short_row=short_row)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    rows = csv.reader(
        (" ".join(line.split()) for line in lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    while True:
        usual = csv.field_size_limit(LONGEST_CELL)  # this limit is global, so it is restored after each row
        try:
            row = next(rows, None)
        finally:
            csv.field_size_limit(usual)
        if row is None:
            return
        yield row


def _delimiter(text: str) -> str:
    """The delimiter that cuts the most rows into the same number of cells."""

    def score(delimiter: str) -> float:
        try:
            widths = [len(row) for row in islice(_split(text, delimiter), HEAD) if any(row)]
        except csv.Error:
            return 0.0
        if not (counts := Counter(width for width in widths if width > 1)):
            return 0.0
        fit = (counts.most_common(1)[0][1] + counts.total()) / (2 * len(widths))
        return fit if delimiter != " " else 0.45 * (fit > 0.8)

    best = max(DELIMITERS, key=score)
    return best if score(best) > 0.3 else ","
