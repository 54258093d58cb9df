"""From the input arguments to a Dataset that is ready for use."""

import contextlib
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from xsolar.cli import flags, terminal
from xsolar.errors import InputError, SolarError, listing
from xsolar.inputs.names import roles
from xsolar.inputs.names.headings import split_unit
from xsolar.io.table import files, read_table

# Smaller data are loaded, which is quicker and lets failed stations be reported at once.
_LOAD_BYTES = 500_000_000


def _is_netcdf(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return file.read(4) in files.NETCDF_STARTS


def open_netcdf(paths: Sequence[Path]) -> xr.Dataset:
    try:
        if len(paths) == 1:
            # Naming the engine, and asking for chunks only if need be, spares a second of imports.
            ds = xr.open_dataset(paths[0], engine=xr.backends.NetCDF4BackendEntrypoint)
            if ds.nbytes >= _LOAD_BYTES:
                ds.close()
                ds = xr.open_dataset(paths[0], chunks="auto")
        else:
            alike: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal"}
            ds = xr.open_mfdataset(
                paths, compat="override", join="outer", combine_attrs="override", **alike
            )
        if ds.nbytes < _LOAD_BYTES:
            ds.load().close()
        return ds
    except (OSError, ValueError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot read {listing(paths, 3)} as one NetCDF Dataset: {cause}"
        ) from error


def open_fit(name: str) -> xr.Dataset:
    path = files.expand(name)[0]
    if not _is_netcdf(path):
        raise InputError(f"{name} is not NetCDF. Save the fit with: xsolar fit ... -o fit.nc")
    return open_netcdf([path])


def _table_options(args: Namespace) -> dict[str, Any]:
    codes: dict[str, dict[str, float]] = {}
    for column, code, value in args.code:
        codes.setdefault(column, {})[code] = value
    options = {"columns": dict(args.column), "variables": args.only, "codes": codes}
    same = "station station_list names values missing date_format decimal encoding sheet"
    options |= {name: getattr(args, name) for name in same.split()}
    return {name: value for name, value in options.items() if value}


def _declared(ds: xr.Dataset, text: str) -> str | tuple[str, str]:
    """Read NAME or NAME:UNITS. The name may be typed with its unit, as the file's header has it."""

    def variable(name: str) -> str:
        bare = split_unit(name)[0]
        return bare if bare in ds.variables and name not in ds.variables else name

    name, colon, units = text.rpartition(":")
    if colon and variable(text) not in ds.variables:
        return variable(name.strip()), units.strip()
    return variable(text)


def _open(args: Namespace) -> xr.Dataset:
    paths, options = files.expand(args.files), _table_options(args)
    position = {
        role: getattr(args, role) for role in roles.POSITION if getattr(args, role) is not None
    }
    kinds = set(map(_is_netcdf, paths))
    if kinds == {False}:
        return read_table(paths, **options, **position)
    if len(kinds) > 1:
        raise InputError("The files are a mix of tables and NetCDF. Give one kind at a time.")
    if options:
        raise SolarError(f"{next(iter(options))}= is for tables, not for NetCDF. Leave it out.")
    return open_netcdf(paths).solar.declare(**position)


def guesses(ds: xr.Dataset) -> str:
    """The flags that would give the variables without a role their likeliest one."""
    found = [
        flag
        for role in roles.ROLES
        if not roles.candidates(ds, role)
        for guess in roles.guesses(ds, role)[:1]
        for declared in guess.declaration.items()
        for flag in flags.as_flags(*declared)
    ]
    return " ".join(found)


def _as_asked(args: Namespace) -> xr.Dataset:
    if not args.daily and (args.utc_offset is not None or args.stamp or args.running_totals):
        raise SolarError("--utc-offset, --stamp and --running-totals go with --daily. Add it.")
    ds = _open(args)
    declared = {role: _declared(ds, text) for role, text in args.var}
    ds = ds.solar.declare(**{"time_step": args.time_step} | declared)
    if taken := roles.from_headings(ds):
        found = (f"{role} is {name!r} ({ds[name].units})" for role, name in taken.items())
        terminal.tell("note", f"Going by the headings, {', '.join(found)}. --var changes a role.")
    if args.daily:
        totals = {None: None, "yes": True, "no": False}[args.running_totals]
        ds = ds.solar.daily(utc_offset=args.utc_offset, stamp=args.stamp, running_totals=totals)
    if args.without_suspect:
        ds = ds.solar.without_suspect()
    return ds.solar.monthly(geometry=getattr(args, "geometry", None)) if args.monthly else ds


def flagged(ds: xr.Dataset) -> str | None:
    """How many values break each rule, or None if the data cannot be screened as they are."""
    with contextlib.suppress(SolarError), terminal.progress("Screening"):
        counts = ds.solar.flags().sum().compute()
        return ", ".join(f"{int(count)} {name}" for name, count in counts.items() if count)
    return None


def load(args: Namespace, *, screening_note: bool = False) -> xr.Dataset:
    """The note is for the commands whose result does not count what screening leaves out."""
    with terminal.progress("Reading"):
        ds = _as_asked(args)
    # For a large input, counting would take another reading.
    small = not any(variable.chunks for variable in ds.variables.values())
    if screening_note and small and (found := flagged(ds)):
        terminal.tell("note", f"Screening leaves out these values: {found}.")
    return ds
