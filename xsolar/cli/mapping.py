"""The commands for totals and maps. Each docstring is the command's line in the help."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xsolar.cli import reading, terminal, writing
from xsolar.cli.terminal import progress, say
from xsolar.errors import InputError, SolarError, SolarWarning, import_extra
from xsolar.inputs.selection import normalise
from xsolar.io import geotiff
from xsolar.io.replacement import replacing
from xsolar.results import totals_format
from xsolar.workflows.interpolate import area
from xsolar.workflows.interpolate.area import grid_around
from xsolar.workflows.interpolate.interpolate import interpolate
from xsolar.workflows.interpolate.totals import options


def _save_picture(mapped: xr.Dataset, path: Path) -> None:
    import_extra("matplotlib", "plot").use("agg")
    with replacing(path) as draft:
        mapped.solar.plot.map().savefig(draft, format="png", dpi=150)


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
    given = {name: getattr(args, name) for name in ("by", "units", "level")}
    options = {name: value for name, value in given.items() if value is not None}
    if totals_format.is_totals(ds):
        if options or args.fit:
            raise SolarError(
                "The file holds totals already. Leave out --by, --units, --level, --fit."
            )
        return ds
    with progress("Summing"):
        fits = [reading.open_fit(name) for name in args.fit] or None
        return ds.solar.totals(fits, **{"by": by} | options).compute()


def _heading(result: xr.Dataset) -> str:
    what, level = result["total"].attrs, totals_format.level(result)
    name = what.get("long_name", "total").capitalize()
    return f"{name} in {what.get('units')}, with the {100 * level:g} % interval"


def totals(args: Namespace) -> None:
    """Sum radiation over years or months, with an interval."""
    writing.check(args)
    ds = reading.load(args, screening_note=True)
    result = _totals(ds, args, by="year")
    say(f"{_heading(result)}\n")
    terminal.show(result, ["total", "lower", "upper", "measured_share"])
    writing.save(result, args)


def _heights(name: str) -> xr.DataArray:
    rioxarray, rasterio = (import_extra(module, "geotiff") for module in ("rioxarray", "rasterio"))
    try:
        raster: Any = rioxarray.open_rasterio(Path(name).expanduser(), mask_and_scale=True)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"Cannot read {name} as a raster ({error}). Give a GeoTIFF.") from error
    if not isinstance(raster, xr.DataArray) or len(raster) != 1 or raster.rio.crs is None:
        raise InputError(
            f"{name} must have one band, of heights in metres, and a coordinate system. Make "
            "such a file with: gdal_translate -b 1 -a_srs SYSTEM FILE heights.tif"
        )
    return raster.rename("elevation")


def _area(stations: xr.Dataset, args: Namespace) -> xr.Dataset | xr.DataArray:
    """The raster's own cells, unless a grid is asked for: then its mean height in each cell."""
    if args.elevation_file is None:
        return grid_around(stations, args.bounds, args.resolution)
    raster = _heights(args.elevation_file)
    if args.bounds is None and args.resolution is None:
        return raster
    cells = grid_around(stations, args.bounds, args.resolution)
    like = cells.rename(lon="x", lat="y").rio.write_crs(4326)
    average = import_extra("rasterio.enums", "geotiff").Resampling.average
    land = raster.where(area.is_land(raster)).rio.write_nodata(np.nan)
    heights = land.squeeze("band").rio.reproject_match(like, resampling=average)
    if heights.isnull().all():
        raise InputError(
            f"{args.elevation_file} has no heights within the map. Check --bounds, and the "
            "stations' positions."
        )
    units = {"units": raster.attrs.get("units") or "m"}
    return cells.assign_coords(elevation=(("lat", "lon"), heights.to_numpy(), units))


def _report(stations: xr.Dataset, with_heights: bool) -> None:
    with warnings.catch_warnings(action="ignore", category=SolarWarning):  # the map will tell
        unseen = stations.solar.leave_one_out(elevation=None if with_heights else False)
    total, scored = stations["total"], unseen["error"].notnull()
    if scored.any():
        rmse = float((unseen["error"] ** 2).mean() ** 0.5)
        inside = ((unseen["lower"] <= total) & (total <= unseen["upper"])).where(scored).mean()
        say(
            f"With each station left out in turn: rmse {rmse:.4g} "
            f"({100 * rmse / float(total.mean()):.1f} %), and {100 * float(inside):.0f} % within "
            "the interval"
        )


def map(args: Namespace) -> None:
    """Map the stations' totals, with their uncertainty."""
    writing.check(args, _MAP_WRITERS)
    if extra := _EXTRAS.get(Path(args.output).suffix.lower()):
        import_extra(*extra)
    ds = normalise(reading.load(args, screening_note=True))
    with progress("Reading"):
        cells = _area(ds, args)
    stations = _totals(ds, args, by="mean_year")
    say(_heading(stations))
    _report(stations, with_heights=args.elevation_file is not None)
    with progress("Mapping"):
        # In chunks, so that the share that is done can be shown.
        how = options(None, args.max_distance)._replace(chunked=True)
        mapped = interpolate(stations, cells, how).compute()
    writing.save(mapped, args, _MAP_WRITERS)
