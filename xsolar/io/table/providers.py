"""What the files of some providers leave unsaid, or say in a way of their own.

Each provider is a `Provider` record in `PROVIDERS`. A record is
needed only for what the general rules cannot find. `recognise` finds the record for a file.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xsolar.errors import warn
from xsolar.io.table.rows import Row

# The number of bytes at the start of a file in which a signature is looked for.
_SIGNATURE_BYTES = 10_000
# The number of bytes that the lines of a header may take.
_MAX_HEADER_BYTES = 400_000
# Campbell Scientific's names for the statistics that change what a column is, and those of CF.
_LOGGER_STATISTICS = {
    "Smp": "point",
    "Max": "maximum",
    "Min": "minimum",
    "Std": "standard_deviation",
}


class Qualifier(NamedTuple):
    """A column of flags that can show the value in another column not to be that of its day."""

    #: The name of the column of values, or "" if the flags stand for the whole row.
    values: str
    flags: str
    #: The flags that rule a value out.
    pattern: str
    #: The end of a warning, after "where".
    reason: str


class Provider(NamedTuple):
    """What the reader must know about one provider's format."""

    #: A pattern that is found near the start of the provider's files, and of no others.
    signature: str
    #: Patterns, and the ordinary text to put in their place. None may add or remove a line, so
    #: that messages give the line numbers of the file.
    rewrites: Mapping[str, str] = {}
    #: A pattern for a value that has failed the provider's own checks.
    rejected: str = ""
    #: Patterns, each with the warning that a file gets if it has a match. The values are kept.
    cautions: Mapping[str, str] = {}
    #: The header, where the files have none.
    names: Sequence[str] = ()
    #: The column that has each meaning, as in the ``columns`` of `read_table`.
    columns: Mapping[str, str] = {}
    #: Units, each with the names of the columns that are in it, between spaces.
    units: Mapping[str, str] = {}
    #: Marks for a missing value, each with the columns that use it, or with "" if all do.
    missing: Mapping[float | str, str] = {}
    #: The strptime formats to try first, where the dates alone could be read in several ways.
    date_formats: Sequence[str] = ()
    #: Whether a row's time is the end of the period that it covers.
    stamped_at_end: bool = False
    #: Whether the name and the unit of the values are in the title, and not in the header.
    variable_in_title: bool = False
    qualifiers: Sequence[Qualifier] = ()
    #: The columns that in a table of months hold the "maximum" or the "minimum" of the whole month.
    monthly_extremes: Mapping[str, str] = {}
    #: A pattern whose last group is a line that names each column's statistic, as a logger does.
    statistics_line: str = ""
    #: The crop model that the files are for, whose header is kept so that it can be written again.
    crop_model: str = ""

    @property
    def unit_of(self) -> dict[str, str]:
        """The unit of each column, by its name in lower case."""
        return {name: unit for unit, names in self.units.items() for name in names.lower().split()}

    def missing_in(self, name: str) -> list[float | str]:
        """List the marks for a missing value in the column of this name."""
        return [mark for mark, names in self.missing.items() if not names or name in names.split()]

    def names_for(self, sample: Sequence[Row]) -> Sequence[str]:
        """Return the provider's header, cut to the width of the last rows of a sample."""
        return self.names[: max((len(row.cells) for row in sample[-3:]), default=0)]

    def statistics(self, data: bytes) -> list[str]:
        """List the CF cell method of each column, or "". The list is empty if no line gives any."""
        start = data[:_MAX_HEADER_BYTES].decode(errors="ignore")
        match = self.statistics_line and re.search(self.statistics_line, start, re.MULTILINE)
        cells = re.split(r"[,;\t]", match.groups()[-1]) if match else []
        return [_LOGGER_STATISTICS.get(cell.strip('" '), "") for cell in cells]

    def rewrite(self, data: bytes, source: str) -> bytes:
        """Make an ordinary table of a text. Rejected values become missing, with a warning."""
        if self.rejected:
            data, count = re.subn(self.rejected.encode(), b"-9999", data)
            if count:
                warn(f"{source}: values flagged as faulty were read as missing ({count:,} in all).")
        for pattern, caution in self.cautions.items():
            if re.search(pattern.encode(), data, re.MULTILINE):
                warn(f"{source}: {caution}")
        for pattern, text in self.rewrites.items():
            data = re.sub(pattern.encode(), text.encode(), data, flags=re.MULTILINE)
        return data


