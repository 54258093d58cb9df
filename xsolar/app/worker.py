"""Read a study's files, or run the study. The server starts this as a process of its own.

Run as ``python -m xsolar.app.worker FOLDER``. The folder holds ``job.json`` and the uploads in
``input``. Progress and the outcome go to ``state.json``, and the downloads to ``output``.
"""

import argparse
import contextlib
import io
import json
import os
import shlex
import sys
import zipfile
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.advice import message_of
from xsolar.app import form
from xsolar.cli import arguments, reading
from xsolar.inputs import place
from xsolar.inputs.measurement import lacks_units, stated_units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise
from xsolar.inputs.time import time_axis
from xsolar.io import csv, netcdf_files
from xsolar.io.replacement import replacing
from xsolar.report import archive, contents, page, study, workbook
from xsolar.results.tidy import to_table
from xsolar.workflows.interpolate.area import grid_around

_FIRST_ROWS, _MOST_COLUMNS, _SPARK_POINTS = 5, 100, 240

# Fewer stations than this make no map.
_FEWEST_FOR_A_MAP = 3

Outcome = dict[str, Any]


def _parsed(files: list[str], flags: list[str]) -> argparse.Namespace:
    """Parse the files and flags as the command would. Raise what it would print."""
    said = io.StringIO()
    try:
        with contextlib.redirect_stderr(said):
            return arguments.parser().parse_args(["inspect", *files, *flags])
    except SystemExit:
        line = said.getvalue().partition("\n")[0]
        name = next((n for n, f in form.FIELDS.items() if f"{f.flag}:" in line), form.GENERAL)
        raise form.FormError(name, line.split(": ", 3)[-1].capitalize()) from None


def _sparkline(values: xr.DataArray, time: Hashable) -> Outcome:
    """Sum up a column for a small plot: the path of its first station with data, and its range."""
    records = values.transpose(..., time).to_numpy().reshape(-1, values.sizes[time]).astype(float)
    known = np.isfinite(records)
    if not known.any():
        return {"path": "", "range": "No values"}
    series = records[known.any(axis=1).argmax()]
    low, high = records[known].min(), records[known].max()
    path, pen = "", "M"
    pieces = np.array_split(series, min(series.size, _SPARK_POINTS))
    for x, piece in zip(np.linspace(1, 239, len(pieces)), pieces, strict=True):
        if not np.isfinite(piece).any():
            pen = "M"
            continue
        # Each piece is drawn from its lowest to its highest value, so that no outlier is lost.
        ends = 39 - 38 * (np.array([np.nanmin(piece), np.nanmax(piece)]) - low) / (high - low or 1)
        path += f"{pen}{x:.0f} {ends[0]:.0f}V{ends[1]:.0f}"
        pen = "L"
    return {"path": path, "range": f"{low:.4g} to {high:.4g}"}


def _suggestions(ds: xr.Dataset) -> dict[Hashable, Outcome]:
    """Return the role and units of each variable that has or may have one, and whether for sure."""
    suggestions: dict[Hashable, Outcome] = {}
    for role in form.ROLES:
        names, guess = roles.candidates(ds, role), None
        if len(names) == 1 and lacks_units(ds, names[0], role):
            guess = roles.guess_units(ds, names[0], role)
        elif names:
            for name in names:
                units = stated_units(ds.variables[name], role)
                is_sure = len(names) == 1 and units is not None
                units = units or roles.ROLES[role].quantity.unit
                suggestions[name] = {"role": role, "units": units, "is_sure": is_sure}
        else:
            guess = next((g for g in roles.guesses(ds, role) if g.name not in suggestions), None)
        if guess:
            ((role, (_, units)),) = guess.declaration.items()
            units = "" if units.startswith("<") else units
            suggestions[guess.name] = {"role": role, "units": units, "is_sure": False}
    return suggestions


def _first_rows(ds: xr.Dataset, time: Hashable) -> list[list[str]]:
    """Return the headings, and the first station's first rows that have any value, as text."""
    first = ds.reset_coords(drop=True).isel({dim: [0] for dim in ds.dims if dim != time})
    table = to_table(first.dropna(time, how="all").isel({time: slice(_FIRST_ROWS)}))
    texts = table.astype(str).where(table.notna(), "")
    for name, numbers in table.select_dtypes("floating").items():
        texts[name] = numbers.map("{:.5g}".format).where(numbers.notna(), "")
    return [list(map(str, texts.columns)), *texts.to_numpy().tolist()]


def preview(job: Outcome, _: Callable[[str], None]) -> Outcome:
    """Read the files, and describe their first rows, their columns and their positions."""
    ds = normalise(reading.load(_parsed(job["files"], job["flags"])))
    time = time_axis.find(ds)
    names = [name for name, v in ds.items() if time in v.dims and v.dtype.kind in "fiu"]
    if not 0 < len(names) <= _MOST_COLUMNS:
        raise errors.InputError(
            f"The files have {len(names):,} columns of numbers along their dates, and the page "
            f"takes 1 to {_MOST_COLUMNS}."
        )
    suggestions = _suggestions(ds)
    columns = [
        {"name": str(name), "role": "", "units": str(ds[name].attrs.get("units", ""))}
        | {"is_sure": True}
        | suggestions.get(name, {})
        | _sparkline(ds[name], time)
        for name in names
    ]
    latitude = place.position(ds, "latitude") if roles.candidates(ds, "latitude") else None
    return {
        "columns": columns,
        "rows": _first_rows(ds[names], time),
        "steps": ds.sizes[time],
        "stations": ds[names[0]].size // ds.sizes[time],
        "has_position": latitude is not None and bool(latitude.notnull().any()),
    }


