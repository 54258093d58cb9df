"""The commands. Each docstring is the command's line in the help."""

import signal
import threading
import webbrowser
from argparse import Namespace
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from xsolar import display
from xsolar.catalogue import registry
from xsolar.cli import flags, reading, terminal, writing
from xsolar.cli.terminal import progress, say
from xsolar.display import as_text, summarise
from xsolar.errors import SolarError, import_extra, listing
from xsolar.inputs.names import roles
from xsolar.io import csv
from xsolar.io.weather import formats, header, site
from xsolar.numerics.metrics import RADIATION_UNITS

_SHOWN_COEFFICIENTS = 4


def inspect(args: Namespace) -> None:
    """Show what is recognised in the files, and what screening leaves out."""
    ds = reading.load(args)
    if result := display.of(ds):
        say(as_text(result))
        return
    summary = summarise(ds)
    # A flag that is broken over two lines cannot be pasted.
    facts = [(heading, flags.in_flags(text, flags.FIXED_SPACE)) for heading, text in summary.facts]
    named = {name for _, name, _ in summary.roles}
    facts.insert(0, ("Size", ", ".join(f"{n} {dim}" for dim, n in ds.sizes.items()) or "scalar"))
    if others := [str(name) for name in ds.data_vars if name not in named]:
        facts.append(("No role", listing(map(repr, others), 60)))
    # Whatever keeps the flags from being made is among the summary's problems already.
    if (counts := reading.flag_counts(ds)) is not None:
        facts.append(("Flagged", counts or "nothing"))
    say(as_text(summary._replace(facts=facts)).replace(flags.FIXED_SPACE, " "))
    if guesses := reading.guesses(ds):
        say(f"\n{guesses}")


def _write_periods(checked: xr.Dataset, path: Path) -> None:
    """Write the periods of a check as CSV."""
    csv.write_table(checked.solar.periods(), path)


def check(args: Namespace) -> None:
    """Find stuck values, steps, drift and wrong dates. With -o, a .csv file gets the periods."""
    writing.check(args)
    ds = reading.load(args)
    with progress("Checking"):
        result = ds.solar.check(geometry=args.geometry).compute()
    say(as_text(display.of_check(result, every_station=True), max_rows=None))
    writing.save(result, args, {**writing.WRITERS, ".csv": _write_periods})


def fit(args: Namespace) -> None:
    """Fit a model at every station."""
    writing.check(args)
    ds = reading.load(args)
    measured = roles.find(ds, "radiation")
    options = {"by": args.by, "minimize": args.minimize, "geometry": args.geometry}
    dim = ds[measured].dims if args.pooled and measured else None
    with progress("Fitting"):
        result = ds.solar.fit(args.model, dim=dim, **options).compute()
    names = result.attrs["coefficients"].split()
    shown = names if len(names) <= _SHOWN_COEFFICIENTS else []
    say(f"{args.model}: {result.attrs['formula']}")
    say(f"Errors in {RADIATION_UNITS}, in-sample\n")
    terminal.show(result, [*shown, "rmse", "mbe", "r2", "n_obs", "n_rejected", "status"])
    writing.require_values(result["status"].where(result["status"] == 0))
    writing.save(result, args)


def compare(args: Namespace) -> None:
    """Score several models on the same days."""
    writing.check(args)
    ds = reading.load(args)
    with progress("Comparing"):
        result = ds.solar.compare(args.model, cv=args.cv, geometry=args.geometry).compute()
    writing.require_values(result["rank"])
    places = result["best"].dims
    means = result[["rmse", "mbe", "mae", "r2"]].mean(places)
    means["scored_at"] = result["rank"].count(places)
    means["best_at"] = (result["rank"] == 1).sum(places)
    say(f"Means over stations. Errors in {RADIATION_UNITS}, {result.attrs['scores']}\n")
    terminal.show(means.sortby("rmse"), list(map(str, means)))
    writing.save(result, args)


