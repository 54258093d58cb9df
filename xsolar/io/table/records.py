"""Read one table: the time, station and values of each row."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xsolar.errors import listing, warn
from xsolar.io.table import stations, times
from xsolar.io.table.keys import Keys, find_keys, lookup
from xsolar.io.table.options import Options
from xsolar.io.table.stations import Facts
from xsolar.io.table.table import Table
from xsolar.io.table.values import Variable, read_variable, shown_decimal


@dataclass(frozen=True, eq=False)
class Records:
    """One table, read: each array has a value for each row."""

    source: str
    lines: np.ndarray
    times: np.ndarray
    ids: pd.Categorical
    variables: dict[str, Variable]
    facts: Facts


def read_records(table: Table, options: Options) -> Records:
    keys = find_keys(table, options.columns)
    table = times.without_footer(table, keys)
    table.check_widths()
    keys = {meaning: table.columns[column.number - 1] for meaning, column in keys.items()}

    ids = stations.read_ids(table, keys, options.station)
    stamps = times.read_times(keys, options.date_format)
    if "hour" in keys and "hour" not in options.columns and not _days_repeat(stamps, ids):
        # In a daily table "Time" is when the gauge was read, and "HR" is humidity.
        keys = {meaning: keys[meaning] for meaning in keys.keys() - {"hour", "minute"}}
    if "hour" in keys:
        stamps = times.with_time_of_day(stamps, keys)

    variables = _read_variables(table, keys, options)
    facts = stations.facts_in_table(table, keys, ids)
    return Records(table.source, table.lines, stamps, ids, variables, facts)


def _days_repeat(stamps: np.ndarray, ids: pd.Categorical) -> bool:
    repeats = pd.MultiIndex.from_arrays([stamps, ids]).duplicated()
    return stamps.dtype.kind == "M" and repeats.mean() >= 0.25


def _read_variables(table: Table, keys: Keys, options: Options) -> dict[str, Variable]:
    chosen = [
        column
        for column in table.columns
        if column not in keys.values() and (column.heading.written or any(column.texts))
    ]
    usual_decimal = shown_decimal(text for column in chosen for text in column.texts[:1000])
    if options.variables:
        wanted = [lookup(table, name) for name in options.variables]
        chosen = [column for column in chosen if column in wanted]
    if unnamed := [c.heading.name for c in chosen if not c.heading.written and c.number > 1]:
        warn(f"{table.source}: {listing(unnamed)} has no name. Check that the header lines up.")

    missing = dict.fromkeys(options.missing, math.nan)
    codes = {lookup(table, name): codes for name, codes in options.codes.items()}
    return {
        column.heading.name: read_variable(
            column, {**missing, **codes.get(column, {})}, options.decimal, usual_decimal
        )
        for column in chosen
    }
