"""The last way to find a role: by an ordinary heading, if the units agree with it.

Whatever is in doubt gets no role and raises no error. It can be offered to the user as a guess.
"""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import lru_cache

import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import units

# The roles that ordinary headings, such as "Max Temp" or "Sunshine Hours", stand for.
#
# A heading is read word by word, and has a role only if every word is known. So "Net radiation",
# "Wet bulb temperature" and "RH 9am" have none, without a list of all that can go wrong.


# What a word says, and its spellings. Those after a bar are the codes of providers.
_SPELLINGS = {
    "radiation": """radiation rad irradiation irradiance exposure solar global globale shortwave
        solrad ghi gsr rs rg sr swdown rayonnement radiacion radiacao radiazione solaire radiasi
        strahlung globalstrahlung straling irradians 일사합 일사량 合計全天日射量 | srad radn slr
        allskysfcswdwn gre000d0 fgstrahl glbliradamt irrad""",
    "sun": """sunshine sun sunhours sunhrs sunhr ssh ssd bss bssh ss ensoleillement heliofania
        brillo brilho eliofania shine sonnenscheindauer zonneschijnduur solskenstid penyinaran
        일조합 일조시간 日照時間 日照时数 | tsun sre000d0 sdk sdstrahl""",
    "insolation": "insolation insolacion insolacao",
    "temperature": """temperature temperatures temp t ta tc tair airtemp tavg tave tmed tmean tmoy
        temperatura temperatur temperatuur suhu lufttemperatur 평균기온 平均気温 |
        t2m tre200d0 tmk""",
    "temperature max": """tmax maxt maxtemp tempmax tx hochsttemperatur maximumtemperatuur 최고기온
        最高気温 最高气温 | tmpmax tre200dx txk""",
    "temperature min": """tmin mint mintemp tempmin tn tiefsttemperatur minimumtemperatuur 최저기온
        最低気温 最低气温 | tmpmin tre200dn tnk""",
    "max": "max maximum maxi maxima maximale maximales massima maksimum highest",
    "min": "min minimum mini minima minimale minimales lowest",
    "soil": "soil",
    "humidity": """humidity hum rh relhum rhmean humidite humedad umidade vochtigheid kelembapan
        kelembaban luftfuktighet luftfeuchtigkeit feuchte umidita 평균습도 相对湿度 |
        rhum rh2m ure200d0 upm""",
    "humidity max": "rhmax",
    "cloud": """cloud cloudiness cloudcover nebulosite nebulosidade nubosidad bewolking bewolkung
        평균전운량 | cc nto000d0""",
    "rain": """rain rainfall precipitation precip prec prcp ppt rf rr pluie precipitations lluvia
        precipitacion precipitacao chuva niederschlag neerslag hujan nederbordsmangd pluviometrie
        precipitazione pioggia 일강수량 降水量 | prectot prectotcorr rre150d0 rsk drf""",
    "": """daily monthly mean avg average ave total tot sum amount amt duration dur cover air dry
        bulb relative rel bright horizontal incoming measured observed actual data of the 2m 24hr
        de d la du do da del van duree moyenne moy media diaria relativa relativ relatieve ar aire
        bulbo seco horaria horario etmaalgemiddelde etmaalsom curah lama lamanya matahari rata udara
        | cs wmo""",
}
_MEANINGS = {
    unicodedata.normalize("NFKD", word): meaning.split()
    for meaning, words in _SPELLINGS.items()
    for word in words.replace("|", "").split()
}
# Only beside a temperature, since "Low cloud" and "High Wycombe" are no extremes.
_EXTREMES = {"high": "max", "hi": "max", "low": "min", "lo": "min"}
# Where there are two roles, the units decide.
_ROLES = {
    "radiation": ("radiation",),
    "insolation": ("radiation", "sunshine"),
    "radiation sun": ("radiation", "sunshine"),
    "sun": ("sunshine",),
    "max temperature": ("tmax",),
    "max": ("tmax",),
    "min temperature": ("tmin",),
    "min": ("tmin",),
    "temperature": ("tmean",),
    "soil temperature": ("soil_temperature",),
    "humidity": ("humidity",),
    "humidity max": ("humidity_max",),
    "cloud": ("cloud",),
    "rain": ("precipitation",),
}
_TEMPERATURES = "tmax tmin tmean soil_temperature"
# Units that are written as words of a heading, and the roles that they can go with.
_UNITS = {
    r"hours?|hrs?|h": ("h", "sunshine"),
    r"minutes|mins?": ("min", "sunshine"),
    r"(deg ?)?c|celsius": ("degC", _TEMPERATURES),
    r"(deg ?)?f|fahrenheit": ("degF", _TEMPERATURES),
    r"mm": ("mm", "precipitation"),
    r"inch(es)?": ("inch", "precipitation"),
    r"pct|percent": ("%", "humidity humidity_max cloud"),
    r"mj( ?m ?2)?": ("MJ m-2", "radiation"),
    r"mj ?m ?2 ?(day|d)( 1)?": ("MJ m-2 d-1", "radiation"),
    r"k ?wh ?m ?2": ("kWh m-2", "radiation"),
    r"k ?wh ?m ?2 ?(day|d)( 1)?": ("kWh m-2 d-1", "radiation"),
    r"w( ?m ?2)?": ("W m-2", "radiation"),
}
_ANOTHER_QUANTITY = re.compile(
    r"\b(net|diffuse|direct|reflected|clear|clearsky|longwave|extraterrestrial|toa|uv|par|dew|wet"
    r"|grass|soil|water|sea|wind|pressure|possible|anomaly|flag|quality|attributes|days|time"
    r"|potential|skin|virtual|ocean|snow|ice|canopy|leaf|panel|logger|module|indoor)\b"
)


