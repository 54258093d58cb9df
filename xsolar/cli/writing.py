"""The file that ``-o`` names: its check before the work, and its writing after."""

from argparse import Namespace
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from xsolar.advice import INSPECT
from xsolar.cli.terminal import progress, say
from xsolar.errors import SolarError
from xsolar.io import csv, netcdf
from xsolar.io.table import files

Writers = Mapping[str, Callable[[xr.Dataset, Path], None]]

WRITERS: Writers = {".nc": netcdf.write, ".csv": csv.write}


def check(args: Namespace, writers: Collection[str] = WRITERS) -> None:
    """Refuse a bad output before the work is done rather than after."""
    if args.output is None:
        return
    output = Path(args.output).expanduser()
    if output.suffix.lower() not in writers:
        endings = " or ".join(writers)
        raise SolarError(f"Cannot tell the format of {output}. End its name with {endings}.")
    if not output.parent.is_dir():
        raise SolarError(f"The folder {output.parent} does not exist. Make it, or write elsewhere.")
    fits = getattr(args, "fit", None) or []
    named = [*args.files, args.station_list, *([fits] if isinstance(fits, str) else fits)]
    named += [getattr(args, name, None) for name in ("elevation_file", "boundary")]
    inputs = files.expand(filter(None, named))
    if output.exists() and any(map(output.samefile, inputs)):
        raise SolarError(f"{output} is an input, and will not be overwritten. Choose another name.")


def require_values(result: xr.DataArray) -> None:
    """Fail if a result is all NaN. Of a lazy one, a single chunk is tried first."""
    parts = [result.data]
    if result.chunks is not None:
        middle = tuple(count // 2 for count in result.data.numblocks)
        parts.insert(0, result.data.blocks[middle])
    if all(np.isnan(part).all() for part in parts):
        raise SolarError(
            "The result is all NaN, and nothing was written. See any warnings above. "
            + INSPECT
            + " to check the roles, units and positions."
        )


def save(result: xr.Dataset, args: Namespace, writers: Writers = WRITERS) -> None:
    """Write a result with the writer for the output's ending, if there is an output."""
    if args.output is not None:
        output = Path(args.output).expanduser()
        with progress("Writing"):
            writers[output.suffix.lower()](result, output)
        say(f"Wrote {args.output}")
