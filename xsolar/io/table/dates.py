"""How a date, a part of a date and a time of day may be written in one cell.

These functions judge single texts. `times` uses them to read whole columns.

A date is first brought into a *standard form*, in which its parts are joined by hyphens, a month
that was named is "M" and its number, and a day of the year is "D" and its number. Thus
"1 Feb. 2020" becomes "1-M02-2020", and a few formats cover all languages and separators.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from xsolar.errors import warn
from xsolar.inputs.names.headings import fold

# The names of each month, without case or accents.
_MONTHS = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari pebruari",
    "march marz mars marzo marco maart mrt mrz maret",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus agustus agt ags",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro nopember",
    "december dezember decembre diciembre dezembro dicembre desember",
)
# The month's number for each name, and for its first three and four letters.
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
}
# Words in a date that add nothing to it, as in "Monday, 3rd of May" and "2020年5月3日".
_FILLER = re.compile(
    r"st|nd|rd|th|of|de|[年月日년월일]|(mon|tue|tues|wed|wednes|thu|thurs|fri|sat|satur|sun)(day)?"
)

#: The parts of a date that may have a column each, with their lowest and highest value. The
#: years are the whole ones that datetime64[ns] holds.
PART_RANGES = {
    "year": (1678, 2261),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "minute": (0, 59),
}

# The years in which weather was recorded, in the calendars whose years no Gregorian record has.
_OTHER_CALENDARS = {(1270, 1500): "Iranian or the Islamic", (2440, 2620): "Thai Buddhist"}
# The most years by which Nepal's calendar is ahead of the Gregorian.
_NEPAL_AHEAD = 57

#: The two formats that may both fit the same column.
DAY_FIRST, MONTH_FIRST = "%d-%m-%Y", "%m-%d-%Y"
#: The strptime formats of dates in the standard form, in the order in which they are tried.
FORMATS = (
    *("%Y-%m-%d", DAY_FIRST, MONTH_FIRST, "%d-M%m-%Y", "M%m-%d-%Y", "%Y-M%m-%d"),
    *("%Y-%m", "%m-%Y", "M%m-%Y", "%Y-M%m", "%Y-D%j"),
)
# The usual orders of neighbouring columns that give a date, the likeliest first.
_COLUMN_ORDERS = (
    ("date",),
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("year", "month"),
    ("year", "day_of_year"),
)

_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_DAY_OR_MONTH = r"M?\d\d?"
# Without separators: "202002", "20200201" and "20200201T1300". The fourth group is the clock.
_COMPACT = re.compile(rf"({_YEAR})(0[1-9]|1[0-2])(?:([0-3]\d)[T :_]?(\d\d[\d:]*Z?)?)?(?:\.0)?")
# A date and its clock: "1.2.2020, 13:00" and "2020-02-01T13".
_WITH_CLOCK = re.compile(r"(.+?\d\.?|.+日|.+일)(?:T|,? |_)(\d\d?:\d\d.*|(?<=-\d\d[T ])\d\d)")
# Dates in the standard form, with a year of four digits and of two.
_FULL_YEAR = re.compile(
    rf"{_YEAR}(-{_DAY_OR_MONTH}){{1,2}}|{_YEAR}-D\d+|({_DAY_OR_MONTH}-){{1,2}}{_YEAR}"
)
_SHORT_YEAR = re.compile(rf"{_DAY_OR_MONTH}-{_DAY_OR_MONTH}-\d\d|M\d\d-\d\d")
# "13", "13h", "13h30", "13:30:15.5" and "1:30 p.m."
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?|h|\.0)?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?)?",
    re.IGNORECASE,
)
# An offset follows a clock or a zone's name. Elsewhere "-01" is part of the date.
_ZONE = re.compile(
    r"(?P<local>.*?:[\d:.]+(?: ?[AP]M)?|.*?(?= ?(?:Z|UTC|GMT))) ?(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)


def month_number(text: str) -> int | None:
    """Return the number of the month that a name or its abbreviation stands for, if any."""
    return _MONTH_NUMBERS.get(fold(text))


def part_number(part: str, text: str) -> int | None:
    """Read a cell as one part of a date, such as the "month". Return None if it cannot be that.

    The part is a key of `PART_RANGES`. "3", "3.0", "3月" and "March" are all month 3.
    """
    if digits := re.fullmatch(r"(\d{1,4})(?:[.,]0+|[年月日년월일])?", text):
        low, high = PART_RANGES[part]
        number = int(digits[1])
        return number if low <= number <= high else None
    return month_number(text) if part == "month" else None


def is_part(part: str, text: str) -> bool:
    """Tell whether a cell can be this part of a date, such as the "month"."""
    return part_number(part, text) is not None


def season_start(text: str) -> int | None:
    """Return the year in which a season such as "1980/81" begins, or None for any other text."""
    match = re.fullmatch(rf"({_YEAR}) ?[-–/] ?(\d\d|\d{{4}})", text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def standardise(text: str) -> tuple[str, str]:
    """Split a cell into its date, in the standard form, and its time of day, which may be "".

    >>> standardise("1 Feb. 2020 13:00")
    ('1-M02-2020', '13:00')
    """
    text = unicodedata.normalize("NFKC", text[:100])
    if compact := _COMPACT.fullmatch(text):
        return "-".join(filter(None, compact.groups()[:3])), compact[4] or ""
    match = _WITH_CLOCK.fullmatch(text)
    date, clock = match.groups() if match else (text, "")
    return _standard_date(date), clock


@lru_cache(maxsize=1024)
def _standard_date(date: str) -> str:
    """Join a date's parts by hyphens. A named month becomes "M02", and a day of the year "D032"."""
    if re.fullmatch(rf"{_YEAR}-[0-3]\d\d", date):
        return date.replace("-", "-D")
    if re.fullmatch(rf"{_YEAR}M\d\d", date):
        return date.replace("M", "-")
    parts = []
    for word in re.findall(r"\d+|[^\W\d_]+", date.lower()):
        if not _FILLER.fullmatch(word):
            month = None if word.isdigit() else month_number(word)
            parts.append(f"M{month:02}" if month else word)
    return "-".join(parts)