#: The record for a file of no known provider. It changes nothing.
UNKNOWN = Provider("")

# What lies between two cells, whichever delimiter and quotes a spreadsheet has saved them with.
_NEXT = r'"? ?[,;\t] ?"?'
_NUMBER = r"(-?\d+(?:\.\d*)?)"
_GAP = r"[ \t]+"

# A CABO file has a line with longitude, latitude, elevation and two Ångström coefficients, and
# below it rows that start with station, year and day.
_CABO_SITE = rf"[ \t]*{_NUMBER}{_GAP}{_NUMBER}{_GAP}{_NUMBER}{_GAP}"
_CABO_ROW = r"\s*\n\s*-?\d+\s+\d{4}\s+\d{1,3}\s"
_CABO = Provider(
    rf"^{_CABO_SITE}-?[01]?\.?\d*{_GAP}-?[01]?\.?\d*{_CABO_ROW}",
    rewrites={
        r"\t": " ",
        # Comments, and the lines that give the status of the next one.
        r"^\*.*|^ *-999 .*": "",
        rf"\A(\n*){_CABO_SITE}.*": r"\1# Longitude: \2, Latitude: \3, Elevation: \4",
        # The station's number counts only within its country, and the file's name has both.
        r"^ *\d+ +(?=\d{4} )": "",
    },
    names=(
        *("year", "doy", "irradiation (kJ m-2 d-1)", "tmin (degC)", "tmax (degC)"),
        *("vapour_pressure (kPa)", "wind_speed (m s-1)", "precipitation (mm d-1)"),
    ),
    missing={-99: ""},
)

# GHCN-Daily comes with a row for each element, or as _GHCN_COLUMNS with a column for each.
_GHCN_ID, _GHCN_ELEMENT = r'^"?[A-Z]{2}[A-Z\d]{9}', r"(TMAX|TMIN|TAVG|PRCP|TSUN)"
_GHCN = Provider(
    rf"{_GHCN_ID}({_NEXT}[\d-]+){{1,2}}{_NEXT}{_GHCN_ELEMENT}{_NEXT} *-?\d+[\",;\t\n]",
    units={"0.1 degC": "TMAX TMIN TAVG TOBS", "0.1 mm": "PRCP", "min": "TSUN"},
    # Three flags follow each value, and the second is blank unless a check has failed.
    rejected=r"(?<=[A-Z]{4},)-?\d+(?=,[A-Z]?,[A-Z],)",
)
_GHCN_COLUMNS = Provider(
    rf'\A"STATION",(?=.*"{_GHCN_ELEMENT}_ATTRIBUTES")(?!.*"MAX").*\n.*"\d{{4}}-\d\d-\d\d"',
    rejected=r'" *-?[\d.]+"(?=,"[A-Z]?,[A-Z],)',
)
_GSOD = Provider(
    r"^(?=.*\bPRCP\b).*\bMAX_ATTRIBUTES\b",
    units={"degF": "TEMP DEWP MAX MIN", "inch": "PRCP SNDP", "knot": "WDSP MXSPD GUST"},
    missing={9999.9: "", 999.9: "VISIB WDSP MXSPD GUST SNDP", 99.99: "PRCP"},
    # With I the station reported no amount. With H it reported 0, and also that it rained.
    qualifiers=[Qualifier("PRCP", "PRCP_ATTRIBUTES", "[HI]", "the day's rain was not reported")],
)


def _over_several_days(values: str, days: str) -> Qualifier:
    """Rule out a value where the column ``days`` says that it covers more than one."""
    return Qualifier(values, days, r"([2-9]|[1-9]\d+)(\.0*)?", "it covers several days")


