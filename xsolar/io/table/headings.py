"""Names, units and descriptions of columns, from the header and from a legend."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Sequence
from functools import lru_cache
from itertools import chain, repeat
from typing import NamedTuple

from xsolar.inputs.names.headings import unit_in_name

# Enough to tell a unit from prose. What a unit means is decided where it is converted.
_UNIT_WORD = re.compile(
    r"[kmg]?(j|wh?)(c?m)?|k?cal|ly|langleys?|(mega|kilo)?(joules?|watts?)"
    r"|[kcm]?m|(milli|centi)?met(er|re)s?|in|inch(es)?|ft|feet|k?g|[uµμ]?mol"
    r"|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|uur|jam|horas?|heures?|std|stunden|d|days?"
    r"|[cfk]|deg[cfk]?|degrees?|grad(en|os)?|cel[sc]ius|centigrade|fahrenheit|kelvin"
    r"|pct|percents?|procent(en)?|o[ck]tas?|octants|eighths|achtsten|tenths|fraction"
    r"|[hk]?pa|mb|m?bar|kt|knots|mph|kph"
)
_RESPELLED = {r"jam|horas?|heures?|stunden": "h", r"(deg\w*\.? )?celcius": "degC"}
_JOINING_WORDS = {"per", "of", "square", "sq"}
_STATISTIC = re.compile(r"(max(imum)?|minimum|mean|avg|average|total|sum|obs(erved)?)\.?", re.I)

_BRACKETS = re.compile(r"[(\[（［]((?:[^()\[\]（）［］]|\([^()]*\))*)[)\]）］]")
# Without brackets only a sign makes a unit: the "min" of "T min" is not minutes.
_BARE_UNIT = re.compile(r"(?:,? in |[,/]? |[,_]|(?=[°º℃%]))(?=.*[°º℃%/])")


class Heading(NamedTuple):
    written: str
    name: str
    unit: str = ""
    description: str = ""


def is_unit(text: str) -> bool:
    """Whether the text reads as a unit, such as "0.1 hour", "MJ/m²" or "1/10"."""
    text = unicodedata.normalize("NFKC", re.sub(r"º|\bo(?=[CF]\b)", "°", text)).lower()
    words = set(re.findall(r"[^\W\d_]+", text)) - _JOINING_WORDS
    if re.search(r"[=<>:]", text) or not all(map(_UNIT_WORD.fullmatch, words)):
        return False
    factor = re.match(r"[\d.,]*", text)
    if factor and factor[0].strip("0.,") not in ("", "1"):
        return False
    return bool(words) or text in ("%", "1 %", "°", "1/8", "1/10")


def is_statistic(text: str) -> bool:
    """Whether the text is a word such as "max" or "mean", beside which "min" is no unit."""
    return bool(_STATISTIC.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """Split "Sunshine (h)" or "Tmax °C" into name and unit. The unit may be empty."""
    for match in _BRACKETS.finditer(heading):
        inside = match[1].strip().removeprefix("in ")
        before, after = heading[: match.start()].rstrip(" _,"), heading[match.end() :]
        # A closing bracket counts even if unknown: refused later is better than assumed.
        if before and (not after or (is_unit(inside) and inside != "min")):
            if is_statistic(inside):
                break
            return before + after, inside
    for match in _BARE_UNIT.finditer(heading, max(len(heading) - 60, 0)):
        name, unit = heading[: match.start()], heading[match.end() :]
        if name and is_unit(unit) and not re.match(r"min\b", unit, re.I):
            return name, unit
    return heading, ""


def unit_within(description: str) -> str:
    """The last unit in brackets, because a legend in two languages ends in English."""
    inside = [text.partition(",")[0].strip() for text in _BRACKETS.findall(description)]
    candidates = [re.sub(r".*\bin (?=.)", "", text) for text in inside]
    candidates = [*re.findall(r"\b(?:in|IN) ([^()]+?)\.?$", description), *candidates]
    return next(filter(is_unit, reversed(candidates)), "")


def read_headings(
    header: Sequence[str],
    units: Sequence[str] = (),
    describe: Callable[[str], tuple[str, str]] = lambda name: ("", ""),
) -> list[Heading]:
    """Give each column a distinct name that NetCDF accepts, and its unit where one is stated.

    `describe` gives the description and the unit that the legend has for a name.
    """
    split = [split_unit(written) for written in header]
    shared = Counter(name for name, _ in split)
    lower_case = set(map(str.lower, header))
    headings: dict[str, Heading] = {}
    repeats: Counter[str] = Counter()
    for written, (name, unit), below in zip(header, split, chain(units, repeat("")), strict=False):
        if unit.lower() == "min" and f"{name} (max)".lower() in lower_case:
            name, unit = written, ""
        elif shared[name] > 1:
            name = written
        description, stated = describe(name)
        unit = unit or _unbracketed(below) or stated or unit_in_name(name)
        unit = next((new for old, new in _RESPELLED.items() if re.fullmatch(old, unit, re.I)), unit)
        name = netcdf_name(name) or f"column_{len(headings) + 1}"
        repeats[name] += 1
        name = distinct_name(name, headings, repeats[name])
        headings[name] = Heading(written, name, unit, description)
    return list(headings.values())


def distinct_name(name: str, taken: Container[str], number: int = 1) -> str:
    """Number a name that is taken: flag, flag_2, flag_3."""
    while (candidate := f"{name}_{number}" if number > 1 else name) in taken:
        number += 1
    return candidate


def _unbracketed(cell: str) -> str:
    match = _BRACKETS.fullmatch(cell)
    unit = match[1].strip() if match else cell
    return unit if unit.strip("-") else ""


def netcdf_name(name: str) -> str:
    name = re.sub(r"^(?=[\x00-\x7f])\W", r"_\g<0>", name.replace("/", "_"))
    return name.encode()[:240].decode(errors="ignore").rstrip()


# Each list runs from the surest name to the least sure.
_NAMES = {
    "date": """date datetime timestamp yyyymmdd aaaammjj jjjjmmtt yyyymm aaaamm yearmonth dates
        representativtdygn representativmanad datum messdatum fecha data tanggal tarih дата 日期
        年月日 일자 일시 날짜 time validtime yeardoy yrday obendtime obtime obdate""",
    "year": "year yr yyyy yy ano anno annee an jahr jaar tahun год 年 년 years thn",
    "month": "month months mon mo mm mes mese mois monat maand bulan месяц 月 월 mth bln",
    "day": "day dy dd dia giorno jour tag dag hari день 日 일 date tgl tanggal",
    "day_of_year": "doy dayofyear yday jday julianday",
    "hour": "hour hh hora ora heure stunde uur uhrzeit час 時 时 시간 time hhmm hrmn hr tid",
    "minute": "minute minuto mi mn min mm",
    "period": "obhourcount",
    "variable": """element elements elem elementid elementname egelabbreviation parameter parameters
        param variable variables parametre parametro elemento unsur datatype""",
    "unit": "unit units unite unidad unidade einheit satuan",
    "station": """stationid stationsid stationcode stationnumber stationno stationabbr stnid staid
        stn siteid sitecode numposte codigo codigoestacao indicativo 지점번호 区站号 站号 wmoid wmo
        station stationlocation site estacion estacao stazione 지점 location locationid
        bureauofmeteorologystationnumber stationsnummer klimatnummer idwmo insi egghid ghid""",
    "station_name": """stationname sitename name nombre nome nom nomusuel naam 지점명 站名 staname
        stationsnamn namastasiun""",
    "latitude": """latitude lat latitud latitudine breite geobreite широта 纬度 緯度 위도 lintang
        wthlat xlat geogr2""",
    "longitude": """longitude lon long lng longitud longitudine lange geolaenge долгота 经度 経度
        경도 bujur wthlong xlong geogr1""",
    "elevation": """elevation altitude elev alt alti altitud stationheight stationshoehe hoogte 海拔
        標高 고도 elevasi hojd welev hght hgth""",
}
_TIME = ("date", "year", "month", "day", "day_of_year", "hour")
# In a station list every column describes the station, so one word of its name is enough.
_WORDS = {
    "latitude": {"latitude", "lat"},
    "longitude": {"longitude", "lon", "long", "lng"},
    "elevation": {"elevation", "altitude", "elev", "alt", "height"},
}

_VALUE_NAMES = {
    *("", "x", "v", "d", "m", "val", "value", "values", "datavalue", "obsvalue"),
    *("valor", "valeur", "valore", "wert", "waarde", "nilai"),
}

MEANINGS = tuple(_NAMES)


def fold(name: str) -> str:
    """Reduce a name to its letters and digits, without case or accents."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(filter(str.isalnum, letters))


