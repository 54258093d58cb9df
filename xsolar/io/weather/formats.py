"""Lay a site out as DSSAT, APSIM or PCSE reads it, and write the file."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xsolar._version import __version__
from xsolar.advice import Placeholder, call
from xsolar.errors import InputError, OneWarning, SolarError, listing, warn
from xsolar.io.replacement import replacing
from xsolar.io.weather import header
from xsolar.io.weather.site import Column, Site, gather, one_station
from xsolar.workflows.fill import fill
from xsolar.workflows.predict.estimators import Source

#: DSSAT reads so many columns, and so many characters of a line.
_DSSAT_COLUMNS, _DSSAT_WIDTH = 25, 120

#: Outside these years, DSSAT or xsolar would give a year of two digits the wrong century.
_TWO_DIGIT_YEARS = 1969, 2035

#: FAO-56's wind at 2 m where none is measured, in m s-1, and its Ångström coefficients.
_USUAL_WIND, _ANGSTROM = 2.0, (0.25, 0.5)

#: The days' values by heading.
Table = dict[str, np.ndarray]


def _texts(values: np.ndarray, missing: str, least: int = 1) -> list[str]:
    """Write numbers with the fewest decimals from ``least`` to 5 that keep them, or else 2."""
    known = values[np.isfinite(values)]
    exact = (d for d in range(least, 6) if np.allclose(known.round(d), known, 2e-7, 1e-9))
    decimals = next(exact, 2) if known.size else least
    if decimals > 3 and len(known) and abs(known).max() >= 10:
        decimals = 2  # these are the digits of single precision, and not of a measurement
    return [
        f"{x + 0.0:.{decimals}f}" if math.isfinite(x) else missing for x in values.round(decimals)
    ]


def _radiation(site: Site, scale: float, decimals: int) -> np.ndarray:
    """Return the radiation times ``scale``, with the estimates rounded to so many decimals."""
    values = site.weather["radiation"] * scale
    is_new = site.is_estimated & ~np.isin(site.day_codes, site.header.estimated)
    return np.where(is_new, values.round(decimals), values)


def _plain(text: str) -> str:
    """Make one line of ASCII, without the signs that start a comment or part statements."""
    return " ".join(re.sub(r"[^ -~]|[!=;]", " ", text).split())


def _word(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_") or "other"


def _comments(site: Site) -> list[str]:
    """Say which days' radiation is an estimate."""
    count = f"{site.is_estimated.sum()} of {site.dates.size}"
    lead = f"Written by xsolar {__version__}. The radiation of {count} days is an estimate."
    return [lead, *header.describe_estimates(site.day_codes[site.is_estimated])]


def _wind_at_2_m(site: Site) -> np.ndarray:
    """Return the wind in m s-1, brought down to 2 m by FAO-56's equation 47 if it is higher."""
    if site.wind_height in (None, 2):
        return site.weather["wind"]
    return site.weather["wind"] * 4.87 / np.log(67.8 * (site.wind_height or 2) - 5.42)


def _passed_on(site: Site, model: str, known: Mapping[str, tuple[str, float]]) -> dict[str, Column]:
    """Return the columns beside the four that every model needs, by heading.

    A Dataset that was read from this ``model``'s file keeps all its columns as they are. Of any
    other, the weather that is ``known`` to the model is written, under its heading and times its
    factor.
    """
    if site.header.model == model:
        return {_word(name): column for name, column in site.others.items()}
    return {
        heading: Column(site.weather[meaning] * factor, "", meaning)
        for meaning, (heading, factor) in known.items()
        if meaning in site.weather
    }


def _warn_of_the_rest(site: Site, model: str, used: Iterable[str]) -> None:
    """Name the variables that the file has no place for, given the meanings that it ``used``."""
    meanings = set(used)
    rest = [name for name, column in site.others.items() if column.meaning not in meanings]
    if rest and site.header.model != model:
        warn(
            f"{model}'s file does not get {listing(map(repr, rest))}. The format has no such "
            "column, or else the variable's name or units are not known."
        )


