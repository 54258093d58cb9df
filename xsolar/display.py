"""What ``.solar`` shows: as text in a terminal, and as HTML in a notebook.

A result, such as a fit, gets an `Overview`: a line that says what it is, and a short table. Any
other Dataset gets a `Summary` of what xsolar recognises in it. Neither computes lazy data or raises
an error.
"""

import math
import textwrap
from collections.abc import Callable, Hashable, Iterable
from html import escape
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import message_of
from xsolar.catalogue import registry
from xsolar.errors import SolarError, listing
from xsolar.inputs.measurement import conversion_of, lacks_units, stated_units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.units import for_people
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import fit_format, tidy
from xsolar.workflows.check import summary as check_summary
from xsolar.workflows.check import suspects

# The overview of a result

#: What stands for a value that has not been computed.
LAZY = "…"

_ROWS, _SERIES_ROWS = 40, 10
_MOST_COEFFICIENTS = 8
_ERRORS = ("rmse", "mbe", "mpe", "r2", "n_obs")
_BOUNDS = ("lower", "upper")


class Overview(NamedTuple):
    """What is shown of a result: an opening line, a table, and a note below it."""

    lead: str
    table: pd.DataFrame | None = None
    note: str = ""
    #: A second table, which follows the first.
    details: pd.DataFrame | None = None


def _present(ds: xr.Dataset, names: Iterable[Hashable]) -> list[Hashable]:
    return [name for name in names if name in ds.data_vars]


