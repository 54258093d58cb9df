"""The commands' arguments."""

import argparse
from typing import Any, NoReturn

from xsolar._version import __version__
from xsolar.catalogue.records import TARGETS
from xsolar.cli import commands, mapping
from xsolar.engine.planning import VALIDATIONS
from xsolar.inputs.time.time_axis import GROUPINGS
from xsolar.numerics.geometry import METHODS
from xsolar.workflows.totals.totals import PERIODS

_EXAMPLE = """example:
  xsolar fit station.csv --var "radiation=Q:J cm-2" --var "sunshine=SQ:0.1 h" \\
      --latitude 52.1 -o fit.nc"""


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, and words its errors as the command does."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        options |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(**options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"xsolar: error: {message}\nSee '{self.prog} --help'.\n")


def _pair(text: str) -> tuple[str, str]:
    """Parse NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, and got {text!r}")
    return name.strip(), value.strip()


def _column(text: str) -> tuple[str, str | None]:
    """Parse MEANING=NAME. An empty name becomes None, which says that no column means this."""
    meaning, equals, name = text.partition("=")
    return (meaning.strip(), None) if equals and not name.strip() else _pair(text)


def _names(text: str) -> list[str]:
    """Parse A,B,C."""
    return [name.strip() for name in text.split(",")]


def _code(text: str) -> tuple[str, str, float]:
    """Parse COLUMN:CODE=NUMBER."""
    try:
        left, value = text.rsplit("=", 1)
        column, code = left.rsplit(":", 1)
        return column, code, float(value)
    except ValueError:
        message = f"expected COLUMN:CODE=NUMBER, such as SQ:-1=0, and got {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def _coefficients(text: str) -> str | dict[str, float]:
    """Parse the name of a published set, or values such as a=0.25,b=0.5."""
    if "=" not in text:
        return text
    try:
        return {name: float(value) for name, value in map(_pair, text.split(","))}
    except ValueError:
        message = f"expected a published set's name or a=0.25,b=0.5, and got {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def _add_input(command: argparse.ArgumentParser) -> None:
    """Add the files, and the flags that describe them, to a command that reads data."""
    command.add_argument("files", nargs="+", metavar="FILE", help="tables, or NetCDF files")
    many: dict[str, Any] = {"action": "append", "default": []}

    add = command.add_argument_group("what the data are").add_argument
    add("--var", type=_pair, metavar="ROLE=NAME[:UNITS]", help="give a variable a role", **many)
    add("--latitude", type=float, metavar="DEG", help="of a single station, north")
    add("--longitude", type=float, metavar="DEG", help="of a single station, east")
    add("--elevation", type=float, metavar="M", help="of a single station")
    add("--time-step", choices=("daily", "monthly"), help="where the dates leave it open")

    add = command.add_argument_group("a satellite or a reanalysis").add_argument
    add("--background", metavar="SOURCE", help="a column, a file, or nasa_power to download it")
    add("--background-weight", type=float, metavar="W", help="0 to 1; default: learnt")

    add = command.add_argument_group("time steps").add_argument
    add("--daily", action="store_true", help="make days from sub-daily data")
    add("--utc-offset", type=float, metavar="H", help="with --daily: from UTC to local time")
    add("--stamp", choices=("start", "end"), help="with --daily: of each value's interval")
    add("--running-totals", choices=("yes", "no"), help="with --daily: as in ERA5-Land")
    add("--without-suspect", action="store_true", help="leave out what 'xsolar check' finds")
    add("--monthly", action="store_true", help="work on monthly means")

    add = command.add_argument_group("tables, where the reader cannot tell").add_argument
    add("--station", metavar="ID", help="the one station that all the files describe")
    add("--station-list", metavar="FILE", help="a table of the stations' positions")
    add("--column", type=_column, metavar="MEANING=NAME", help="such as date=Tag", **many)
    add("--names", type=_names, metavar="A,B,C", help="the columns of a file without a header")
    add("--values", metavar="NAME", help='the one variable of a matrix, such as "sunshine (h)"')
    add("--only", metavar="NAME", help="read only these columns of measurements", **many)
    add("--missing", metavar="MARK", help="another mark for a missing value", **many)
    add("--code", type=_code, metavar="COLUMN:CODE=NUMBER", help="such as SQ:-1=0", **many)
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal point or comma")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook", **many)
    add("--strict", action="store_true", help="refuse bad rows and cells, however few")


def _add_plane(add: Any) -> None:
    """Add the flags of a tilted plane with the function ``add``."""
    add("--tilt", type=float, metavar="DEG", help="of a plane, from 0 for level ground to 90")
    add("--azimuth", type=float, metavar="DEG", help="180 is south; default: towards the equator")


def _add_totals(add: Any, by: str) -> None:
    """Add the flags of totals with the function ``add``. ``by`` is the default period."""
    add("--by", choices=PERIODS, help=f"default: {by}")
    add("--units", help='"kWh m-2" (the default) or "MJ m-2"; add " d-1" for daily means')
    add("--level", type=float, help="of the interval; default: 0.9")
    add("--fit", action="append", default=[], metavar="FILE", help="saved fits to fill gaps with")
    add("--sensor-error", type=float, metavar="SHARE", help="at 95 %%, such as 0.05; default: 0")
    _add_plane(add)


def parser() -> argparse.ArgumentParser:
    """Build the parser. The result of parsing holds the command's function as ``run``."""
    root = _Parser(prog="xsolar", description="Estimate daily solar radiation.", epilog=_EXAMPLE)
    root.add_argument("--version", action="version", version=f"xsolar {__version__}")
    subparsers = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Any, *, reads: bool = True, writes: bool = True) -> Any:
        """Add the command of the function ``run``, and return its ``add_argument``."""
        sub = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        sub.set_defaults(run=run)
        if reads:
            _add_input(sub)
        if writes:
            sub.add_argument("-o", "--output", metavar="FILE", help="write a .nc or .csv file")
            sub.add_argument("--geometry", choices=METHODS, help="of H0 and day length")
        return sub.add_argument

    command(commands.inspect, writes=False)

    command(commands.check)

    add = command(commands.fit)
    add("-m", "--model", default="angstrom_prescott", help="default: %(default)s")
    add("--by", choices=GROUPINGS, help="fit each by itself")
    add("--pooled", action="store_true", help="one fit for all stations")
    add("--minimize", choices=TARGETS, help="default: the model's left-hand side")

    add = command(commands.compare)
    add("-m", "--model", action="append", help="repeat for each; default: all that the data allow")
    add("--cv", choices=VALIDATIONS, help="hold out each year, each value, or the later half")

    add = command(commands.predict)
    add("--fit", metavar="FILE", help="a .nc file that 'xsolar fit' wrote")
    add("-m", "--model", help="default: worldwide, or with --coefficients angstrom_prescott")
    add("--coefficients", type=_coefficients, metavar="SET", help="fao56, lumle, a=0.25,b=0.5, …")
    add("--interval", type=float, metavar="LEVEL", help="add bounds, such as 0.9")

    add = command(commands.fill)
    add("--interval", type=float, metavar="LEVEL", help="add bounds, such as 0.9")
    add("--pcse", action="store_true", help="make the .csv PCSE's weather file, as .WTH is DSSAT's")
    add("--keep-dates", action="store_true", help="do not add the dates that are absent")
    add("--no-neighbours", action="store_true", help="fill each station from its own record")
    add("--fit", action="append", default=[], metavar="FILE", help="saved fits to try, in order")
    add(
        "--coefficients",
        action="append",
        default=[],
        metavar="SET",
        help="published sets to try next, such as fao56_coast",
    )

    add = command(mapping.totals, writes=False)
    add("-o", "--output", metavar="FILE", help="write a .nc or .csv file")
    _add_totals(add, "year")

    add = command(mapping.map, writes=False)
    add("-o", "--output", metavar="FILE", required=True, help="a .tif, .nc, .png or .csv file")
    _add_totals(add, "mean_year")
    add("--resolution", type=float, metavar="DEG", help="the side of a cell, such as 0.05")
    add("--bounds", type=float, nargs=4, metavar=tuple("WSEN"), help="default: around the stations")
    add("--elevation-file", metavar="FILE", help="a raster of heights in metres, in any system")
    add("--boundary", metavar="FILE", help="clip to a GeoJSON, GeoPackage or shapefile")
    add("--sea", action="store_true", help="in a picture, colour the sea too")
    add("--max-distance", type=float, metavar="KM", help="leave out cells so far from any station")

    add = command(commands.report, writes=False)
    add(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help=".html, .xlsx, or .zip with the figures",
    )
    add("-m", "--model", action="append", help="repeat for each; default: all that the data allow")
    add("--title", metavar="TEXT", help="default: the station's name")
    _add_plane(add)

    add = command(commands.app, reads=False, writes=False)
    add("--port", type=int, default=0, metavar="N", help="default: any that is free")
    add("--no-browser", action="store_true", help="only print the page's address")

    command(commands.models, reads=False, writes=False)
    return root
