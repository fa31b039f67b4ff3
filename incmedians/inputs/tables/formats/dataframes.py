"""DataFrames."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ....models.errors import InputError
from ...reading import Reading
from ..sheet import Sheet


def from_frame(frame: Any, reading: Reading, delimiter: str = ",") -> Sheet:
    """Text in the user's own frame is read as in a comma-separated file. Give no `delimiter` for another program's."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"it is a {type(frame).__module__} table; convert it with to_pandas().")
    if frame.empty:
        raise InputError("it is empty. It needs a row for each customer.")
    reading.use("decimal")  # any of its columns may hold numbers as text
    header = [str(name).strip() for name in frame.columns]
    columns = [_cells(frame.iloc[:, c]) for c in range(len(header))]
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):  # labels, not mere positions
        levels = range(frame.index.nlevels)
        header = [str(frame.index.names[level] or "") for level in levels] + header
        columns = [_cells(frame.index.get_level_values(level)) for level in levels] + columns
    return Sheet(header, columns, np.arange(1, len(frame) + 1), reading, delimiter, from_frame=True)


def _cells(values: Any) -> Any:
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and (abs(values) < 2**53).all()):
        return values.to_numpy(float, na_value=np.nan)
    return np.where(pd.isna(values), "", np.asarray(values, object))