def _words(heading: str) -> list[str]:
    """Split "AirTC_Max" into air, tc and max."""
    text = unicodedata.normalize("NFKD", heading[:200])
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", text)
    if (whole := "".join(words).lower()) in _MEANINGS:
        return [whole]
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(words)).lower().split()
    of_temperature = any(_MEANINGS.get(word) == ["temperature"] for word in words)
    return [_EXTREMES.get(word, word) for word in words] if of_temperature else words


def _roles(words: list[str]) -> tuple[str, ...]:
    if not all(word in _MEANINGS for word in words):
        return ()
    meanings = {meaning for word in words for meaning in _MEANINGS[word]}
    return _ROLES.get(" ".join(sorted(meanings)), ())


@lru_cache(maxsize=4096)
def _read(heading: str) -> tuple[tuple[str, ...], str]:
    words = _words(heading)
    if roles := _roles(words):
        return roles, "h" if words[0] in ("sunhours", "sunhrs", "sunhr") else ""
    if any(word in _MEANINGS for word in words):
        for pattern, (unit, fitting) in _UNITS.items():
            rest = re.sub(rf"\b({pattern})\b", "", " ".join(words), count=1).split()
            if roles := tuple(role for role in _roles(rest) if role in fitting.split()):
                return roles, unit
    return (), ""


def unit_in_name(heading: str) -> str:
    """The unit that "Sunshine Hours" or "tmax_C" states, or "" if the heading has no role."""
    return _read(heading)[1]


@lru_cache(maxsize=4096)
def roles_of(heading: str, description: str = "") -> tuple[str, ...]:
    """The roles that a heading may stand for, given units that agree.

    The description counts where the heading is a code. It may be in two languages.
    """
    texts = [re.split(r"[(\[]", text)[0] for text in description.split(" / ")]
    described = next(filter(None, (_read(text)[0] for text in texts)), ())
    named = _read(heading)[0]
    # The net radiation of some loggers is called "Rs", and only their legend says so.
    if any(
        not roles and _is_another(t) for roles, t in [(named, heading), (described, description)]
    ):
        return ()
    if named == ("tmean",) and (extreme := re.match(r"(?i)\W*(max|min)", description)):
        return (f"t{extreme[1].lower()}",)
    return described if described not in ((), ("tmean",)) else named or described


