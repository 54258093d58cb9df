"""The commands for totals and maps. Each docstring is the command's line in the help."""

import contextlib
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xsolar.cli import heights, reading, terminal, writing
from xsolar.cli.terminal import progress, say
from xsolar.errors import SolarError, import_extra, muted
from xsolar.inputs.selection import normalise
from xsolar.inputs.units import for_people
from xsolar.io import background, boundary, geotiff, nasa_power, netcdf_files
from xsolar.io.replacement import replacing
from xsolar.io.table import files
from xsolar.results import totals_format
from xsolar.workflows.interpolate.area import grid_around
from xsolar.workflows.interpolate.interpolate import interpolate
from xsolar.workflows.interpolate.totals import options


def _save_picture(mapped: xr.Dataset, path: Path, sea: bool = False) -> None:
    """Draw a map of totals beside their uncertainty, as PNG."""
    from xsolar.plot import saving

    with replacing(path) as draft:
        draft.write_bytes(saving.as_png(lambda: mapped.solar.plot.map(sea=sea), dpi=150))


_MAP_WRITERS: writing.Writers = {
    ".tif": geotiff.write,
    ".tiff": geotiff.write,
    ".png": _save_picture,
    **writing.WRITERS,
}
_EXTRAS = {
    ".tif": ("rasterio", "geotiff"),
    ".tiff": ("rasterio", "geotiff"),
    ".png": ("matplotlib", "plot"),
}


def _totals(ds: xr.Dataset, args: Namespace, by: str) -> xr.Dataset:
    """Sum the radiation, by default over the period ``by``. Saved totals are taken as they are."""
    names = "by", "units", "level", "sensor_error", "tilt", "azimuth"
    given = {name: getattr(args, name) for name in names}
    options = {name: value for name, value in given.items() if value is not None}
    if totals_format.is_totals(ds):
        if options or args.fit:
            raise SolarError(
                "The file holds totals already. Leave out --by, --units, --level, --fit, "
                "--sensor-error, --tilt and --azimuth."
            )
        return ds
    with progress("Summing"):
        fits = [reading.open_fit(name) for name in args.fit] or None
        result = ds.solar.totals(fits, **{"by": by} | options).compute()
    writing.require_values(result["total"])
    return result


def _heading(result: xr.Dataset) -> str:
    """Say what the totals are, in which units and with which interval."""
    what, level = result["total"].attrs, totals_format.level(result)
    name = what.get("long_name", "total").capitalize()
    return f"{name} in {for_people(str(what.get('units')))}, with the {100 * level:g} % interval"


def totals(args: Namespace) -> None:
    """Sum radiation over years or months, with an interval."""
    writing.check(args)
    ds = reading.load(args, screening_note=True, check=True)
    result = _totals(ds, args, by="year")
    say(f"{_heading(result)}\n")
    terminal.show(result, ["total", "lower", "upper", "measured_share"])
    writing.save(result, args)


def _area(stations: xr.Dataset, args: Namespace, region: Any) -> xr.Dataset | xr.DataArray:
    """Return the cells to map: a grid, or the elevation file's cells if no grid is asked for."""
    bounds = args.bounds
    if bounds is None and region is not None:
        bounds = boundary.bounds(region)
    if args.elevation_file and bounds is None and args.resolution is None:
        return heights.of_raster(args.elevation_file)
    cells = grid_around(stations, bounds, args.resolution)
    return heights.on_grid(args.elevation_file, cells) if args.elevation_file else cells


def _print_errors(stations: xr.Dataset, with_heights: bool, source: str | None) -> None:
    """Print how well each station's total is estimated from the others."""
    with muted():  # the map will give the same warnings
        unseen = stations.solar.leave_one_out(
            elevation=None if with_heights else False, background=source
        )
    total, scored = stations["total"], unseen["error"].notnull()
    if scored.any():
        rmse = float((unseen["error"] ** 2).mean() ** 0.5)
        inside = ((unseen["lower"] <= total) & (total <= unseen["upper"])).where(scored).mean()
        say(
            f"With each station left out in turn: rmse {rmse:.4g} "
            f"({100 * rmse / float(total.mean()):.1f} %), and {100 * float(inside):.0f} % within "
            "the interval"
        )


def _source_for_area(args: Namespace) -> str | None:
    """Return ``--background`` if it can cover an area, which a column or a table cannot."""
    if args.background in (None, nasa_power.NAME):
        return args.background
    with contextlib.suppress(SolarError):
        if all(netcdf_files.is_netcdf(path) for path in files.expand(args.background)):
            return args.background
    return None


def map(args: Namespace) -> None:
    """Map the stations' totals, with their uncertainty."""
    writing.check(args, _MAP_WRITERS)
    if extra := _EXTRAS.get(Path(args.output).suffix.lower()):
        import_extra(*extra)
    region = boundary.read(args.boundary) if args.boundary else None
    ds = normalise(reading.load(args, screening_note=True, check=True))
    with progress("Reading"):
        cells = _area(ds, args, region)
    stations = _totals(ds, args, by="mean_year")
    say(_heading(stations))
    source = _source_for_area(args)
    _print_errors(stations, args.elevation_file is not None, source)
    with progress("Mapping"):
        # In chunks, so that the share that is done can be shown.
        how = options(None, args.max_distance)._replace(chunked=True)
        if source is not None:
            how = how._replace(background=partial(background.resolve, source=source))
        mapped = interpolate(stations, cells, how).compute()
    if region is not None:
        mapped = boundary.clip(mapped, region)
    writing.require_values(mapped["total"])
    writing.save(mapped, args, {**_MAP_WRITERS, ".png": partial(_save_picture, sea=args.sea)})