def _aligned(columns: Mapping[str, list[str]], *more_headings: list[str]) -> list[str]:
    """Return the lines of a table whose cells end below their headings, in columns of 6 or more."""
    rows = [list(columns), *more_headings, *zip(*columns.values(), strict=True)]
    widths = [max(5, *map(len, cells)) for cells in zip(*rows, strict=True)]
    return [" ".join(map(str.rjust, row, widths)) for row in rows]


def _needs_four_digits(years: pd.Index) -> bool:
    """Tell whether two digits would give any of these years the wrong century, or are to come."""
    first, last = _TWO_DIGIT_YEARS
    return years.min() < first or years.max() > min(last, pd.Timestamp.today().year)


def _dssat(site: Site) -> list[str]:
    """Return the lines of a .WTH file. DSSAT finds each value below the end of its heading."""
    weather, stated = site.weather, site.header
    known = {
        "dew_point": ("DEWP", 1.0),
        "wind": ("WIND", 86.4),  # km d-1
        "humidity": ("RHUM", 1.0),
        "vapour_pressure": ("VAPR", 1.0),
    }
    table = {"SRAD": _radiation(site, 1, 1), "TMAX": weather["tmax"], "TMIN": weather["tmin"]}
    table["RAIN"] = weather["precipitation"]
    extras = _passed_on(site, header.DSSAT, known)
    table |= {name: column.values for name, column in extras.items() if name not in table}
    _warn_of_the_rest(site, header.DSSAT, known)

    kept = dict(stated.constants) if stated.model == header.DSSAT else {}
    title, years = kept.pop("title", f"*WEATHER DATA : {site.name}"), site.dates.year
    # A title that starts with $ tells DSSAT 4.8 that the years have four digits.
    is_long = title[0] == "$" or (stated.model != header.DSSAT and _needs_four_digits(years))
    dates = [f"{code:07}" if is_long else f"{code % 100_000:05}" for code in site.day_codes]
    columns = {"@  DATE" if is_long else "@DATE": dates}
    days = _aligned(columns | {name: _texts(values, "-99.0") for name, values in table.items()})
    if len(table) >= _DSSAT_COLUMNS or len(days[0]) > _DSSAT_WIDTH:
        raise InputError(f"DSSAT reads {_DSSAT_WIDTH} characters of a line. Drop some variables.")

    temperatures = site.temperature_constants()
    if temperatures is None:
        warn("TAV and AMP need temperatures in all twelve months, so DSSAT will use its defaults.")
    numbers = {"LAT": site.latitude, "LONG": site.longitude, "ELEV": site.elevation}
    numbers |= zip(("TAV", "AMP"), np.round(temperatures or (np.nan, np.nan), 1), strict=True)
    numbers |= {"REFHT": stated.number("refht") or np.nan}
    numbers |= {"WNDHT": site.wind_height or stated.number("wndht") or np.nan}
    constants = {"@ INSI": kept.pop("INSI", _word(site.name or "SITE").upper())[:4].ljust(4, "_")}
    for name, value in numbers.items():
        least = {"LAT": 3, "LONG": 3, "ELEV": 0}.get(name, 1)
        text = f"{value:.{least}f}" if math.isfinite(value) else "-99"
        constants[name] = text.rjust(8) if least == 3 else text
    aliases = ("WTHLAT", "WTHLONG", "WELEV", "TAMP")
    constants |= {
        _word(n): _word_or_number(x) for n, x in kept.items() if n not in (*numbers, *aliases)
    }
    return [
        ("$" if is_long else "*") + _plain(title[1:]),
        *(f"! {comment}" for comment in _comments(site)),
        "",
        *_aligned({name: [text] for name, text in constants.items()}),
        *days,
    ]


def _word_or_number(text: str) -> str:
    return _plain(text).replace(" ", "_") or "-99"


