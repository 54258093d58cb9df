"""The spellings of dates and times of day."""

import re
import unicodedata
from functools import lru_cache

from xsolar.io.table.headings import fold

_MONTHS = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari pebruari",
    "march marz mars marzo marco maart mrt mrz maret",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus agustus agt ags",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro nopember",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
}
_FILLER = re.compile(
    r"st|nd|rd|th|of|de|[年月日년월일]|(mon|tue|tues|wed|wednes|thu|thurs|fri|sat|satur|sun)(day)?"
)

# The years are the whole ones that datetime64[ns] holds.
PARTS = {
    "year": (1678, 2261),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "minute": (0, 59),
}

DAY_FIRST, MONTH_FIRST = "%d-%m-%Y", "%m-%d-%Y"
# These apply to what `standardise` returns.
FORMATS = (
    *("%Y-%m-%d", DAY_FIRST, MONTH_FIRST, "%d-M%m-%Y", "M%m-%d-%Y", "%Y-M%m-%d"),
    *("%Y-%m", "%m-%Y", "M%m-%Y", "%Y-M%m", "%Y-D%j"),
)

_YEAR, _PART = r"(?:1[6-9]|2[0-2])\d\d", r"M?\d\d?"
_COMPACT = re.compile(rf"({_YEAR})(0[1-9]|1[0-2])(?:([0-3]\d)[T :_]?(\d\d[\d:]*Z?)?)?(?:\.0)?")
_WITH_CLOCK = re.compile(r"(.+?\d\.?|.+日|.+일)(?:T|,? |_)(\d\d?:\d\d.*|(?<=-\d\d[T ])\d\d)")
_FULL_YEAR = re.compile(rf"{_YEAR}(-{_PART}){{1,2}}|{_YEAR}-D\d+|({_PART}-){{1,2}}{_YEAR}")
_SHORT_YEAR = re.compile(rf"{_PART}-{_PART}-\d\d|M\d\d-\d\d")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?|h|\.0)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
# An offset follows a clock or a zone's name. Elsewhere "-01" is part of the date.
_ZONE = re.compile(
    r"(?P<local>.*?:[\d:.]+(?: ?[AP]M)?|.*?(?= ?(?:Z|UTC|GMT))) ?(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)


def month_number(text: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    return _MONTH_NUMBERS.get(fold(text))


def part_number(part: str, text: str) -> int | None:
    """The year, month, day or minute that a cell gives, if it gives a possible one."""
    digits = re.fullmatch(r"(\d{1,4})(?:[.,]0+|[年月日년월일])?", text)
    number = int(digits[1]) if digits else month_number(text) if part == "month" else None
    low, high = PARTS[part]
    return number if number is not None and low <= number <= high else None


def is_part(part: str, text: str) -> bool:
    return part_number(part, text) is not None


def season_start(text: str) -> int | None:
    """The year in which a season such as "1980/81" or "1999-2000" begins."""
    match = re.fullmatch(rf"({_YEAR}) ?[-–/] ?(\d\d|\d{{4}})", text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def standardise(text: str) -> tuple[str, str]:
    """Split off the time of day, and respell the date: "1 Feb. 2020" becomes "1-M02-2020"."""
    text = unicodedata.normalize("NFKC", text[:100])
    if compact := _COMPACT.fullmatch(text):
        return "-".join(filter(None, compact.groups()[:3])), compact[4] or ""
    match = _WITH_CLOCK.fullmatch(text)
    date, clock = match.groups() if match else (text, "")
    return _respell(date), clock


@lru_cache(maxsize=1024)
def _respell(date: str) -> str:
    if re.fullmatch(rf"{_YEAR}-[0-3]\d\d", date):
        return date.replace("-", "-D")
    parts = [
        f"M{month:02}" if not part.isdigit() and (month := month_number(part)) else part
        for part in re.findall(r"\d+|[^\W\d_]+", date.lower())
        if not _FILLER.fullmatch(part)
    ]
    return "-".join(parts)


def looks_like_date(text: str) -> bool:
    """Whether the text has the form of a date, and could not as well be a measurement."""
    if len(text) > 50 or re.fullmatch(r"[-+]?(\d{0,7}|\d*[.,]\d+)", text):
        return False
    date, _ = standardise(text)
    return bool(_FULL_YEAR.fullmatch(date) or _SHORT_YEAR.fullmatch(date))


def has_short_year(text: str) -> bool:
    return bool(_SHORT_YEAR.fullmatch(standardise(text)[0]))


def possible_formats(text: str) -> list[str]:
    """The strftime formats that a date ending in its year may have, for a message."""
    text, _ = split_zone(text)
    parts = standardise(text)[0].split("-")
    year = "%y" if has_short_year(text) else "%Y"
    orders = [["%d", "%m", year], ["%m", "%d", year]]
    if any(part.startswith("M") for part in parts):
        text = re.sub(r"[^\W\d_]{3,}", lambda name: "%B" if name[0][3:] else "%b", text, count=1)
        orders = [["%d", year] if len(parts) == 3 else [year]]
    text, twelve_hours = re.subn(r"[AP]M$", "%p", text, flags=re.IGNORECASE)
    formats = []
    for order in orders:
        form = text
        for code in (*order, "%I" if twelve_hours else "%H", "%M", "%S"):
            form = re.sub(r"\d+", code, form, count=1)
        formats.append(form)
    return formats


def split_zone(text: str) -> tuple[str, int]:
    """Split off a time zone, such as "Z" or "+05:45", as seconds ahead of UTC."""
    if len(text) > 100 or not (zone := _ZONE.fullmatch(text)):
        return text, 0
    local, sign, hours, minutes = zone.groups("0")
    offset = 3600 * int(hours) + 60 * int(minutes)
    return local, -offset if sign == "-" else offset


def seconds_of_day(text: str) -> float | None:
    """Read "13", "1300", "1:00 PM" or "13:00:00". "24:00" is the end of the day."""
    if not (match := _CLOCK.fullmatch(re.sub(r"^(\d\d?)(\d\d)(\d\d)?$", _with_colons, text))):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + float(match["second"] or 0)
    return seconds if seconds <= 86400 else None


def _with_colons(digits: re.Match[str]) -> str:
    return ":".join(filter(None, digits.groups()))
