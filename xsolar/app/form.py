"""The fields of the page, and the command's flags that they stand for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xsolar.advice import Advice, Message, Placeholder
from xsolar.errors import SolarError
from xsolar.inputs.names import roles
from xsolar.inputs.units import conversion
from xsolar.report import sentences
from xsolar.workflows.resample.output import MEASURED


class Field(NamedTuple):
    """One field. Its name in `FIELDS` is that of the library's argument."""

    label: str
    flag: str
    #: "text", "number", "tick", "menu", "file" for a menu of the uploads, or "list" for text whose
    #: parts between semicolons each get the flag.
    kind: str = "text"
    hint: str = ""
    choices: Sequence[str] = ()


POSITION = {
    "latitude": Field("Latitude", "--latitude", "number", "Degrees north, such as 28.3"),
    "longitude": Field("Longitude", "--longitude", "number", "Degrees east. Optional"),
    "elevation": Field("Elevation", "--elevation", "number", "Metres. Optional"),
}

#: The options of the reader of tables.
READING = {
    "station": Field("Station", "--station", hint="Its name, if all files are of one station"),
    "station_list": Field("Station list", "--station-list", "file", "The file of the positions"),
    "sheet": Field("Sheets", "--sheet", "list", "Their names, with ; between them"),
    "date_format": Field("Date format", "--date-format", hint="Such as %d/%m/%Y"),
    "decimal": Field("Decimal mark", "--decimal", "menu", choices=(".", ",")),
    "missing": Field("Marks for missing values", "--missing", "list", "Such as M; -99"),
    "codes": Field("Codes", "--code", "list", "Such as Rain:trace=0"),
    "columns": Field("Key columns", "--column", "list", "Such as date=Tag; station=Post"),
    "names": Field("Column names", "--names", hint="If there is no header, such as date,sunshine"),
    "values": Field("Variable of a matrix", "--values", hint="Such as sunshine (h)"),
    "encoding": Field("Encoding", "--encoding", hint="Such as cp1250"),
}

STUDY = {
    "without_suspect": Field("Leave out suspect radiation", "--without-suspect", "tick"),
    "daily": Field("Make days from hours or minutes", "--daily", "tick"),
    "utc_offset": Field("Hours from UTC", "--utc-offset", "number", "If the times are in UTC"),
    "stamp": Field("Time stamps", "--stamp", "menu", "Of each interval", ("start", "end")),
    "running_totals": Field("Running totals", "--running-totals", "menu", choices=("yes", "no")),
    "time_step": Field("Time step", "--time-step", "menu", choices=("daily", "monthly")),
}

SATELLITE = {
    "with_background": Field(
        "Use NASA POWER's satellite radiation too",
        "--background=nasa_power",
        "tick",
        "This needs longitude and the internet. It tells NASA the position, to the nearest degree",
    )
}

FIELDS = POSITION | SATELLITE | READING | STUDY

#: Where an error goes that the menus of roles and units can mend, and one that no field can.
COLUMNS, GENERAL = "roles", "general"

#: The roles that a column can be given, each with its label.
ROLES = {role: about[0].capitalize() for role, about in MEASURED.items()}

#: The units in the menus, by kind.
UNITS = {
    "Radiation": ("MJ m-2 d-1", "kWh m-2 d-1", "W m-2", "J cm-2", "kJ m-2", "Wh m-2", "langley"),
    "Duration": ("h", "0.1 h", "min", "s"),
    "Temperature": ("degC", "0.1 degC", "degF", "K"),
    "Share": ("%", "1", "okta", "tenths"),
    "Precipitation": ("mm", "0.1 mm", "inch"),
}


class FormError(ValueError):
    """A field holds what it cannot. The arguments are its name and the message."""


def field_flags(fields: Mapping[str, Field], form: Mapping[str, str]) -> list[str]:
    """Return the flags for those of ``fields`` that are filled in.

    Each flag is joined to its value by "=", so that no value can be taken for another flag.
    """
    flags = []
    for name, field in fields.items():
        if not (text := form.get(name, "").strip()):
            continue
        if field.kind == "number":
            text = _number(name, text)
        if field.kind == "tick":
            flags.append(field.flag)
        else:
            parts = text.split(";") if field.kind == "list" else [text]
            flags += [f"{field.flag}={part.strip()}" for part in parts if part.strip()]
    return flags