def _apsim(site: Site) -> list[str]:
    """Return the lines of a .met file: constants, headings, units and days, parted by spaces."""
    weather, stated = site.weather, site.header
    if (temperatures := site.temperature_constants()) is None:
        raise InputError(
            "APSIM needs tav and amp, which come from the temperatures of all twelve months. Use a "
            "record of a year or more."
        )
    if "wind" in weather:
        site = site._replace(weather=weather | {"wind": _wind_at_2_m(site)})
    known = {
        "vapour_pressure": ("vp", 10.0),
        "wind": ("wind", 1.0),
        "humidity": ("rh", 1.0),
        "dew_point": ("dewp", 1.0),
        "sunshine": ("sunshine", 1.0),
    }
    units = {"vp": "hPa", "wind": "m/s", "rh": "%", "dewp": "oC", "sunshine": "h"}
    table = {
        "radn": Column(_radiation(site, 1, 1), "MJ/m^2", ""),
        "maxt": Column(weather["tmax"], "oC", ""),
        "mint": Column(weather["tmin"], "oC", ""),
        "rain": Column(weather["precipitation"], "mm", ""),
    }
    for name, column in _passed_on(site, header.APSIM, known).items():
        is_converted = stated.model != header.APSIM
        table.setdefault(name, column._replace(units=units[name]) if is_converted else column)
    _warn_of_the_rest(site, header.APSIM, known)

    columns = {"year": list(map(str, site.dates.year)), "day": list(map(str, site.dates.dayofyear))}
    for name, column in table.items():
        columns[name] = _texts(column.values, "NaN", least=1 if column.units else 0)
    if "code" in columns:
        # SILO's code has a digit for each of six columns, and so keeps its leading zeros.
        columns["code"] = [text.zfill(6) if text.isdigit() else text for text in columns["code"]]
    unit_row = ["()", "()", *(f"({_plain(c.units).replace(' ', '.')})" for c in table.values())]

    constants = {
        "latitude": (site.latitude, "DECIMAL DEGREES"),
        "longitude": (site.longitude, "DECIMAL DEGREES"),
        "elevation": (site.elevation, "m"),
        "tav": (round(temperatures[0], 4 if stated.number("tav") else 2), "oC"),
        "amp": (round(temperatures[1], 4 if stated.number("amp") else 2), "oC"),
    }
    lines = [f"{n} = {x:.8g} ({unit})" for n, (x, unit) in constants.items() if math.isfinite(x)]
    kept = stated.constants if stated.model == header.APSIM else {}
    lines += [f"{_word(n)} = {_plain(x)}" for n, x in kept.items() if n.lower() not in constants]
    named = [f"!station = {_plain(site.name)}"] if site.name else []
    comments = [f"!{comment}" for comment in _comments(site)]
    return ["[weather.met.weather]", *named, *comments, *lines, "", *_aligned(columns, unit_row)]


