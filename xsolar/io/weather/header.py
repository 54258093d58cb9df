"""What a crop model's weather file says above its table, kept so that it can be written again.

A Dataset holds it as JSON in the attribute `ATTR`, which survives NetCDF.
"""

import ast
import itertools
import json
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

ATTR = "weather_file_header"

DSSAT, APSIM, PCSE = "DSSAT", "APSIM", "PCSE"

#: So many bytes at the start of a file are searched.
_MOST_BYTES = 200_000

_ESTIMATED = re.compile(
    r"Radiation estimated in (\d{4}) on days ((?:\d{1,3}(?:-\d{1,3})?(?:, )?)+)"
)
_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""


class Header(NamedTuple):
    """One file's header."""

    #: `DSSAT`, `APSIM` or `PCSE`, or "" for any other table.
    model: str = ""
    #: Its constants by name, such as "TAV", with their values as they were written.
    constants: dict[str, str] = {}  # noqa: RUF012
    #: The days whose radiation it calls estimates, as 1000 × year + day of the year.
    estimated: Sequence[int] = ()

    def number(self, *names: str) -> float | None:
        """Return the first of these constants that is a number, in any case. −99 is none."""
        by_name = {name.lower(): text for name, text in self.constants.items()}
        for name in names:
            match = re.match(r"[-+]?(\d+\.?\d*|\.\d+)", by_name.get(name, ""))
            if match and float(match[0]) > -99:
                return float(match[0])
        return None


def describe_estimates(days: Iterable[int]) -> list[str]:
    """Return a sentence for each year with estimates, given as 1000 × year + day of the year."""
    ordered, sentences = np.array(sorted(days), int), []
    for year in np.unique(ordered // 1000):
        of_year = ordered[ordered // 1000 == year] % 1000
        runs = np.split(of_year, np.flatnonzero(np.diff(of_year) > 1) + 1)
        listed = ", ".join(f"{run[0]}-{run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs)
        sentences.append(f"Radiation estimated in {year:04} on days {listed}.")
    return sentences


def _estimates_in(text: str) -> list[int]:
    """Return the days that the sentences of `describe_estimates` in a text name."""
    days: set[int] = set()
    for year, listed in _ESTIMATED.findall(text):
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", listed):
            days.update(1000 * int(year) + day for day in range(int(first), int(last or first) + 1))
    return sorted(days)


def _dssat_constants(text: str) -> dict[str, str]:
    """Read the title, and the line below the first heading. Each value ends below its name."""
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("!")]
    constants = {"title": lines[0].rstrip()} if lines[0].startswith(("*", "$")) else {}
    for heading, row in itertools.pairwise(lines[:20]):
        if heading.startswith("@") and "DATE" not in heading and "YRDAY" not in heading:
            names, values = heading[1:].split(), row.partition("!")[0].split()
            if len(values) != len(names):
                ends = [match.end() for match in re.finditer(r"[^\s@]+", heading)]
                values = [row[a:b].strip() for a, b in itertools.pairwise([0, *ends])]
            return constants | {
                name: value for name, value in zip(names, values, strict=True) if value
            }
    return constants


def _pcse_constants(text: str) -> dict[str, str]:
    """Read the statements such as ``Country = 'Peru'``, with the quotes taken off."""
    constants = {}
    head = text.partition("## Daily weather")[0]
    for name, value in re.findall(rf"\b(\w{{1,40}}) *= *({_QUOTED}|[^;\s,]+)", head):
        try:
            constants[name] = str(ast.literal_eval(value)) if value[0] in "'\"" else value
        except (SyntaxError, ValueError):
            constants[name] = value.strip("'\"")
    return constants


def read(model: str, data: bytes) -> Header:
    """Read the header of a text whose lines end in LF, given the crop model that it is for."""
    text = data[:_MOST_BYTES].decode(errors="replace")
    if model == DSSAT:
        constants = _dssat_constants(text)
    elif model == APSIM:
        pairs = re.findall(r"^[ \t]*(\w{1,40})[ \t]*=([^!\n]*)", text, re.MULTILINE)
        constants = {name: value.strip() for name, value in pairs}
    elif model == PCSE:
        constants = _pcse_constants(text)
    else:
        return Header()
    return Header(model, constants, _estimates_in(text))


def attrs(headers: Sequence[Header]) -> dict[str, str]:
    """Return the attribute for one station's Dataset, with the constants that its files share."""
    if len({header.model for header in headers}) != 1 or not headers[0].model:
        return {}
    first, *others = headers
    shared = {
        name: value
        for name, value in first.constants.items()
        if all(other.constants.get(name) == value for other in others)
    }
    estimated = describe_estimates({day for header in headers for day in header.estimated})
    return {ATTR: json.dumps([first.model, shared, " ".join(estimated)])}


def of(ds: xr.Dataset) -> Header:
    """Return the header that a Dataset was read with, or an empty one."""
    try:
        model, constants, estimated = json.loads(ds.attrs[ATTR])
        texts = {str(name): str(value) for name, value in constants.items()}
        return Header(str(model), texts, _estimates_in(estimated))
    except (KeyError, TypeError, ValueError, AttributeError):
        return Header()