def _number(name: str, text: str) -> str:
    """Check a typed number, which may have a decimal comma or a true minus sign."""
    try:
        number = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        number = math.nan
    limit = {"latitude": 90, "longitude": 360, "elevation": 9000, "utc_offset": 14}[name]
    if not abs(number) <= limit:
        raise FormError(name, f"Give a number from −{limit:,} to {limit:,}.")
    return f"{number:.10g}"


def column_flags(columns: Sequence[Mapping[str, Any]], form: Mapping[str, str]) -> list[str]:
    """Return the flags that give the columns of a preview the roles and units in their menus."""
    flags: list[str] = []
    unwanted: list[str] = []
    holder: dict[str, str] = {}
    for index, column in enumerate(columns):
        name = column["name"]
        role = form.get(f"role_{index}", column["role"])
        units = form.get(f"units_{index}", column["units"])
        if role not in ROLES:
            unwanted += [name] if column["role"] else []
            continue
        if role in holder:
            message = f"“{holder[role]}” has this role too. Only one column can."
            raise FormError(f"role_{index}", message)
        if not units:
            raise FormError(f"role_{index}", "Choose the units of this column.")
        try:
            conversion(units, roles.ROLES[role].quantity, f"“{name}”")
        except SolarError as error:
            message = f"“{units}” is no unit of {ROLES[role].lower()}."
            raise FormError(f"role_{index}", message) from error
        holder[role] = name
        if not column["is_sure"] or (role, units) != (column["role"], column["units"]):
            flags.append(f"--var={role}={name}:{units}")
    if unwanted:
        flags += [
            f"--only={column['name']}" for column in columns if column["name"] not in unwanted
        ]
    return flags


def _field_for(advice: Advice) -> str | None:
    """Name the field with which a fix can be made, if there is one."""
    for name in (*advice.arguments, advice.verb):
        if name in FIELDS:
            return str(name)
        if name in roles.ROLES or name in ("declare", "inspect", "variables"):
            return COLUMNS
    return None


def _worded(advice: Advice) -> str:
    """Word a fix as what to put into the page's fields."""
    if advice.verb == "inspect":
        return "Look at the columns"
    if advice.verb == "with_background":  # the advice is to use a file, which the page cannot
        return f"{advice.python} in Python"
    if advice.verb in sentences.VERBS:
        return f"{sentences.VERBS[advice.verb]} in the report"
    if advice.verb != "declare" and _field_for(advice) is None:
        return f"{advice.python} in Python"
    parts = [f"“{FIELDS[advice.verb].label}”"] if advice.verb in FIELDS else []
    for name, value in advice.arguments.items():
        label = FIELDS[name].label if name in FIELDS else ROLES.get(name, "Role")
        if isinstance(value, Placeholder):
            parts.append(f"“{label}”")
        else:
            parts.append(f"{_as_typed(name, value)} for “{label}”")
    return " and ".join(parts) or "the menus of roles and units"


def _as_typed(name: str, value: Any) -> str:
    """Write the value of an argument as the user would type it into its field."""
    match value:
        case tuple():
            return " in ".join(map(str, value))
        case dict() if name == "codes":
            pairs = [(column, *pair) for column, codes in value.items() for pair in codes.items()]
            return "; ".join(f"{column}:{code}={number}" for column, code, number in pairs)
        case dict():
            return "; ".join(f"{key}={text or ''}" for key, text in value.items())
        case list():
            return ("," if name == "names" else "; ").join(map(str, value))
        case bool():
            return "yes" if value else "no"
    return f"“{value}”"


def place_message(message: str) -> tuple[str, str]:
    """Return the field that a message of the library belongs beside, and its text for the page."""
    parsed = Message(message)
    field = next(filter(None, map(_field_for, parsed.advice)), GENERAL)
    return field, parsed.worded(_worded)
