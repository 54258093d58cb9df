"""Make a `Heading` for each column, from the header, the row of units and the legend.

What a heading means is decided in `xsolar.inputs.names`, as it is for the variables of a Dataset.
"""

import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from xsolar.inputs.names.headings import BRACKETS, split_unit, unit_in_name
from xsolar.inputs.units import is_unit, translate


class Heading(NamedTuple):
    """What a table says about one of its columns."""

    #: The cell of the header.
    written: str
    #: The name of the variable. It differs from those of the other columns.
    name: str
    unit: str = ""
    description: str = ""
    #: The CF cell method over time, such as "maximum", where the file states it.
    statistic: str = ""


def unit_within(description: str) -> str:
    """Return the unit in a column's description, or "".

    It is the last one in brackets, because a legend in two languages ends in English.
    """
    inside = [text.partition(",")[0].strip() for text in BRACKETS.findall(description)]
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
        unit = translate(unit or _unbracketed(below) or stated or unit_in_name(name))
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
    """Return the unit in a cell of the row of units. A dash stands for none."""
    match = BRACKETS.fullmatch(cell)
    unit = match[1].strip() if match else cell
    return unit if unit.strip("-") else ""


def netcdf_name(name: str) -> str:
    """Make a name that NetCDF accepts: no slash, no sign at its start, and 240 bytes at most."""
    name = re.sub(r"^(?=[\x00-\x7f])\W", r"_\g<0>", name.replace("/", "_"))
    return name.encode()[:240].decode(errors="ignore").rstrip()