def _map(totals: xr.Dataset, output: Path) -> str:
    """Write the map of mean yearly totals as PNG and GeoTIFF. Return the Python that makes it."""
    from xsolar.plot import saving

    grid = grid_around(totals, None, None)
    mapped = totals.solar.interpolate(grid)
    (output / "map.png").write_bytes(saving.as_png(mapped.solar.plot.map))
    mapped.solar.to_geotiff(output / "map.tif")
    lon, lat = grid["lon"].to_numpy(), grid["lat"].to_numpy()
    step = round(float(lon[1] - lon[0]), 9)
    edges = lon[0] - step / 2, lat[0] - step / 2, lon[-1] + step / 2, min(lat[-1] + step / 2, 90)
    bounds = tuple(round(float(edge), 9) for edge in edges)
    return (
        f"area = xsolar.grid({bounds}, resolution={step})\n"
        'ds.solar.totals(by="mean_year").solar.interpolate(area).solar.to_geotiff("map.tif")\n'
    )


def _python(args: argparse.Namespace) -> str:
    """Write the Python that reads the files as these arguments of the command do."""

    def listed(keywords: dict[str, Any]) -> str:
        return ", ".join(f"{key}={value!r}" for key, value in keywords.items() if value is not None)

    position = {role: getattr(args, role) for role in roles.POSITION}
    declared = {role: tuple(text.rsplit(":", 1)) for role, text in args.var}
    if netcdf_files.is_netcdf(Path(args.files[0])):
        code = f"import xarray as xr\nimport xsolar\n\nds = xr.load_dataset({args.files[0]!r})\n"
        declared |= position
    else:
        given = [repr(args.files), listed(reading.table_options(args) | position)]
        code = f"import xsolar\n\nds = xsolar.read_table({', '.join(filter(None, given))})\n"
    if declarations := listed(declared | {"time_step": args.time_step}):
        code += f"ds = ds.solar.declare({declarations})\n"
    if args.daily:
        totals = {None: None, "yes": True, "no": False}[args.running_totals]
        how = {"utc_offset": args.utc_offset, "stamp": args.stamp, "running_totals": totals}
        code += f"ds = ds.solar.daily({listed(how)})\n"
    if args.background:
        code += f"ds = ds.solar.with_background({args.background!r})\n"
    if args.without_suspect:
        code += "ds = ds.solar.without_suspect()\n"
    return code


def run_study(job: Outcome, tell: Callable[[str], None]) -> Outcome:
    """Write the report and the other downloads, and return the code that repeats them."""
    output, args = Path("..", "output"), _parsed(job["files"], job["flags"])
    ds = reading.load(args)
    tell("Checking the data, filling gaps and comparing the models")
    results = study.run(ds, None)
    tell("Drawing the report")
    document = contents.document(results, None)
    with errors.muted():  # the study has given every warning once
        page.write(document, output / "report.html")
        tell("Writing the workbook and the figures")
        workbook.write(document, output / "report.xlsx")
        csv.write(results.filled, output / "filled.csv")
        with zipfile.ZipFile(output / "figures.zip", "w", zipfile.ZIP_DEFLATED) as figures:
            archive.add_figures(document, figures)

    given = shlex.join([*job["files"], *job["flags"]])
    commands = f"xsolar report {given} -o report.zip\n"
    commands += f"xsolar fill {given} --interval 0.9 -o filled.csv\n"
    python = _python(args) + 'ds.solar.report("report.zip")\n'
    python += "filled = ds.solar.fill(level=0.9, add_dates=True)\n"
    if len(results.stations) >= _FEWEST_FOR_A_MAP:
        tell("Making the map")
        try:
            python += _map(results.totals["mean_year"], output)
            commands += f"xsolar map {given} -o map.tif\n"
        except errors.SolarError as error:
            errors.warn("There is no map. " + message_of(error))
    return {"title": document.title, "commands": commands, "python": python}


def main(folder: Path) -> None:
    """Do the job in a study's folder, and record how it ends."""
    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))

    def record(state: Outcome) -> None:
        with replacing(folder / "state.json") as draft:
            draft.write_text(json.dumps(state), encoding="utf-8")

    os.chdir(folder / "input")  # so that messages and commands name the files alone
    work = {"preview": preview, "study": run_study}[job["task"]]
    outcome: Outcome
    # The command's notes on standard error say only what the page shows.
    with errors.collect_warnings() as warnings, contextlib.redirect_stderr(io.StringIO()):
        try:
            outcome = {"result": work(job, lambda doing: record({"doing": doing}))}
        except form.FormError as error:
            outcome = {"error": error.args}
        except (errors.SolarError, ImportError, OSError) as error:
            outcome = {"error": form.place_message(message_of(error))}
    record(outcome | {"warnings": [form.place_message(w) for w in dict.fromkeys(warnings)]})


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
