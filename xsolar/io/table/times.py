"""The time of each row, from one column or from several."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xsolar.errors import TableError, warn
from xsolar.io.table import dates
from xsolar.io.table.keys import Keys
from xsolar.io.table.table import Column, Table, name_lines

# The whole years that datetime64[ns] holds.
_RANGES = {
    "year": (1678, 2261),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "minute": (0, 59),
}
_MAX_FOOTER_ROWS = 10


def without_footer(table: Table, keys: Keys) -> Table:
    """Leave out, with a warning, the rows of totals or means that end a table."""
    column = keys.get("date") or keys.get("year") or keys["month"]
    dated = column.spread(
        [bool(re.search(r"\d", t) or dates.month_number(t)) for t in column.texts]
    )
    footer = int(dated[::-1].argmax())
    if not 0 < footer <= _MAX_FOOTER_ROWS:
        return table
    warn(f"{table.source}: left out {name_lines(table.lines[-footer:])} at the end, with no date.")
    return table.select(np.arange(len(dated)) < len(dated) - footer)


def read_times(keys: Keys, date_format: str | None) -> np.ndarray:
    """Return datetime64 values or, where there is only a month, its numbers."""
    if "date" in keys:
        return _read_dates(keys["date"], date_format)
    if "year" not in keys:
        return _read_part(keys, "month")
    start = (_read_part(keys, "year") - 1970).astype("datetime64[Y]")
    if "day_of_year" not in keys:
        start = start.astype("datetime64[M]") + (_read_part(keys, "month") - 1)
    days = start.astype("datetime64[D]")
    for part in keys.keys() & {"day", "day_of_year"}:
        days = days + (_read_part(keys, part) - 1)
        if (beyond := days.astype(start.dtype) != start).any():
            row = int(beyond.argmax())
            raise keys[part].error_in_row(row, f"is not a day of {start[row]}. Remove the row.")
    return days.astype("datetime64[ns]")


def with_time_of_day(days: np.ndarray, keys: Keys) -> np.ndarray:
    """Add the hour column, and the minute column if there is one."""
    column = keys["hour"]
    # In a column that runs 0, 30, 100, 130, the 30 is half past midnight.
    packed = any(text.isdigit() and len(text) > 2 for text in column.texts)
    texts = [text.zfill(4) if packed and text.isdigit() else text for text in column.texts]
    times = days.astype("datetime64[D]") + _read_clocks(column, texts)
    if "minute" in keys:
        times += _read_part(keys, "minute").astype("timedelta64[m]")
    return times


def _read_part(keys: Keys, part: str) -> np.ndarray:
    column, (low, high), numbers = keys[part], _RANGES[part], []
    for text in column.texts:
        digits = re.fullmatch(r"(\d{1,4})(?:[.,]0+|[年月日년월일])?", text)
        number = int(digits[1]) if digits else dates.month_number(text) if part == "month" else None
        if number is None or not low <= number <= high:
            what = part.replace("_", " ")
            raise column.error(text, f"is not a {what} from {low} to {high}. Correct the cell.")
        numbers.append(number)
    return column.spread(numbers)


def _read_dates(column: Column, date_format: str | None) -> np.ndarray:
    if date_format:
        return column.spread(_read_as_told(column, date_format))
    spelled, clocks = zip(*map(dates.standardise, column.texts), strict=True)
    form, days = _best_reading(np.array(spelled, dtype=object))
    if (unread := days.isna()).any():
        text = column.texts[unread.argmax()]
        raise column.error(text, _why_not_a_date(text, others_are=not unread.all()))
    if form == dates.DAY_FIRST:
        swapped = _parse(np.array(spelled, dtype=object), dates.MONTH_FIRST)
        if not swapped.hasnans and (differ := days != swapped).any():
            text = column.texts[differ.argmax()]
            raise column.error(text, f"may have the day or the month first. Pass {_formats(text)}.")
    return column.spread(days) + _read_clocks(column, [clock or "0" for clock in clocks])


def _best_reading(spelled: np.ndarray) -> tuple[str, pd.DatetimeIndex]:
    """The one format that reads most of the dates, and what it makes of them.

    Formats are never mixed: a mix is what a spreadsheet leaves after it has swapped day and
    month wherever it could.
    """
    readings = {}
    for form in dates.FORMATS:
        readings[form] = _parse(spelled, form)
        if not readings[form].hasnans:
            break
    return min(readings.items(), key=lambda reading: reading[1].isna().sum())


def _read_as_told(column: Column, date_format: str) -> np.ndarray:
    # pandas cannot hold two offsets in one column, so the zone is read apart from the format.
    texts, offsets = zip(*map(dates.split_zone, column.texts), strict=True)
    form = re.sub(r" ?(%[zZ]|Z|UTC|GMT)+$", "", date_format)
    try:
        times = _parse(np.array(texts, dtype=object), form)
    except (ValueError, re.error) as error:
        raise TableError(f"date_format={date_format!r} cannot be used: {error}.") from None
    if times.isna().any():
        problem = f"does not match date_format={date_format!r}. Correct the cell or the format."
        raise column.error(column.texts[times.isna().argmax()], problem)
    if "%y" in date_format:
        # strptime reads 42 as 2042, but a station's record lies in the past.
        past = times.year <= pd.Timestamp.now().year
        times = times.where(past, times - pd.DateOffset(years=100))
    days = times.normalize()
    return days.to_numpy() + _standard_time((times - days).total_seconds(), offsets)


def _parse(texts: np.ndarray, form: str) -> pd.DatetimeIndex:
    times = pd.to_datetime(texts, format=form, errors="coerce", utc=True).tz_localize(None)
    first, last = _RANGES["year"]
    return times.where((times.year >= first) & (times.year <= last)).as_unit("ns")


def _read_clocks(column: Column, texts: Sequence[str]) -> np.ndarray:
    """Return the time since midnight of each row, given one text for each of the column's."""
    clocks = {}
    for written, text in zip(column.texts, texts, strict=True):
        if text not in clocks:
            local, offset = dates.split_zone(text)
            if (seconds := dates.seconds_of_day(local)) is None:
                raise column.error(written, "has no time such as 13, 1300 or 13:00. Correct it.")
            clocks[text] = seconds, offset
    return column.spread(_standard_time(*np.array([clocks[text] for text in texts]).T))


def _standard_time(seconds: ArrayLike, offsets: ArrayLike) -> np.ndarray:
    """Undo summer time, which would repeat an hour. Midnights alone are dates, and stay."""
    seconds, offsets = np.asarray(seconds), np.asarray(offsets)
    if seconds.any():
        seconds = seconds - (offsets - offsets.min())
    return np.round(seconds * 1e9).astype("timedelta64[ns]")


def _why_not_a_date(text: str, others_are: bool) -> str:
    if others_are:
        return "is not a valid date in the form of the others. Correct the cell."
    if dates.has_short_year(text):
        return f"has a year of two digits. Pass {_formats(text)}."
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return "looks like a spreadsheet's day number. Format the column as dates and save again."
    return "is not a date in a known form. Pass date_format=, such as '%Y%j', or name the columns=."


def _formats(text: str) -> str:
    return " or ".join(f"date_format={form!r}" for form in dates.possible_formats(text))