def predict(args: Namespace) -> None:
    """Estimate radiation with the worldwide model, a saved fit or given coefficients."""
    if args.fit and (args.model or args.coefficients or args.geometry):
        raise SolarError("--fit brings its own model, coefficients and geometry. Leave those out.")
    name = args.model or ("angstrom_prescott" if args.coefficients else "worldwide")
    if args.interval is not None and name != "worldwide":
        raise SolarError("--interval needs the errors in a saved fit. Give --fit FILE.")
    writing.check(args)
    ds = reading.load(args, screening_note=True)
    with progress("Estimating"):
        model = reading.open_fit(args.fit) if args.fit else name
        result = ds.solar.predict(model, args.coefficients, geometry=args.geometry).to_dataset()
        if args.interval is not None:
            bounds = ds.solar.predict_interval(model, args.interval, geometry=args.geometry)
            result = result.assign({name: bound.variable for name, bound in bounds.items()})
        if "inputs" in result.coords:
            result = result.reset_coords("inputs")
        writing.require_values(result["estimate"])
    if args.output is None:
        terminal.show(result, list(result), most=20)
    writing.save(result, args)


def _is_for_a_crop_model(ds: xr.Dataset, args: Namespace) -> bool:
    """Tell whether the output is a weather file. A .csv is PCSE's if the input was, or if asked."""
    ending = Path(args.output or "").suffix.lower()
    if args.pcse and ending != ".csv":
        raise SolarError("--pcse goes with an output whose name ends in .csv.")
    has_bounds = args.interval is not None
    is_pcse = args.pcse or (header.of(ds).model == header.PCSE and not has_bounds)
    is_weather_file = ending in (".wth", ".met") or (ending == ".csv" and is_pcse)
    if is_weather_file and (has_bounds or args.keep_dates):
        raise SolarError(
            "A weather file has every date and no bounds. Leave out --interval and --keep-dates."
        )
    return is_weather_file


def fill(args: Namespace) -> None:
    """Make a complete series: measurements where they are good, estimates elsewhere."""
    writing.check(args, [*writing.WRITERS, ".wth", ".met"])
    ds = reading.load(args, screening_note=True, check=True)
    writers = writing.WRITERS
    if _is_for_a_crop_model(ds, args):
        ds = site.one_station(ds).ds
        writers = dict.fromkeys(formats.FORMATS, partial(formats.write_filled, ds))
    with progress("Filling"):
        fits = [*map(reading.open_fit, args.fit), *args.coefficients] or None
        result = ds.solar.fill(
            fits,
            level=args.interval,
            add_dates=not args.keep_dates,
            neighbours=not args.no_neighbours,
            geometry=args.geometry,
        )
        writing.require_values(result["radiation"])
        source = result["source"]
        counts = (source == xr.DataArray(source.flag_values, dims="_")).sum(source.dims).to_numpy()
    table = pd.DataFrame({"source": source.flag_meanings.split(), "values": counts})
    terminal.show_frame(table[counts > 0])
    writing.save(result, args, writers)


def report(args: Namespace) -> None:
    """Write a whole study: the data, the models, the best of them, and the totals."""
    writing.check(args, (".html", ".htm", ".xlsx", ".zip"))
    ds = reading.load(args)
    with progress("Studying"):
        ds.solar.report(
            args.output, models=args.model, title=args.title, tilt=args.tilt, azimuth=args.azimuth
        )
    say(f"Wrote {args.output}")


def app(args: Namespace) -> None:
    """Open a page on this machine that makes a report from your files."""
    for package in ("flask", "matplotlib", "openpyxl"):
        import_extra(package, "app")
    from xsolar.app import server

    if not 0 <= args.port <= 65535:
        raise SolarError(f"--port is a number from 1 to 65535, and not {args.port}.")

    def announce(address: str) -> None:
        print(f"xsolar is at {address} until you press Ctrl+C.", flush=True)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # Being terminated, or losing the terminal, removes the uploads as Ctrl+C does.
    endings = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]

    def stop(*_: object) -> None:
        for ending in endings:  # a second signal must not interrupt the removal
            signal.signal(ending, signal.SIG_IGN)
        raise KeyboardInterrupt

    for ending in endings:
        signal.signal(ending, stop)
    server.serve(args.port, announce)


def models(args: Namespace) -> None:
    """List the models."""
    table = registry.models()
    width = max(map(len, table.index))
    for name, row in table.iterrows():
        sets = f"; published: {row['published']}" if row["published"] else ""
        say(f"{name:{width}}  {row['formula']}\n{'':{width}}    inputs: {row['inputs']}{sets}")
