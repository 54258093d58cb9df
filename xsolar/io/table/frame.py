"""A pandas DataFrame as a table."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from xsolar.errors import TableError
from xsolar.io.table.column import Cells, numbered_columns, spell
from xsolar.io.table.dates import is_part
from xsolar.io.table.headings import candidates, names_time, read_headings
from xsolar.io.table.layout import MAX_TEXT, clean
from xsolar.io.table.table import Table

_SOURCE = "The DataFrame"
_MOST_SPELLED = 1000


def read_frame(frame: pd.DataFrame | pd.Series, names: Sequence[str] = ()) -> Table:
    """Its index counts as columns, unless it only numbers the rows. Lines count from 1."""
    frame = _with_stations_in_rows(pd.DataFrame(frame))
    if frame.empty:
        raise TableError(f"{_SOURCE} is empty. Check the steps that made it.")
    if names and len(names) != frame.shape[1]:
        raise TableError(f"{_SOURCE} has {frame.shape[1]} columns. Give as many names.")
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    levels = [level for level in levels if _tells_something(level, frame)]
    header = [*(_name(level.name) for level in levels), *(names or map(_name, frame.columns))]
    contents = [*levels, *(values for _, values in frame.items())]

    lines = np.arange(1, len(frame) + 1)
    columns = numbered_columns(_SOURCE, read_headings(header), map(_cells, contents), lines)
    return Table(_SOURCE, ["station"], columns, lines, np.zeros(len(frame), int))


def _with_stations_in_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Undo `unstack` and `pivot`, which leave the name "station" on a level of the columns."""
    found = candidates("station", list(map(_name, frame.columns.names)))
    if not found or frame.columns.has_duplicates:
        return frame
    stacked = frame.stack(found[0], future_stack=True)
    return stacked.to_frame("value") if isinstance(stacked, pd.Series) else stacked


def _tells_something(level: pd.Index, frame: pd.DataFrame) -> bool:
    if level.name is not None:
        return level.name not in list(frame.columns)
    if level.dtype.kind not in "iu":
        return True
    has_dates = any(names_time(_name(label)) for label in frame.columns)
    return not has_dates and all(is_part("year", str(end)) for end in (level.min(), level.max()))


def _name(label: Hashable) -> str:
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_name, label)))
    text = "" if label is None else _text(label)[:MAX_TEXT]
    return "" if text.startswith("Unnamed: ") else text


def _cells(values: pd.Series | pd.Index) -> Cells:
    try:
        index, distinct = values.factorize()
    except TypeError:
        index, distinct = values.map(str).factorize()
    if values.dtype.kind == "f" and len(distinct) > _MOST_SPELLED:
        numbers = values.to_numpy(float, na_value=np.nan)
        if not np.isinf(numbers).any():
            return Cells.of_numbers(numbers)
    if isinstance(distinct, pd.DatetimeIndex | pd.PeriodIndex):
        return Cells.of_factors(distinct.astype(str).tolist(), index)
    return Cells.of_factors(map(_text, distinct.tolist()), index)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return spell(value) if isinstance(value, float) else clean(str(value))