def _is_another(text: str) -> bool:
    return bool(_ANOTHER_QUANTITY.search(" ".join(_words(text))))


@lru_cache(maxsize=4096)
def mention(text: str) -> tuple[tuple[str, ...], str, str]:
    """The roles that some words of a text stand for, those words, and the others.

    This is a guess: "Kano_tmax" gives tmax, and so does "Tmax at 5 cm".
    """
    words = re.findall(r"[^\W_]+", text[:200])
    if _is_another(text):
        return (), "", text
    known = [word for word in words if all(part in _MEANINGS for part in _words(word))]
    others = [word for word in words if word not in known]
    roles = _read(" ".join(known))[0] if len("".join(known)) > 1 else ()
    return (roles, " ".join(known), "_".join(others)) if roles else ((), "", text)


def hinted(ds: xr.Dataset, role: str) -> list[Hashable]:
    """The variables whose heading has to do with a role, and of which CF says nothing."""
    return [
        name
        for name, variable in ds.data_vars.variables.items()
        if role in (*_named_roles(ds, name), *mention(str(name))[0])
        and "standard_name" not in variable.attrs
        and variable.dtype.kind in "fiu"
    ]


def named(ds: xr.Dataset, names: Sequence[Hashable], role: str) -> list[Hashable]:
    """Those of these variables whose whole heading stands for the role."""
    return [
        name
        for name in names
        if role in _named_roles(ds, name)
        # Daymet's srad, in watts, is a mean over the hours of daylight only.
        and not (str(name).lower() == "srad" and _units(ds, name).lower().startswith("w"))
    ]


def sure(
    ds: xr.Dataset, names: Sequence[Hashable], role: str, quantity: units.Quantity
) -> list[Hashable]:
    """The one of these variables whose heading and units give it the role, if only one's do."""
    found = [
        name
        for name in named(ds, names, role)
        if (conversion := _conversion(ds, name, quantity))
        and not _may_be_monthly_rain(ds, name, role, conversion)
    ]
    return found if len(found) == 1 else []


def guess(
    ds: xr.Dataset, names: Sequence[Hashable], role: str, quantity: units.Quantity
) -> tuple[str, str] | None:
    """The likeliest of these variables for a role, with its own units or else the usual ones."""
    for name in sorted(names, key=lambda name: role not in _named_roles(ds, name)):
        stated, conversion = _units(ds, name), _conversion(ds, name, quantity)
        if conversion and _may_be_monthly_rain(ds, name, role, conversion):
            return str(name), f"{stated}/month"
        if conversion:
            return str(name), stated
        if not stated and len(_named_roles(ds, name)) < 2:
            return str(name), unit_in_name(str(name)) or quantity.unit
    return None


def _named_roles(ds: xr.Dataset, name: Hashable) -> tuple[str, ...]:
    return roles_of(str(name), str(ds.variables[name].attrs.get("long_name", "")))


def _units(ds: xr.Dataset, name: Hashable) -> str:
    return str(ds.variables[name].attrs.get("units", "")).strip()


def _conversion(
    ds: xr.Dataset, name: Hashable, quantity: units.Quantity
) -> units.Conversion | None:
    try:
        return units.conversion(stated, quantity, "") if (stated := _units(ds, name)) else None
    except InputError:
        return None


def _may_be_monthly_rain(
    ds: xr.Dataset, name: Hashable, role: str, conversion: units.Conversion
) -> bool:
    """A month's total of rain could pass for a day's, which that of sunshine could not."""
    variable = ds.variables[name]
    if role != "precipitation" or conversion.per != "step" or "cell_methods" in variable.attrs:
        return False
    starts = [ds.indexes[dim][:3] for dim in variable.dims if dim in ds.indexes]
    months = [list(index.month) for index in starts if hasattr(index, "month")]
    return "month" in variable.dims or any(len(set(m)) == len(m) > 1 for m in months)