def _saturation(temperature: np.ndarray) -> np.ndarray:
    """Return the saturation vapour pressure in kPa at a temperature in °C (FAO-56, equation 11)."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def _vapour_pressure(site: Site) -> tuple[np.ndarray, str]:
    """Return the vapour pressure in kPa from the best of FAO-56's sources, and that one's key."""
    weather = {name: x for name, x in site.weather.items() if np.isfinite(x).any()}
    if "vapour_pressure" in weather:
        return weather["vapour_pressure"], "vapour_pressure"
    if "dew_point" in weather:
        return _saturation(weather["dew_point"]).round(3), "dew_point"
    lowest, highest = (_saturation(site.weather[name]) for name in ("tmin", "tmax"))
    if "humidity" in weather:
        return (weather["humidity"] / 100 * (lowest + highest) / 2).round(3), "humidity"
    return lowest.round(3), "tmin"


def _pcse(site: Site) -> list[str]:
    """Return the lines of a file for PCSE's ``CSVWeatherDataProvider``."""
    weather, stated = site.weather, site.header
    needed = {"longitude": site.longitude, "elevation": site.elevation}
    if lacking := {role: Placeholder("<number>") for role, x in needed.items() if math.isnan(x)}:
        raise InputError(
            f"PCSE needs the {' and the '.join(lacking)}. Use " + call("declare", **lacking) + "."
        )
    vapour, source = _vapour_pressure(site)
    has_wind = np.isfinite(weather.get("wind", np.nan)).any()
    assumed = []
    if source == "tmin":
        assumed.append("VAP is that of saturation at TMIN, for lack of humidity.")
    if not has_wind:
        assumed.append(f"WIND is set to {_USUAL_WIND:g} m s-1, for lack of wind with its units.")
    if assumed:
        warn(" ".join(assumed))
    table = {
        "IRRAD": _radiation(site, 1000, 0),
        "TMIN": weather["tmin"],
        "TMAX": weather["tmax"],
        "VAP": vapour,
        "WIND": _wind_at_2_m(site) if has_wind else np.full(site.dates.size, _USUAL_WIND),
        "RAIN": weather["precipitation"],
        "SNOWDEPTH": np.full(site.dates.size, np.nan),
    }
    for name, column in _passed_on(site, header.PCSE, {}).items():
        if name == "SNOWDEPTH" or name not in table:
            unit = "" if name in table or not column.units else f" ({_plain(column.units)})"
            table[name + unit.replace(",", " ")] = column.values
    _warn_of_the_rest(site, header.PCSE, ["wind", source])
    _warn_of_gaps({"VAP": table["VAP"], "WIND": table["WIND"]})

    kept = stated.constants if stated.model == header.PCSE else {}
    description = kept.get("Description", "").partition("Written by xsolar")[0]
    texts = {"Country": "", "Station": site.name, "Source": "", "Contact": ""}
    texts |= {name: kept[name] for name in texts if name in kept}
    description = " ".join([description, *_comments(site), *assumed])
    a, b = stated.number("angstroma") or _ANGSTROM[0], stated.number("angstromb") or _ANGSTROM[1]
    position = f"Longitude = {site.longitude:.8g}; Latitude = {site.latitude:.8g}"
    columns = [_texts(values, "NaN", least=0) for values in table.values()]
    return [
        "## Site Characteristics",
        *(f"{name} = {_no_formula(_plain(text))!r}" for name, text in texts.items()),
        f"{position}; Elevation = {site.elevation:.8g}; AngstromA = {a:g}; AngstromB = {b:g}; "
        "HasSunshine = False",
        # PCSE allows no comments. This may be long, so it comes last.
        f"Description = {_no_formula(_plain(description))!r}",
        "## Daily weather observations (missing values are NaN)",
        ",".join(["DAY", *table]),
        *map(",".join, zip(site.dates.strftime("%Y%m%d"), *columns, strict=True)),
    ]


def _no_formula(text: str) -> str:
    """Take out the commas after which a spreadsheet would find the start of a formula."""
    return re.sub(r""",(?=[ "]*[-+@])""", " ", text)


def _warn_of_gaps(table: Table) -> None:
    """Warn of the needed columns that lack some days."""
    counts = {name: int(np.isnan(values).sum()) for name, values in table.items()}
    if gaps := [f"{name} on {count:,}" for name, count in counts.items() if count]:
        warn(
            f"Some days lack weather that the crop model needs: {listing(gaps)}. They are marked "
            "as missing, and the model cannot run through them. Fill them first."
        )


#: For each ending of a file's name, the function that makes its lines.
FORMATS: dict[str, Callable[[Site], list[str]]] = {".wth": _dssat, ".met": _apsim, ".csv": _pcse}


def write_filled(ds: xr.Dataset, filled: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the Dataset of `one_station`, with the result of `fill` on it."""
    with replacing(path) as draft, OneWarning():
        site = gather(one_station(ds), filled)
        needed = ("radiation", "tmax", "tmin", "precipitation")
        _warn_of_gaps({name: site.weather[name] for name in needed})
        lines = FORMATS[Path(path).suffix.lower()](site)
        draft.write_text("\n".join(lines) + "\n", encoding="ascii")


def write(
    ds: xr.Dataset, path: str | os.PathLike[str], fit: Source | Iterable[Source] | None
) -> None:
    """Fill a station's radiation, and write the format that the ending of ``path`` names."""
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() not in FORMATS:
        raise SolarError(
            f"Cannot tell the format of {path}. End its name with .WTH for DSSAT, .met for APSIM, "
            "or .csv for PCSE."
        )
    with OneWarning():
        station = one_station(ds).ds
        write_filled(station, fill.fill(station, fit), path)
