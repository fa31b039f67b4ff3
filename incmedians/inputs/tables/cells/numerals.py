"""Numbers as people write them: with decimal points or commas, and with or without thousands separators.

A column is handled as one text, a cell to a line, so that the regular expressions run at C speed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ....solvers.arrays import Floats

PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"  # a number as programs write it
_SPACED_GROUPS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_GROUPED = re.compile(r"^[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?$", re.MULTILINE)
_EITHER_WAY = re.compile(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$", re.MULTILINE)
_SURELY_POINT = re.compile(
    r"^(?![-+]?[1-9]\d{0,2}\.\d{3}$)[-+]?[\d,]*\.\d+(?:[eE][-+]?\d+)?$|^[-+]?\d{1,3}(?:,\d{2,3})+,\d{3}$", re.MULTILINE
)
_SWAP = str.maketrans(".,", ",.")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # from East Asian full-width forms
_MISSING = frozenset(["", "-", "--", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"])
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its value
_ERROR = re.compile(r"#[A-ZÀ-Ý¡¿][A-ZÀ-Ý/_0]+[!?]|#{3,}|Err:\d{3}")  # in any of a spreadsheet's languages


class NotANumber(ValueError):
    def __init__(self, place: int) -> None:
        self.place = place


def joined(cells: Sequence[str]) -> str:
    """The cells as one text, a cell to a line, without padding, spaces between thousands, or full-width forms."""
    text = "\n".join(cells)
    if text.count("\n") >= len(cells) or " " in text or "\t" in text or "'" in text or not text.isascii():
        text = "\n".join(cell.strip().removeprefix("'").replace("\n", "?") for cell in cells)
        text = _SPACED_GROUPS.sub("", text.translate(_NARROW)).replace("\u2212", "-")
    return text


def decimal_marks(text: str) -> set[str]:
    """The decimal marks that the text proves: 0.5 and 1,234,567 each prove a point, but 1.234 proves nothing."""
    marks = {"."} if _SURELY_POINT.search(text) else set()
    if ("," in text or "." not in marks) and _SURELY_POINT.search(text.translate(_SWAP)):
        marks.add(",")
    return marks


def either_way(text: str) -> list[str]:
    """The numbers, like 1.234, whose value depends on the decimal mark."""
    return _EITHER_WAY.findall(text)


def parse(text: str, mark: str) -> Floats:
    """A number for each line, and NaN for a missing one."""
    text = text.translate(_SWAP) if mark == "," else text
    if "," in text:
        text = _GROUPED.sub(lambda match: match[0].replace(",", ""), text)
    cells = text.replace("_", "?").split("\n")  # Python would read 1_2 as twelve
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        values = np.empty(len(cells))
    for place, cell in enumerate(cells):
        try:
            values[place] = float(cell)
        except ValueError:
            if cell.lower() not in _MISSING:
                raise NotANumber(place) from None
            values[place] = np.nan
    return values


def is_number(cell: object) -> bool:
    """Whether a cell is a number under some convention."""
    if isinstance(cell, str):
        if cell.count(".") == 2 and re.search(r"\..*[,\s].*\.", cell):  # two numbers, as in 21.5,72.1
            return False
        return bool(re.fullmatch(r"[-+\u2212]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?", cell.strip()))
    return isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell


def is_error(cell: object) -> bool:
    """Whether a cell is what a spreadsheet shows for a formula that failed, such as #REF!."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def is_no_data(values: Floats) -> np.ndarray:
    """Where a GIS has marked an empty cell with about the lowest number of a 32-bit integer, or of a float."""
    return (abs(values + 2**31) < 256) | (values < -3.39e38)  # 256: a single-precision float's step at that size


def is_missing(cell: object) -> bool:
    return str(cell).strip().lower() in _MISSING | {"inf", "infinity"}
