"""Read the time of each row, from a column of dates or from columns of year, month and day.

The dates of a column may have two forms, if neither is ambiguous. Where two formats would both do,
or the century is not stated, the error asks for ``date_format``. Times stay in the zone in which
they are written, except that each station's summer time is undone.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xsolar.advice import Message, joined, option
from xsolar.errors import TableError
from xsolar.io.table import dates
from xsolar.io.table.table import Cells, Keys, TextColumn

# pandas reads these much faster than the dates could be standardised, so they are tried first.
_ISO_FORMATS = (
    "%Y-%m-%d",
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M",
)


def read_times(
    keys: Keys, date_format: str | None, provider_formats: Sequence[str] = ()
) -> np.ndarray:
    """Read each row's time as datetime64[ns] or, in a table without years, its month from 1 to 12.

    A column of dates is read in the caller's ``date_format``, or else in the first of the
    provider's formats that fits, or else in the one that its cells show. A column of hours is
    not read here: see `add_time_of_day`.
    """
    if "date" in keys:
        column = keys["date"]
        date_format = date_format or next((f for f in provider_formats if _fits(column, f)), None)
        if date_format:
            return _read_dates_in_format(column, date_format, _stations(keys))
        return _read_dates(column, _stations(keys))
    if "year" not in keys:
        return _read_part(keys, "month")
    _, days = combine_date_parts(keys)
    return days.astype("datetime64[ns]")


def combine_date_parts(keys: Keys) -> tuple[np.ndarray, np.ndarray]:
    """Make each row's date from its year with its month and day, or with its day of the year.

    Returns
    -------
    periods : datetime64[M] or datetime64[Y], shape (rows,)
        The month or the year within which the row counts its day.
    days : datetime64[D], shape (rows,)
        The date. It is the first of the month if there is no day, and lies beyond the period for
        a day such as 30 February.
    """
    periods = (_read_part(keys, "year") - 1970).astype("datetime64[Y]")
    if "day_of_year" in keys:
        day_numbers = _read_part(keys, "day_of_year")
    else:
        periods = periods.astype("datetime64[M]") + (_read_part(keys, "month") - 1)
        day_numbers = _read_part(keys, "day") if "day" in keys else np.ones(len(periods), int)
    return periods, periods.astype("datetime64[D]") + (day_numbers - 1)


def add_time_of_day(days: np.ndarray, keys: Keys) -> np.ndarray:
    """Add to each row's date the column of hours, and that of minutes if there is one."""
    column = keys["hour"]
    # In a column that runs 0, 30, 100, 130, the 30 is half past midnight.
    is_hhmm = any(text.isdigit() and len(text) > 2 for text in column.texts)
    clocks = [text.zfill(4) if is_hhmm and text.isdigit() else text for text in column.texts]
    times = days.astype("datetime64[D]") + _read_clocks(column, clocks, _stations(keys))
    if "minute" in keys:
        times += _read_part(keys, "minute").astype("timedelta64[m]")
    return times


def are_months(column: TextColumn) -> bool:
    """Tell whether the first 50 dates of a column are all months, or first days of months."""
    texts = list(filter(dates.looks_like_date, column.texts[:50]))
    _, days = _parse_in_best_format([dates.standardise(text)[0] for text in texts])
    return bool((days.day == 1).all())


def split_into_year_and_month(keys: Keys) -> Keys:
    """Replace the key "date", a column of months such as "2020-01", by "year" and "month"."""
    keys = dict(keys)
    date = keys.pop("date")
    months = pd.DatetimeIndex(_read_dates(date, _stations(keys)))
    rows = np.arange(len(months))
    keys["year"] = date.with_cells(Cells.from_texts(map(str, months.year), rows))
    keys["month"] = date.with_cells(Cells.from_texts(map(str, months.month), rows))
    return keys


def often_repeat(times: np.ndarray, stations: np.ndarray) -> bool:
    """Tell whether a quarter or more of the rows repeat the time and the station of another.

    Then some other column must tell the rows apart. ``stations`` has an integer for each row.
    Months without a year never count as repeats.
    """
    pairs = pd.factorize(times)[0] * (int(stations.max()) + 1) + stations
    return times.dtype.kind == "M" and len(pd.unique(pairs)) <= 0.75 * len(pairs)


def are_days(times: np.ndarray) -> bool:
    """Tell whether the distinct times mostly lie 23 hours or more apart, or there is only one."""
    if times.dtype.kind != "M":
        return False
    hours = np.diff(np.unique(times)) / np.timedelta64(1, "h")
    return not len(hours) or bool(np.median(hours) >= 23)


def are_monthly(times: np.ndarray) -> bool:
    """Tell whether the times are month numbers, or are all the first moments of months."""
    return times.dtype.kind != "M" or bool((times == times.astype("datetime64[M]")).all())


def date_hours_before(times: np.ndarray, hours: int) -> np.ndarray:
    """Return the date of the moment that lies some hours before each time."""
    return (times - np.timedelta64(hours, "h")).astype("datetime64[D]").astype(times.dtype)