_RANKS = {
    meaning: {fold(name): rank for rank, name in enumerate(names.split())}
    for meaning, names in _NAMES.items()
}
_TIME_NAMES = {name for meaning in _TIME for name in _RANKS[meaning]}


@lru_cache(maxsize=20_000)
def _key(name: str) -> str:
    """Fold a name, without its time zone and without the Chinese before "/Year"."""
    return fold(re.sub(r"(?i)[ _](utc|gmt|lst|local)$|^[^\x00-\u2e7f]+[/_](?=[a-z])", "", name))


def names_time(name: str) -> bool:
    """Whether a cell is the name of a time column."""
    return _key(name) in _TIME_NAMES


def names_value(name: str) -> bool:
    """Whether a name says only that there are values, and not what they are."""
    return _key(name) in _VALUE_NAMES


def candidates(meaning: str, names: Sequence[str]) -> list[int]:
    """The positions of the names that have this meaning, the surest first."""
    ranks = _RANKS[meaning]
    keys = list(map(_key, names))
    return sorted(
        (at for at, key in enumerate(keys) if key in ranks), key=lambda at: ranks[keys[at]]
    )


def loose_candidates(meaning: str, names: Sequence[str]) -> list[int]:
    """The positions of the names that mention this coordinate, the shortest first."""
    words = [set(re.findall(r"[a-z]+", name.lower())) for name in names]
    found = (at for at in range(len(names)) if words[at] & _WORDS.get(meaning, set()))
    return sorted(found, key=lambda at: len(words[at]))
