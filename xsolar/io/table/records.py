"""Read one table: the time, station and values of each row."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xsolar.errors import listing, warn
from xsolar.inputs.names.headings import roles_of
from xsolar.io.table import stations, times
from xsolar.io.table.column import Column
from xsolar.io.table.options import Options
from xsolar.io.table.stations import Facts
from xsolar.io.table.table import Table
from xsolar.io.table.values import Code, Variable, read_variable, shown_decimal

_TRACE = ("T", "Tr", "TR", "tr", "Trace", "TRACE", "trace")


@dataclass(frozen=True, eq=False)
class Records:
    """One table, read: each array has a value for each row."""

    source: str
    lines: np.ndarray
    times: np.ndarray
    ids: pd.Categorical
    variables: dict[str, Variable]
    facts: Facts
    label: str | None
    """The id that the name of the file or sheet gives. None if rows or the caller give the ids."""
    redated: bool
    """Whether the times were the ends of days, and are now their dates."""


def read_records(table: Table, options: Options, known_ids: Collection[str]) -> Records:
    table = _with_whole_days(table)
    keys = table.keys
    stamps = times.read_times(keys, options.date_format, table.provider.date_formats)
    ids, label = stations.read_ids(table, options.station, stamps, known_ids)
    if "hour" in keys and "hour" not in options.columns and not times.repeat(stamps, ids.codes):
        # In a daily table "Time" is when the gauge was read, and "HR" is humidity.
        table = table.without_keys("hour", "minute")
    elif "hour" in keys:
        stamps = times.with_time_of_day(stamps, keys)
    redated = (table.provider.stamped_at_end or "period" in keys) and times.are_days(stamps)
    if redated:
        stamps = times.days_ending_at(stamps)

    variables = _read_variables(table, options)
    facts = stations.facts_in_table(table, ids)
    return Records(table.source, table.lines, stamps, ids, variables, facts, label, redated)


def _with_whole_days(table: Table) -> Table:
    """Where a column gives the hours that a row covers, and most days have 24, keep only those."""
    if (column := table.keys.get("period")) is None:
        return table
    whole = column.spread([text in ("24", "24.0") for text in column.texts])
    # Among hourly rows, one in 25 covers the day.
    if whole.mean() < 0.02:
        return table
    name = column.heading.name
    return table.without(
        ~whole, f", where {name} is not 24. For all, pass columns={{'period': None}}"
    )


def _read_variables(table: Table, options: Options) -> dict[str, Variable]:
    chosen = [column for column in table.columns if column.heading.written or any(column.texts)]
    usual_decimal = shown_decimal(text for column in chosen for text in column.texts[:100])
    if options.variables:
        wanted = {table.lookup(name) for name in options.variables}
        chosen = [column for column in chosen if column in wanted]
    if unnamed := [c.heading.name for c in chosen if not c.heading.written and c.number > 1]:
        warn(f"{table.source}: {listing(unnamed)} has no name. Check that the header lines up.")

    missing = dict.fromkeys(options.missing, math.nan)
    given = {table.lookup(name): codes for name, codes in options.codes.items()}
    descriptions = [text for column in table.columns if (text := column.heading.description)]
    variables = {}
    for column in chosen:
        codes = {**_usual_codes(table, column, descriptions), **missing, **given.get(column, {})}
        variables[column.heading.name] = read_variable(
            column, codes, options.decimal, usual_decimal
        )
    if flagged := {name: found.flags for name, found in variables.items() if found.flags}:
        flags = sorted(set().union(*flagged.values()))
        warn(
            f"{table.source}: the values of {listing(flagged)} were read without the flags "
            f"behind them ({' '.join(flags)}). Check what the flags mean."
        )
    return variables


def _usual_codes(table: Table, column: Column, descriptions: list[str]) -> dict[Code, float]:
    """The codes that the legend explains, those of the provider, and a trace of rain."""
    _, name, _, description = column.heading
    codes = table.legend.codes(description, descriptions)
    codes.update(dict.fromkeys(table.provider.missing_in(name), math.nan))
    is_rain = "precipitation" in roles_of(name, description)
    if is_rain and any(text[:1].isdigit() for text in column.texts[:50]):
        codes.update(dict.fromkeys([*_TRACE, *table.legend.traces], 0.0))
    return codes