def looks_like_date(text: str) -> bool:
    """Tell whether the text has the form of a date, and could not as well be a measurement."""
    if len(text) > 50 or re.fullmatch(r"[-+]?(\d{0,7}|\d*[.,]\d+)", text):
        return False
    date, _ = standardise(text)
    return bool(_FULL_YEAR.fullmatch(date) or _SHORT_YEAR.fullmatch(date))


def has_short_year(text: str) -> bool:
    """Tell whether the text is a date with a year of two digits, such as "01-Jan-65"."""
    return bool(_SHORT_YEAR.fullmatch(standardise(text)[0]))


def possible_formats(text: str) -> list[str]:
    """List the strptime formats that a date ending in its year may have, to offer in a message.

    >>> possible_formats("01/02/20 13:00")
    ['%d/%m/%y %H:%M', '%m/%d/%y %H:%M']
    """
    text, _ = split_zone(text)
    parts = standardise(text)[0].split("-")
    year = "%y" if has_short_year(text) else "%Y"
    orders = [["%d", "%m", year], ["%m", "%d", year]]
    if any(part.startswith("M") for part in parts):
        # The month is named, in full or by three letters, so the numbers have only one order.
        text = re.sub(r"[^\W\d_]{3,}", lambda name: "%B" if name[0][3:] else "%b", text, count=1)
        orders = [["%d", year] if len(parts) == 3 else [year]]
    text, twelve_hours = re.subn(r"[AP]M$", "%p", text, flags=re.IGNORECASE)
    formats = []
    for order in orders:
        date_format = text
        for code in (*order, "%I" if twelve_hours else "%H", "%M", "%S"):
            date_format = re.sub(r"\d+", code, date_format, count=1)
        formats.append(date_format)
    return formats


def guess_date_columns(columns: Sequence[Sequence[str]]) -> dict[int, str]:
    """Guess from the cells of each column which neighbouring columns give the date.

    Return their meanings by position, such as ``{0: "year", 1: "month"}``, or an empty dict.
    They must start within the first 20 columns. The guess is only ever offered in a message.
    """

    def holds(meaning: str, cells: Sequence[str]) -> bool:
        if meaning == "date":
            return bool(cells) and all(map(looks_like_date, cells))
        # A thirteenth month is the year's value, and days of the year go beyond a month's.
        valid = [cell for cell in cells if (meaning, cell) != ("month", "13")]
        if meaning == "day_of_year" and all(is_part("day", cell) for cell in cells):
            return False
        return bool(valid) and all(is_part(meaning, cell) for cell in valid)

    for order in _COLUMN_ORDERS:
        for start in range(min(len(columns) - len(order) + 1, 20)):
            meanings = dict(enumerate(order, start))
            if all(holds(meaning, columns[at]) for at, meaning in meanings.items()):
                return meanings
    return {}


def other_calendar(text: str) -> str:
    """Say what to do if a text holds a year that belongs to another calendar, or else return ""."""
    years = map(int, re.findall(r"^\d{4}(?=\d{4}$)|(?<!\d)\d{4}(?!\d)", text[:100]))
    for year in years:
        for (first, last), calendar in _OTHER_CALENDARS.items():
            if first <= year <= last:
                return f"{year} may be a year of the {calendar} calendar. Convert the dates."
    return ""


def warn_of_other_calendar(times: pd.Index | None) -> None:
    """Warn if a record ends in the future, but no later than today's date in Nepal's calendar."""
    if times is not None and 1 < times[-1].year - pd.Timestamp.now().year <= _NEPAL_AHEAD:
        warn(
            f"The dates run to {times[-1].year}, and were read as Gregorian. If they are in "
            "Nepal's calendar, Bikram Sambat, whose year starts in mid-April, convert them, or "
            "the seasons are wrong. If they are no projection either, look for a mistyped year."
        )


def split_zone(text: str) -> tuple[str, int]:
    """Split off a time zone, such as "Z" or "+05:45", as seconds ahead of UTC. With none, 0."""
    if len(text) > 100 or not (zone := _ZONE.fullmatch(text)):
        return text, 0
    local, sign, hours, minutes = zone.groups("0")
    offset = 3600 * int(hours) + 60 * int(minutes)
    return local, -offset if sign == "-" else offset


def seconds_of_day(text: str) -> float | None:
    """Read "13", "1300", "1:00 PM" or "13:00:00" as seconds since midnight.

    "24:00" is the end of the day. Return None if the text is no time of day.
    """
    if digits := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)?", text):
        text = ":".join(filter(None, digits.groups()))
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + float(match["second"] or 0)
    return seconds if seconds <= 86400 else None