# The first line of a .pen file: a number, name, elevation, latitude, hemisphere and longitude.
_CLIMWAT_SITE = rf'"[^"\n]*","([^"\n]*)", *{_NUMBER}, *{_NUMBER},"([NS])\.L\.", *{_NUMBER}'
_TOA5_STATISTICS = rf'^("?TS{_NEXT}RN\b.*\n)((?:""|[,;\t]).*)'
_DSSAT = Provider(
    # In a file from xsolar, a long list of estimated days may come before the headings.
    r"^@ *(DATE|YRDAY) .*\b(SRAD|TMAX)\b|\A[*$].*\n! Written by xsolar\b",
    rewrites={r"!.*": "", r"^@|(?:(?<=\.\d)|(?<=\.\d\d)|(?<=-99)|(?<=-99\.))[A-Za-z]": " "},
    # With the flag h, the number in the column of radiation is hours of sunshine.
    rejected=r"(?<= )[ \d]?\d\.\d+h(?=\s)",
    cautions={
        r"^ *\d{4,7} [^!\n]*\.\d+(?<!-99\.0)[A-Za-z]": "values were read without the flags "
        "behind them. A capital letter marks an estimate, and a small one a doubtful value.",
        r"^@.* SUNH\b": "DSSAT defines SUNH as a percentage, so it is no input until you "
        "declare it: as sunshine_fraction, or as sunshine in h if it does hold hours.",
    },
    units={
        "MJ m-2 d-1": "SRAD",
        "degC": "TMAX TMIN DEWP TDEW T2M",
        "mm": "RAIN EVAP",
        "%": "RHUM RH2M SUNH",
        "kPa": "VAPR VPRS",
        "km d-1": "WIND",
    },
    crop_model="DSSAT",
    missing={-99: ""},
    date_formats=["%y%j", "%Y%j"],
)
_PCSE = Provider(
    r"\bHasSunshine *= *False\b",
    units={
        "kJ m-2 d-1": "IRRAD",
        "degC": "TMIN TMAX",
        "mm": "RAIN",
        "kPa": "VAP",
        "m s-1": "WIND",
        "cm": "SNOWDEPTH",
    },
    crop_model="PCSE",
)