def _stations(keys: Keys) -> np.ndarray | None:
    """Number each row's station, by its id or else its position. Return None if no key gives it."""
    if "station" in keys:
        return keys["station"].indices
    if "latitude" in keys and "longitude" in keys:
        north, east = keys["latitude"], keys["longitude"]
        return north.indices.astype(np.int64) * len(east.texts) + east.indices
    return None


def _least_of_station(values: np.ndarray, stations: np.ndarray | None) -> np.ndarray:
    """Give each row the least of the values in the rows of its station."""
    if stations is None or values.min() == values.max():
        return np.full_like(values, values.min())
    return pd.Series(values).groupby(stations).transform("min").to_numpy()


def _read_part(keys: Keys, part: str) -> np.ndarray:
    """Read the column of one part of the date, such as "month", as an integer for each row."""
    # A year or a month is often written once, beside its first row.
    may_be_merged = part == "year" or (part == "month" and "day" in keys)
    column = keys[part].fill_down() if may_be_merged else keys[part]
    numbers = [dates.part_number(part, text) for text in column.texts]
    if None in numbers:
        low, high = dates.PART_RANGES[part]
        is_bad = [number is None for number in numbers]
        problem = f"is not a {part.replace('_', ' ')} from {low} to {high}. "
        calendar = dates.other_calendar(column.texts[is_bad.index(True)]) if part == "year" else ""
        error = column.irregular(is_bad, problem + (calendar or "Correct the cell."))
        # Without a bad cell's row, the blanks below it would be filled from the wrong one.
        raise TableError(*error.args) if "" in keys[part].texts and may_be_merged else error
    return column.per_row(np.array(numbers))


def _read_dates(column: TextColumn, stations: np.ndarray | None) -> np.ndarray:
    """Read a column of dates, with or without times of day, in the format that its cells show.

    Refuse it if a cell does not fit, or if the day and the month could be the other way round.
    """
    if re.match(r"\d{4}-\d\d-\d\d", column.texts[0]):
        for iso_format in _ISO_FORMATS:
            if _fits(column, iso_format):
                times = _parse(column.texts, iso_format)
                if not times.hasnans:
                    return column.per_row(times)

    standard, clocks = zip(*map(dates.standardise, column.texts), strict=True)
    days = _read_days(column, standard)
    since_midnight = _read_clocks(column, [clock or "0" for clock in clocks], stations)
    # A station's days may all be said to end at 24:00, which does not make each the next.
    ends_at_24 = _least_of_station(since_midnight, stations) == np.timedelta64(24, "h")
    return column.per_row(days) + np.where(ends_at_24, np.timedelta64(0), since_midnight)


def _read_days(column: TextColumn, standard: Sequence[str]) -> pd.DatetimeIndex:
    """Read the standardised dates of a column's texts, in the best format and perhaps one more."""
    date_format, days = _parse_in_best_format(standard)
    if days.isna().all():
        raise column.error(column.texts[0], _explain_unknown_format(column, column.texts[0]))
    _check_order_of_day_and_month(column, standard, date_format, days)
    if days.hasnans:
        rest = [
            text if is_unread else "" for text, is_unread in zip(standard, days.isna(), strict=True)
        ]
        second_format, more = _parse_in_best_format(rest)
        both = pd.DatetimeIndex(days.where(days.notna(), more))
        if _may_share_a_column(date_format, second_format) and not _seem_swapped(both):
            _check_order_of_day_and_month(column, rest, second_format, more)
            days = both
    if days.hasnans:
        problem = "is not a valid date in the form of the others. Correct the cell."
        raise column.irregular(days.isna(), problem)
    return days


def _check_order_of_day_and_month(
    column: TextColumn, standard: Sequence[str], date_format: str, days: pd.DatetimeIndex
) -> None:
    """Refuse dates that were read with the day first, if the month could as well be first."""
    if date_format != dates.DAY_FIRST:
        return
    swapped = _parse(standard, dates.MONTH_FIRST)
    differs = (days != swapped) & days.notna()
    if swapped.notna().sum() >= days.notna().sum() and differs.any():
        text = column.texts[differs.argmax()]
        raise column.error(text, "may have the day or the month first. " + _offer_formats(text))


def _may_share_a_column(first: str, second: str) -> bool:
    """Tell whether two formats are both of days or both of months, and cannot be confused."""
    has_day = {"%d" in date_format or "%j" in date_format for date_format in (first, second)}
    return len(has_day) == 1 and {first, second} != {dates.DAY_FIRST, dates.MONTH_FIRST}


def _seem_swapped(days: pd.DatetimeIndex) -> bool:
    """Tell whether dates would be in a better order with day and month swapped where they can be.

    A spreadsheet in another language swaps those, and leaves the others as text in another form.
    """
    days = days.dropna()
    can_swap = days.day <= 12
    month, day = np.where(can_swap, days.day, days.month), np.where(can_swap, days.month, days.day)

    def path(month: ArrayLike, day: ArrayLike) -> int:
        numbers = (np.asarray(days.year, int) * 12 + month) * 31 + day
        return int(abs(np.diff(numbers)).sum())

    return path(month, day) < path(np.asarray(days.month), np.asarray(days.day))


