"""From the arguments that describe the input to a Dataset that is ready for use."""

import contextlib
from argparse import Namespace
from typing import Any

import xarray as xr

from xsolar import errors
from xsolar.advice import option
from xsolar.cli import flags, terminal
from xsolar.errors import InputError, SolarError
from xsolar.inputs.measurement import lacks_units
from xsolar.inputs.names import roles
from xsolar.inputs.names.headings import split_unit
from xsolar.inputs.selection import Data
from xsolar.io import netcdf_files
from xsolar.io.table import files, read_table
from xsolar.results import totals_format
from xsolar.workflows.check import summary


def open_fit(name: str) -> xr.Dataset:
    """Open the file of a saved fit."""
    path = files.expand(name)[0]
    if not netcdf_files.is_netcdf(path):
        raise InputError(f"{name} is not NetCDF. Save the fit with: xsolar fit ... -o fit.nc")
    return netcdf_files.open_files([path])


def table_options(args: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_table` that the user's flags give."""
    codes: dict[str, dict[str, float]] = {}
    for column, code, value in args.code:
        codes.setdefault(column, {})[code] = value
    options = {"columns": dict(args.column), "variables": args.only, "codes": codes}
    same_name = "station station_list names values missing date_format decimal encoding sheet"
    options |= {name: getattr(args, name) for name in (*same_name.split(), "strict")}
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
    """Read the files, which are all tables or all NetCDF, and give them the user's position."""
    paths, options = files.expand(args.files), table_options(args)
    position = {
        role: getattr(args, role) for role in roles.POSITION if getattr(args, role) is not None
    }
    are_netcdf = [netcdf_files.is_netcdf(path) for path in paths]
    if not any(are_netcdf):
        return read_table(paths, **options, **position)
    if not all(are_netcdf):
        raise InputError("The files are a mix of tables and NetCDF. Give one kind at a time.")
    if options:
        first = next(iter(options))
        raise SolarError(option(first) + " is for tables, not for NetCDF. Leave it out.")
    position_names = {role: name for role, name in args.var if role in roles.POSITION}
    return netcdf_files.open_files(paths, position_names).solar.declare(**position)


def guesses(ds: xr.Dataset) -> str:
    """Word the guesses about roles and units: first the doubts, and then a line of flags.

    There is one for each role that no variable has, and for each whose assumed units are in doubt.
    """
    offered = []
    for role in roles.ROLES:
        names = roles.candidates(ds, role)
        if not names:
            offered += roles.guesses(ds, role)[:1]
        elif len(names) == 1 and lacks_units(ds, names[0], role):
            offered.append(roles.guess_units(ds, names[0], role))
    if not offered:
        return ""
    declarations = [item for guess in offered for item in guess.declaration.items()]
    typed = " ".join(flag for item in declarations for flag in flags.as_flags(*item))
    lines = [guess.doubt for guess in offered if guess.doubt]
    lines.append(f"These are guesses. Check each name and unit, and add the right ones:\n  {typed}")
    return "\n".join(lines)


def _with_roles(args: Namespace) -> xr.Dataset:
    """Read the files, declare what ``--var`` says, and make days if ``--daily`` asks for them."""
    if not args.daily and (args.utc_offset is not None or args.stamp or args.running_totals):
        raise SolarError("--utc-offset, --stamp and --running-totals go with --daily. Add it.")
    ds = _open(args)
    declared = {role: _declared(ds, text) for role, text in args.var}
    ds = ds.solar.declare(**{"time_step": args.time_step} | declared)
    if taken := roles.from_headings(ds):
        listed = (f"{role} is {name!r} ({ds[name].units})" for role, name in taken.items())
        terminal.tell("note", f"Going by the headings, {', '.join(listed)}. --var changes a role.")
    if args.daily:
        totals = {None: None, "yes": True, "no": False}[args.running_totals]
        ds = ds.solar.daily(utc_offset=args.utc_offset, stamp=args.stamp, running_totals=totals)
    return ds


def _with_background(ds: xr.Dataset, args: Namespace) -> xr.Dataset:
    """Add the background that ``--background`` names, and print the credit that it asks for."""
    if args.background is None:
        if args.background_weight is not None:
            raise SolarError("--background-weight goes with --background. Add it.")
        return ds
    if totals_format.is_totals(ds):
        return ds  # only their map can still use it
    source = _declared(ds, args.background)
    if isinstance(source, tuple) and source[0] in ds.data_vars:
        ds, source = ds.solar.declare(background=source), source[0]
    elif source not in ds.data_vars:
        source = args.background
    ds = ds.solar.with_background(source, args.background_weight)
    if credit := ds["background_level"].attrs.get("acknowledgement"):
        terminal.tell("note", credit)
    return ds


def flag_counts(ds: xr.Dataset) -> str | None:
    """Say how many values break each rule. Return None if the data cannot be screened."""
    with contextlib.suppress(SolarError), terminal.progress("Screening"):
        counts = ds.solar.flags().sum().compute()
        return ", ".join(f"{int(count)} {name}" for name, count in counts.items() if count)
    return None


def _tell_of_doubts(ds: xr.Dataset, args: Namespace) -> None:
    """Check the daily radiation of stations, and warn of each sensor that is in doubt.

    A grid is not checked, since no sensor measured it. Data that cannot be checked pass in silence,
    because the command's own work will say what is wrong with them.
    """
    with contextlib.suppress(SolarError):
        with errors.muted(), terminal.progress("Checking"):
            data = Data(ds)
            name = data.variable_name("radiation")
            if name is None or roles.ESTIMATED in data.ds[name].attrs:
                return
            if sum(size > 1 for size in data.ds[name].shape) > 2:
                return
            checked = ds.solar.check(geometry=getattr(args, "geometry", None)).compute()
        if doubts := summary.doubts(checked):
            terminal.tell("warning", doubts)


def load(args: Namespace, *, screening_note: bool = False, check: bool = False) -> xr.Dataset:
    """Read the input of a command, and apply the flags that prepare it.

    Parameters
    ----------
    screening_note
        Say what screening leaves out. It is for the commands whose result does not count that.
    check
        Warn of sensors that are in doubt. It is for the commands that pass measurements on.
    """
    with terminal.progress("Reading"):
        ds = _with_roles(args)
    ds = _with_background(ds, args)
    if args.without_suspect:
        with terminal.progress("Checking"):
            ds = ds.solar.without_suspect()
    if check:
        _tell_of_doubts(ds, args)
    if args.monthly:
        with terminal.progress("Averaging"):
            ds = ds.solar.monthly(geometry=getattr(args, "geometry", None))
    # For a large input, counting would take another reading.
    is_loaded = not any(variable.chunks for variable in ds.variables.values())
    if screening_note and is_loaded and (counts := flag_counts(ds)):
        terminal.tell("note", f"Screening leaves out these values: {counts}.")
    return ds