#: The first record that matches is taken, so a special case stands before its general one.
PROVIDERS = {
    "APSIM": Provider(
        r"^\[weather\b|\bradn[ ,]+maxt[ ,]+mint\b",
        rewrites={r"^!+": "#", r"!.*": ""},
        columns={"day_of_year": "day"},
        crop_model="APSIM",
        units={
            "MJ m-2": "radn",
            "degC": "maxt mint",
            "mm": "rain evap pan",
            "%": "rh",
            "hPa": "vp",
            "m s-1": "wind",
        },
    ),
    "BMKG": Provider(
        r"^(?=.*\bTanggal\b).*\b(Tn|Tx|Tavg|RH_avg|RR|ss)\b",
        units={"degC": "Tn Tx Tavg", "%": "RH_avg", "mm": "RR", "h": "ss"},
        missing={8888: "", 9999: ""},
        date_formats=["%d-%m-%Y"],
    ),
    "Bureau of Meteorology, daily observations": Provider(
        r'\A"?Daily Weather Observations for', rewrites={r",Calm\b": ",0"}
    ),
    "Bureau of Meteorology, one variable": Provider(
        r"^\W?Product code\W.*\bstation number\b",
        cautions={
            r"\A.*global solar exposure": "the Bureau derives this solar exposure from satellite "
            "images. It was not measured at the station, so a fit to it follows the satellite."
        },
        qualifiers=[
            _over_several_days("Rainfall amount", "Period over which rainfall was measured"),
            *(
                _over_several_days(name, f"Days of accumulation of {name}")
                for name in ("maximum temperature", "minimum temperature")
            ),
        ],
    ),
    # Where the Ångström coefficients are positive, the fourth column is sunshine.
    "CABO with sunshine": _CABO._replace(
        signature=rf"^{_CABO_SITE}0?\.0*[1-9]\d*{_GAP}0?\.0*[1-9]\d*{_CABO_ROW}",
        names=(*_CABO.names[:2], "sunshine (h)", *_CABO.names[3:]),
    ),
    "CABO": _CABO,
    "Campbell Scientific TOA5": Provider(
        rf'^"?TOA5\b|^"?TIMESTAMP{_NEXT}RECORD\b(.*\n){{1,3}}[^,;\t\n]*\d:\d\d',
        statistics_line=_TOA5_STATISTICS,
        rewrites={_TOA5_STATISTICS: r"\1"},
        # A type of integers has no NAN or INF, and gives its lowest or its highest number instead.
        missing=dict.fromkeys([-7999, 7999, -(2**31), 2**31 - 1, "INF", "+INF", "-INF"], ""),
        stamped_at_end=True,
    ),
    "CLIDATA": Provider(
        r"\bGeogr1\b", units={"degC": "TMPMAX TMPMIN", "mm": "PRECIP", "%": "RELHUM"}
    ),
    "CLIMWAT": Provider(
        rf"\A{_CLIMWAT_SITE}",
        rewrites={rf"\A{_CLIMWAT_SITE}.*": r"# Station id: \1, Elevation: \2, Lat: \3 \4, Lon: \5"},
        # Its radiation and its sunshine are computed one from the other, so a fit would only find
        # that formula again. The radiation is therefore no input until it is declared.
        names=(
            *("tmax (degC)", "tmin (degC)", "humidity (%)", "wind_speed (km d-1)", "sunshine (h)"),
            *("radiation_of_climwat (MJ m-2 d-1)", "eto (mm d-1)"),
        ),
    ),
    "DSSAT": _DSSAT,
    "DWD": Provider(
        r"^STATIONS_ID; ?MESS_DATUM;.*\b(SDK|SD_STRAHL);",
        units={
            "h": "SDK SD_STRAHL",
            "J cm-2": "FG_STRAHL",
            "degC": "TMK TXK TNK",
            "%": "UPM",
            "mm": "RSK",
            "okta": "NM",
        },
    ),
    "ECA&D": Provider(
        r"^\d\d- ?\d\d +(STAID|SOUID) *:",
        rewrites={r"&#176;": "°", r"^This is the .*\(STAID: *(\d+)\).*": r"STAID: \1"},
        qualifiers=[
            Qualifier(name, f"Q_{name}", "1", "its quality code says that it is suspect")
            for name in ("QQ", "SS", "TX", "TN", "TG", "HU", "CC", "RR")
        ],
    ),
    "GHCN-Daily, .dly": _GHCN._replace(
        signature=rf"\A{_GHCN_ID}\d{{6}}\w{{4}}[ \d-]{{5}}",
        # A line is a month: station, year, month, element, and 31 values with three flags each.
        rewrites={
            r"^(.{11})(\d{4})(\d\d)(\w{4})" + r"(.{5})..." * 30 + r"(.{5}).*": ",".join(
                rf"\g<{group}>" for group in range(1, 36)
            )
        },
        rejected=r"(?<=.{21})[ \d-]{4}\d(?=[ A-Z][A-Z])",
        names=("station", "year", "month", "element", *map(str, range(1, 32))),
    ),
    "GHCN-Daily, without a header": _GHCN._replace(
        signature=rf"\A{_GHCN_ID},\d{{8}},\w{{4}},-?\d+,.?,.?,.?,",
        rewrites={r"^((?:[^,\n]*,){3}[^,\n]*),.*": r"\1"},
        names=("station", "date", "element", "value"),
    ),
    # Orders in other units have the same names, but no padding.
    "GHCN-Daily, a column for each element": _GHCN_COLUMNS._replace(
        signature=_GHCN_COLUMNS.signature + r'.*" +-?\d+"', units=_GHCN.units
    ),
    "GHCN-Daily, an order": _GHCN_COLUMNS,
    "GHCN-Daily": _GHCN,
    "GSOD": _GSOD,
    "GSOD, .op": _GSOD._replace(
        signature=r"\ASTN--- WBAN +YEARMODA",
        rejected=r"(?<= )\d\.\d\d[HI](?= )",
        rewrites={
            # The two ids together are the id of the CSV files.
            r"^STN--- WBAN": "STATION",
            r"^(\w{6}) (?=\d{5} )": r"\1",
            # Counts of observations and flags have no heading.
            r"(?<=\.\d) +\d\d?(?= )|(?<=\d)[*A-I](?= )": "",
        },
    ),
    "Hong Kong Observatory": Provider(
        rf"日/Day{_NEXT}數值/Value",
        rewrites={r'^"?([A-Z][ -~]*?\)) (?:-|at the|at) ([^",;\t\n]+).*': r"\1,Station id: \2"},
        variable_in_title=True,
        qualifiers=[Qualifier("", "數據完整性/data Completeness", "#", "the day is incomplete")],
    ),
    "India Meteorological Department": Provider(
        r'^[ "]*INDEX\W+YEAR\W+MN\b',
        columns={"station": "INDEX", "month": "MN", "day": "DT"},
        units={"degC": "MAX MIN", "mm": "R/F RF DRF", "h": "SSH"},
        # Names are padded with points.
        rewrites={r"\.(?=\.*[A-Z])": " "},
    ),
    "MeteoSwiss": Provider(
        r"\Astation(/location|_abbr);.*\b[a-z]{3}\d{3}d[0nx]\b",
        units={
            "W m-2": "gre000d0",
            "min": "sre000d0",
            "degC": "tre200d0 tre200dn tre200dx",
            "%": "ure200d0 nto000d0",
            "mm": "rre150d0",
        },
        date_formats=["%d.%m.%Y %H:%M"],
    ),
    "Met Office MIDAS": Provider(
        rf'^"?Conventions{_NEXT}G{_NEXT}BADC-CSV',
        rewrites={
            rf'^"?location{_NEXT}G{_NEXT}{_NUMBER}{_NEXT}{_NUMBER}.*': r"Lat \1 Lon \2",
            rf'^"?height{_NEXT}G{_NEXT}{_NUMBER}.*': r"Elevation \1",
            rf'^"?long_name{_NEXT}|^"?(end )?data[",;\t]*$': "",
        },
        columns={"station": "src_id"},
        qualifiers=[_over_several_days("prcp_amt", "ob_day_cnt")],
    ),
    "Met Office historic stations": Provider(
        r"\byyyy\W+mm\W+tmax\W+tmin\W+af\W+rain\W+sun\b",
        rewrites={r"(?<=\d)[*#$]": " ", r"(days\W+mm)(\W+hours)": r"\1/month\2/month"},
    ),
    "NASA POWER": Provider(
        r"-BEGIN HEADER-",
        rewrites={r"^[Ee]levation from .*= *(?=[-\d])": "Elevation: "},
        monthly_extremes={"T2M_MAX": "maximum", "T2M_MIN": "minimum"},
    ),
    "Nepal DHM, temperature": Provider(
        r"\A *\d{4} +Temperature for .*\n\s*Tmax +Tmin\s*$",
        rewrites={
            r"\A *(\d{4}) +Temperature for (.*)": r"# Year: \1, Station id: \2",
            r"^ *(?=Tmax)": "doy ",
        },
        units={"degC": "Tmax Tmin"},
        missing={-99.9: ""},
    ),
    "PCSE with sunshine": _PCSE._replace(
        signature=r"\bHasSunshine *= *True\b", rewrites={r"\bIRRAD\b": "sunshine (h)"}
    ),
    "PCSE": _PCSE,
    "RClimDex": Provider(rf"\A *\d{{4}}([\s,]+{_NUMBER}){{5}} *$", missing={-99.9: ""}),
    "SMHI": Provider(
        r"^Stationsnamn;",
        # Notes run down the side of the table.
        rewrites={
            r"(;Kvalitet|;[GYRO]);;.*": r"\1",
            r"^;;+.*": "",
            r";watt per kvadratmeter$": ";W m-2",
            r" \(svenska stationer\)": "",
            r";sekund$": ";s",
        },
    ),
}


def recognise(data: bytes) -> Provider:
    """Return the first provider whose signature is near the start of the text, or `UNKNOWN`."""
    start = data[:_SIGNATURE_BYTES].decode(errors="ignore")
    for provider in PROVIDERS.values():
        if re.search(provider.signature, start, re.IGNORECASE | re.MULTILINE):
            return provider
    return UNKNOWN