def _read_dates_in_format(
    column: TextColumn, date_format: str, stations: np.ndarray | None
) -> np.ndarray:
    """Read a column of dates in a strptime format. A year of two digits is never in the future."""
    # pandas cannot hold two offsets in one column, so the zone is read apart from the format.
    texts, offsets = zip(*map(dates.split_zone, column.texts), strict=True)
    local_format = re.sub(r" ?(%[zZ]|Z|UTC|GMT)+$", "", date_format)
    argument = option("date_format", date_format)
    try:
        times = _parse(texts, local_format)
    except (ValueError, re.error) as error:
        raise TableError(argument + f" cannot be used: {error}.") from None
    if times.isna().any():
        problem = "does not match " + argument + ". Correct the cell or the format."
        raise column.irregular(times.isna(), problem)
    if "%y" in date_format:
        # strptime reads 42 as 2042, but a station's record lies in the past.
        is_past = times.year <= pd.Timestamp.now().year
        times = times.where(is_past, times - pd.DateOffset(years=100))
    days = times.normalize()
    seconds = column.per_row((times - days).total_seconds())
    return column.per_row(days) + _standard_time(seconds, column.per_row(offsets), stations)


def _parse_in_best_format(standard: Sequence[str]) -> tuple[str, pd.DatetimeIndex]:
    """Find the one format that reads most of these standardised dates. Return it and the dates."""
    results = {}
    for date_format in dates.FORMATS:
        results[date_format] = _parse(standard, date_format)
        if not results[date_format].hasnans:
            break
    return min(results.items(), key=lambda result: result[1].isna().sum())


def _fits(column: TextColumn, date_format: str) -> bool:
    """Tell whether a strptime format reads the first 50 distinct cells of a column."""
    return not _parse(column.texts[:50], date_format).hasnans


def _parse(cells: Sequence[str], date_format: str) -> pd.DatetimeIndex:
    """Parse texts in a strptime format, with NaT for those that do not fit or are out of range."""
    if date_format == "%y%j":
        # Written as a number, day 1 of 2001 is 1001, which would be read as day 1 of 2010.
        cells = [cell.zfill(5) for cell in cells]
    texts = np.array(cells, dtype=object)
    times = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True, cache=False)
    first, last = dates.PART_RANGES["year"]
    # pandas reads these two words under any format.
    valid = (times.year >= first) & (times.year <= last) & (texts != "now") & (texts != "today")
    return times.tz_localize(None).where(valid).as_unit("ns")


def _read_clocks(
    column: TextColumn, clocks: Sequence[str], stations: np.ndarray | None
) -> np.ndarray:
    """Read each row's time since midnight, given the time of day in each of a column's texts."""
    parsed = {}
    for clock in set(clocks):
        local, offset = dates.split_zone(clock)
        parsed[clock] = dates.seconds_of_day(local), offset
    if any(is_bad := [parsed[clock][0] is None for clock in clocks]):
        raise column.irregular(is_bad, "has no time such as 13, 1300 or 13:00. Correct it.")
    local_seconds, offsets = np.array([parsed[clock] for clock in clocks]).T
    return _standard_time(column.per_row(local_seconds), column.per_row(offsets), stations)


def _standard_time(
    seconds: np.ndarray, offsets: np.ndarray, stations: np.ndarray | None
) -> np.ndarray:
    """Convert each row's seconds since local midnight to timedelta64[ns] in standard time.

    ``offsets`` are the seconds ahead of UTC, and a station's smallest is taken for its standard
    time. Summer time would repeat an hour. If all of a station's times are midnight, they are mere
    dates, and are not moved.
    """
    if offsets.min() != offsets.max():
        has_clock = _least_of_station(-seconds, stations) < 0
        seconds = seconds - np.where(has_clock, offsets - _least_of_station(offsets, stations), 0)
    return np.round(seconds * 1e9).astype("timedelta64[ns]")


def _explain_unknown_format(column: TextColumn, text: str) -> str:
    """Say what is wrong with a cell, and the fix, where no cell of its column could be read."""
    if calendar := dates.other_calendar(text):
        return f"is not a Gregorian date. {calendar}"
    if dates.has_short_year(text):
        return "has a year of two digits. " + _offer_formats(text)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        problem = "looks like a spreadsheet's day number. Format the column as dates."
        # A spreadsheet numbers the days from 1982 to 2036 as 30000 to 50000.
        if "30000" < text < "50000" or not _fits(column, "%y%j"):
            return problem
        argument = option("date_format", "%y%j")
        return f"{problem} If it is a year and its day, pass " + argument + "."
    start = "is not a date in a known form. Pass "
    for date_format in ("%Y%j", "%y%m%d"):
        if _fits(column, date_format):
            return start + option("date_format", date_format) + " if that is its form."
    return (
        start
        + option("date_format", "<format>")
        + ", or if another column holds the date, "
        + option("columns", {"date": "<column>"})
        + "."
    )


def _offer_formats(text: str) -> Message:
    """Make the sentence that offers each ``date_format`` which this date may have."""
    choices = [option("date_format", choice) for choice in dates.possible_formats(text)]
    return "Pass " + joined(" or ", choices) + "."