def _head(lead: str, ds: xr.Dataset, names: Iterable[Hashable], most: int = _ROWS) -> Overview:
    """Make an overview of the first ``most`` rows of those named variables that are present."""
    part, room = ds[_present(ds, names)].reset_coords(drop=True), most
    rows = math.prod(part.sizes.values())
    for dim in reversed(list(part.sizes)):
        part = part.isel({dim: slice(room)})
        room = max(room // max(part.sizes[dim], 1), 1)
    lazy = {name: v for name, v in part.data_vars.variables.items() if v.chunks is not None}
    blanks = {name: (v.dims, np.full(v.shape, LAZY)) for name, v in lazy.items()}
    table = tidy.to_table(part.assign(blanks))
    notes = []
    if len(table) < rows:
        notes.append(f"{len(table)} of {rows:,} rows; .solar.to_dataframe() gives all.")
    if lazy:
        notes.append("The values are lazy: call .compute() to see them.")
    return Overview(lead, table, " ".join(notes))


def _with_errors(names: Iterable[str]) -> list[str]:
    """Follow each coefficient's name by that of its standard error."""
    return [name + suffix for name in names for suffix in ("", "_stderr")]


def _fit(ds: xr.Dataset) -> Overview:
    """Make the overview of a fit: its coefficients, unless they are many, and its errors."""
    lead = f"Fit: {ds.attrs.get('model')}: {ds.attrs.get('formula')}"
    if "rmse" in ds:
        lead += f"\nErrors of H in {RADIATION_UNITS} (mpe in %), in-sample"
    names = str(ds.attrs.get("coefficients", "")).split()
    if len(names) > _MOST_COEFFICIENTS:
        lead, names = f"{lead}\nIts {len(names)} coefficients are in .solar.to_dataframe().", []
    return _head(lead, ds, [*_with_errors(names), *_ERRORS, "distance", "status"])


def _ranking(
    lead: str, ds: xr.Dataset, dim: str, details: list[str], errors: list[str]
) -> Overview:
    """Make the overview of a comparison or a search, with the best entry along ``dim`` first.

    The ``errors`` are averaged over the places. If there is one place, the columns in ``details``
    are shown too.
    """
    places = [name for name in ds["rank"].dims if name != dim]
    if dim not in ds["rank"].dims:
        return _head(lead, ds, [*details, *errors, "rank", "status"])
    if ds["rank"].chunks is not None:
        return _head(lead, ds, errors, _SERIES_ROWS)
    if (count := math.prod(ds.sizes[name] for name in places)) == 1:
        ds = ds.squeeze(places)
        failed = ["status"] if ds["rank"].isnull().any() else []
        return _head(lead, ds.sortby("rank"), [*details, *errors, *failed])
    means = ds[_present(ds, errors)].drop_vars("n_obs", errors="ignore").mean(places)
    means["mean_rank"], means["scored_at"] = ds["rank"].mean(places), ds["rank"].count(places)
    means["best_at"] = (ds["rank"] == 1).sum(places)
    lead += f"\nMeans over {count:,} places. Select one to see its coefficients."
    return _head(lead, means.sortby("mean_rank"), means.data_vars)


def _comparison(ds: xr.Dataset) -> Overview:
    lead = f"Comparison: errors of H in {RADIATION_UNITS} (mpe in %), {ds.attrs['scores']}"
    names = [str(name) for name in ds.data_vars if f"{name}_stderr" in ds]
    return _ranking(lead, ds, "model", _with_errors(names), list(_ERRORS))


def _search(ds: xr.Dataset) -> Overview:
    """Make the overview of a search, with the best subset of terms first."""
    order = ds["rank"].attrs.get("long_name", "rank")
    lead = f"Search: subsets of {ds.attrs.get('formula')}, in order of {order}"
    names = str(ds.attrs.get("coefficients", "")).split()[:_MOST_COEFFICIENTS]
    return _ranking(lead, ds, "subset", names, ["cv_rmse", "rmse", "bic", "n_obs"])


def of_check(ds: xr.Dataset, *, every_station: bool = False) -> Overview:
    """Give a line for each station of a check, and then the periods.

    Unless ``every_station`` is true, a large network lists only the stations with a finding, and a
    check with no finding at all lists none.
    """
    if any(variable.chunks is not None for variable in ds.data_vars.values()):
        return Overview("Check: not computed yet. See .solar.periods().")
    stations, periods = check_summary.stations(ds), suspects.periods(ds)
    lead, has_finding = check_summary.headline(stations), check_summary.has_finding(stations)
    if not has_finding.any():
        return Overview(lead, stations if every_station else None)
    if len(stations) > _ROWS and not every_station:
        lead += f" Something was found at {has_finding.sum():,} of {len(stations):,} stations."
        stations = stations[has_finding]
    return Overview(lead, stations, check_summary.CAUTION, None if periods.empty else periods)


def _described(array: xr.DataArray) -> str:
    """Return an array's long name, with its units if it has any."""
    text = str(array.attrs.get("long_name", array.name))
    units = for_people(str(array.attrs.get("units", "1")))
    return text if units == "1" else f"{text}, in {units}"


def _filled(ds: xr.Dataset) -> Overview:
    """Make the overview of a filled series, with the number of values from each source."""
    lead = f"Filled series: {_described(ds['radiation'])}"
    if ds["source"].chunks is None:
        codes, counts = np.unique(ds["source"], return_counts=True)
        names = tidy.decode_flags(ds["source"], pd.Series(codes))
        lead += "\nValues: " + ", ".join(f"{n:,} {s}" for s, n in zip(names, counts, strict=True))
    return _head(lead, ds, ["radiation", *_BOUNDS, "source"], _SERIES_ROWS)


def of_array(array: xr.DataArray) -> Overview:
    """Make the overview of a result that is a single array."""
    ds = tidy.as_dataset(array)
    (name,) = ds.data_vars
    return _head(_described(ds[name]), ds, [name], _ROWS if array.size <= _ROWS else _SERIES_ROWS)


def of(ds: xr.Dataset) -> Overview | None:
    """The overview of a result, or None if the Dataset is data to work on."""
    names = set(ds.data_vars)
    estimated = {name for name in names if roles.ESTIMATED in ds[name].attrs}
    percent = f"{100 * level:g} % " if isinstance(level := ds.attrs.get("level"), float) else ""
    if fit_format.VERSION_ATTR in ds.attrs:
        return _search(ds) if "rank" in names else _fit(ds)
    if "scores" in ds.attrs and {"rank", "rmse"} <= names:
        return _comparison(ds)
    if suspects.is_check(ds):
        return of_check(ds)
    if "rmse" in names and "screening" in ds.attrs:
        lead = f"Scores: errors of H in {RADIATION_UNITS} (mpe in %)"
        return _head(lead, ds, ["rmse", "mbe", "mae", "mpe", "r2", "nse", "n_obs"])
    if {"total", "spread", "years"} <= names and "total" in estimated:
        lead = f"Exceedance: {_described(ds['total'])}. {ds.attrs.get('comment', '')}".strip()
        return _head(lead, ds, ["total", "spread", "mean_error", "years"])
    if {"tilt", "azimuth", "gain"} <= estimated:
        lead = "Best tilt and azimuth in degrees, and the gain over level ground as a share"
        return _head(lead, ds, ["tilt", "azimuth", "gain"])
    if "total" in estimated:
        lead = f"Totals: {_described(ds['total'])}, with the {percent}interval"
        return _head(lead, ds, ["total", *_BOUNDS, "measured_share", "error", "distance"])
    # Beside weather, estimates are part of the data.
    if names == estimated == set(_BOUNDS):
        lead = f"Interval: {percent}bounds of global radiation, in {RADIATION_UNITS}"
        return _head(lead, ds, _BOUNDS, _SERIES_ROWS)
    if "radiation" in estimated and names - set(_BOUNDS) == {"radiation", "source"}:
        return _filled(ds)
    return None


# The summary of data


T = TypeVar("T")


class Summary(NamedTuple):
    """What is shown of data: the roles that were recognised, and further facts."""

    #: Each recognised role, its variable and its units.
    roles: list[tuple[str, str, str]]
    #: Further lines, each under a heading.
    facts: list[tuple[str, str]]


def _units(ds: xr.Dataset, name: Hashable, role: str) -> str:
    """Describe the units of a role's variable, as in "K → degC" or "h (assumed)"."""
    inside, stated = roles.ROLES[role].quantity.unit, stated_units(ds.variables[name], role)
    if lacks_units(ds, name, role):
        return f"{inside} (assumed)"
    conversion = conversion_of(ds, name, role)
    if (conversion.scale, conversion.offset) == (1, 0):
        return stated or inside
    return f"{stated or 1} → {inside}"


def summarise(ds: xr.Dataset) -> Summary:
    """List the roles, time axis and models of a Dataset. Errors are listed as problems."""
    problems: list[str] = []

    def attempt(function: Callable[..., T], *arguments: object) -> T | None:
        try:
            return function(*arguments)
        except SolarError as error:
            problems.append(message_of(error))
            return None

    data = attempt(Data, ds)
    ds = data.ds if data else ds
    rows = [
        (role, str(name), attempt(_units, ds, name, role) or "?")
        for role in roles.ROLES
        if (name := attempt(roles.find, ds, role)) is not None
    ]
    facts = []
    if data:
        if time := attempt(lambda: data.time):
            period = "" if time.step == "climatology" else f", {time.period.replace('/', ' to ')}"
            steps = "1 step" if time.size == 1 else f"{time.size} steps"
            facts.append(("Time", f"{time.step}, {steps} along {time.dim!r}{period}"))
        models = attempt(registry.allowed_models, data.has) or []
        facts.append(("Models", listing(models, len(models)) or "none"))
        if models and not roles.candidates(ds, "radiation"):
            facts.append(
                ("Note", "No radiation was recognised: models can predict, but not be fitted.")
            )
        if roles.candidates(ds, "latitude"):
            attempt(data.measurement, "latitude")
        elif not roles.candidates(ds, "h0"):
            problems.append(message_of(roles.not_found(ds, "latitude", "Every model")))
    return Summary(rows, facts + [("Problem", problem) for problem in dict.fromkeys(problems)])


# Text and HTML

_WIDTH = 88
_MOST_ROWS = 200


def summary(subject: xr.Dataset | xr.DataArray) -> Summary | Overview:
    """The table of a result, or else what is recognised in the data."""
    if isinstance(subject, xr.DataArray):
        return of_array(subject)
    try:
        return of(subject) or summarise(subject)
    except SolarError:  # a result that was cut down too far; the summary names the problem
        return summarise(subject)


def number_format(column: pd.Series) -> Callable[[float], str]:
    """Return one format for a whole column, which shows four digits of its largest value."""
    largest = column.abs().max()
    digits = math.floor(math.log10(largest)) if 0 < largest < math.inf else 0
    return f"{{:z.{min(max(3 - digits, 0), 6)}f}}".format


def _layout(table: pd.DataFrame) -> dict[str, object]:
    """Return the arguments with which pandas writes a table as text or as HTML."""
    numbers = table.select_dtypes("floating").items()
    formats = {name: number_format(column) for name, column in numbers}
    return {"index": False, "na_rep": "-", "formatters": formats, "max_rows": _MOST_ROWS}


def _tables(shown: Overview) -> list[pd.DataFrame]:
    """List the tables that an overview has."""
    return [table for table in (shown.table, shown.details) if table is not None]


def as_text(shown: Summary | Overview, **layout: object) -> str:
    """Write a summary or an overview for a terminal. ``layout`` goes to ``DataFrame.to_string``."""
    if isinstance(shown, Overview):
        tables = [table.to_string(**_layout(table) | layout) for table in _tables(shown)]
        return "\n\n".join(filter(None, (shown.lead, *tables, shown.note)))
    lines = ["<xsolar>", "Roles:" if shown.roles else "Roles:   none"]
    widths = [max((len(row[i]) for row in shown.roles), default=0) for i in (0, 1)]
    lines += [f"  {a:{widths[0]}}  {b:{widths[1]}}  {units}" for a, b, units in shown.roles]
    # Names and the code in a fix stay whole, to be copied.
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent=" " * 9, break_long_words=False, break_on_hyphens=False
    )
    lines += [wrapper.fill(f"{heading + ':':9}{text}") for heading, text in shown.facts]
    return "\n".join(lines)


def _paragraph(text: str) -> str:
    return f"<p>{'<br>'.join(map(escape, text.splitlines()))}</p>" if text else ""


def as_html(shown: Summary | Overview) -> str:
    """Write a summary or an overview for a notebook."""
    if isinstance(shown, Overview):
        table = "".join(table.to_html(border=0, **_layout(table)) for table in _tables(shown))
        return f"<div>{_paragraph(shown.lead)}{table}{_paragraph(shown.note)}</div>"

    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells)

    rows = [row("th", ("Role", "Variable", "Units")), *(row("td", r) for r in shown.roles)]
    table = "".join(f"<tr>{cells}</tr>" for cells in rows)
    facts = "".join(f"<p><b>{heading}:</b> {escape(text)}</p>" for heading, text in shown.facts)
    return f"<div><p><b>xsolar</b></p><table>{table}</table>{facts}</div>"
