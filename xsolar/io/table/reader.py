"""`read_table`, which runs the steps of this package in order."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import message_of
from xsolar.errors import TableError, collect_warnings, listing, warn
from xsolar.io.table import dates, files, irregular, stations, unstated_units
from xsolar.io.table.assemble import assemble, station_ids
from xsolar.io.table.files import PathLike
from xsolar.io.table.parsing import ParsedTable, check_one_place_each, parse_table, reconcile_ids
from xsolar.io.table.reshape import tidy_tables
from xsolar.io.table.spreadsheets import read_frame
from xsolar.io.table.stations import Position
from xsolar.io.table.table import Code, ReadOptions, Table
from xsolar.io.weather import header

Source: TypeAlias = PathLike | Iterable[PathLike] | pd.DataFrame


def read_table(
    paths: Source,
    *,
    latitude: Position | None = None,
    longitude: Position | None = None,
    elevation: Position | None = None,
    station: str | None = None,
    station_list: PathLike | pd.DataFrame | None = None,
    columns: Mapping[str, str | None] | None = None,
    names: Iterable[str] | None = None,
    values: str | None = None,
    variables: str | Iterable[str] | None = None,
    missing: Code | Iterable[Code] | None = None,
    codes: Mapping[str, Mapping[Any, float]] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Iterable[str] | None = None,
    strict: bool = False,
) -> xr.Dataset:
    """Read station tables into a Dataset over time and station.

    The encoding, separator, decimal mark, header, units, date and station are found from the
    file. Where it can be read in two ways, the error names the argument that settles it.
    A matrix, with a column for each month, day or year, is reshaped. No unit is converted.

    Parameters
    ----------
    paths : path, pattern, several of them, or pandas.DataFrame
        Text files or Excel workbooks, as they are or packed with gzip or zip, of up to 500 MB
        each when unpacked. The index of a DataFrame counts among its columns.
    latitude, longitude, elevation : float or mapping, optional
        In degrees north, degrees east and metres: a number for a single station, or a mapping
        from station id to number. They override the station list, which overrides the table.
    station : str, optional
        The id of the one station that all the files describe. By default ids come from a
        column, else from the preamble, else from the name of each file.
    station_list : path or pandas.DataFrame, optional
        A table with a row for each station, giving its id and position.
    columns : mapping, optional
        The column that holds the ``"date"``, ``"year"``, ``"month"``, ``"day"``,
        ``"day_of_year"``, ``"hour"``, ``"minute"``, ``"station"``, ``"station_name"``,
        ``"latitude"``, ``"longitude"`` or ``"elevation"``, where its name is not recognised.
        ``"variable"`` is a column that names what each row holds, ``"unit"`` gives its unit,
        and ``"period"`` the hours that it covers. None says that no column does.
    names : list of str, optional
        The names of the columns, in order, for files without a header or in place of theirs.
        A name may have a unit, as in ``"tmax (degC)"``.
    values : str, optional
        The one variable that a matrix holds, such as ``"sunshine (h)"``. If its columns are not
        months, days or years, they are taken for stations.
    variables : str or list of str, optional
        Read only these columns of measurements.
    missing : str, float or list of them, optional
        Marks for a missing value, besides the usual blank, ``-``, ``NA``, ``***``, -999 and -9999.
    codes : mapping, optional
        For a column, the value that each code stands for. ``{"rain": {-1: 0, "": 0}}`` reads
        both -1 and a blank cell as no rain. Codes count before missing marks.
    date_format : str, optional
        The ``strftime`` format of the date column, such as ``"%d/%m/%Y"``.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of the text files in `paths`, such as ``"cp1250"``.
    sheet : str or list of str, optional
        The sheets to read, where a workbook has tables on several.
    strict : bool, default False
        Refuse a row or a cell that cannot be read, and two different values for one time. By
        default they are left out with a warning, if they are at most one in twelve.

    Returns
    -------
    xarray.Dataset
        A variable over (time, station) for each column, with its unit as written in ``units``,
        and ``lat``, ``lon``, ``elevation`` and ``station_name`` where they are known. A table
        with months but no years has a ``month`` dimension in place of ``time``.

    Raises
    ------
    TableError
        If a file is ambiguous or many cells cannot be read. The message gives line and column.

    Warns
    -----
    SolarWarning
        If a row, a column or a flag is left out, rows are merged, or the encoding or a unit is a
        guess.

    Examples
    --------
    >>> import pathlib, tempfile, xsolar
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "synthetic.csv")
    >>> _ = path.write_text('''Station;Date;Sunshine (h);Rain (mm)
    ... 007;30.06.2020;11,5;trace
    ... 007;01.07.2020;-;4,2
    ... ''')
    >>> ds = xsolar.read_table(path, latitude=52.1, codes={"Rain": {"trace": 0}})
    >>> ds.to_dataframe()[["Sunshine", "Rain", "lat"]]
                        Sunshine  Rain   lat
    time       station
    2020-06-30 007          11.5   0.0  52.1
    2020-07-01 007           NaN   4.2  52.1
    >>> ds.Sunshine.units
    'h'
    >>> folder.cleanup()
    """
    positions = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    options = ReadOptions(
        station=station,
        columns={} if columns is None else columns,
        names=list(map(str, _as_list(names))),
        values=values,
        variables=_as_list(variables),
        missing=_as_list(missing),
        codes={} if codes is None else codes,
        date_format=date_format,
        decimal=decimal,
        encoding=encoding,
        sheets=_as_list(sheet),
        strict=bool(strict),
        given_positions=[
            role
            for role, given in positions.items()
            if not (given is None and station_list is None)
        ],
    )
    with collect_warnings() as messages:
        ds = _read(paths, station_list, positions, options)
    irregular.give_warnings(messages)
    return ds


def _read(
    paths: Source, station_list: Source | None, positions: Mapping[str, Any], options: ReadOptions
) -> xr.Dataset:
    """Run the steps of the reader. The arguments are those of `read_table`."""
    given_lists = [] if station_list is None else list(_read_source(station_list, ReadOptions()))
    known_ids = stations.collect_known_ids(given_lists, positions)

    # Each table is parsed before the next file is read, so that only one is held as text.
    unseen = _UnseenColumns(options)
    parsed, archived_lists, crop_headers = [], [], []
    for table in _read_source(paths, options):
        if table.is_station_list:
            archived_lists.append(table)
            continue
        unseen.look_for_keys(table)
        crop_headers.append(table.crop_header)
        parsed += _parse_regular_rows(table, options, known_ids, unseen)
    for table in given_lists:
        unseen.look_for_keys(table)
    unseen.raise_if_any()

    parsed = reconcile_ids(parsed, known_ids)
    ids = station_ids(parsed)
    stations.warn_of_similar_ids(ids)
    # Each source of metadata overrides those before it.
    listed = archived_lists + given_lists
    given = [stations.metadata_in_list(table, options.columns, ids) for table in listed]
    given.append(stations.metadata_in_arguments(positions, ids))
    check_one_place_each(parsed, {s for metadata in given for s in metadata.get("latitude", {})})
    ds = assemble(parsed, [table.metadata for table in parsed] + given, options.strict)
    dates.warn_of_other_calendar(ds.indexes.get("time"))
    unstated_units.settle(ds)
    if len(ids) == 1:
        ds.attrs |= header.attrs(crop_headers)
    return ds


def _parse_regular_rows(
    table: Table, options: ReadOptions, known_ids: Collection[str], unseen: "_UnseenColumns"
) -> list[ParsedTable]:
    """Reshape and parse a table. Drop a few irregular rows and start again, unless strict."""
    rows = len(table.lines)
    while True:
        try:
            # The warnings of an attempt that fails would only be given again by the next.
            with collect_warnings() as messages:
                tidy = tidy_tables(table, options, known_ids)
                parsed = [part for one in tidy for part in parse_table(one, options, known_ids)]
            break
        except irregular.IrregularRowsError as error:
            is_bad = np.isin(table.lines, error.lines)
            left_out = rows - int((~is_bad).sum())
            if options.strict or not is_bad.any() or not irregular.are_few(left_out, rows):
                raise
            lines = table.lines[is_bad]
            outcome = f" Left out: {irregular.name_lines(lines)}."
            irregular.warn_left_out(len(lines), message_of(error) + outcome)
            table = table.select(~is_bad)
    for message in messages:
        warn(message)
    for one in tidy:
        unseen.look_for_variables(one)
    return parsed


def _as_list(value: Any) -> list[Any]:
    """Make a list of an argument that may be None, one item or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _read_source(source: Source, options: ReadOptions) -> Iterator[Table]:
    """Yield the tables in a DataFrame or in files. A Series is data if numeric, or else paths."""
    if isinstance(source, pd.DataFrame) or (
        isinstance(source, pd.Series) and source.dtype.kind in "fiu"
    ):
        yield read_frame(source, options.names)
    else:
        for path in files.expand(source):
            yield from files.read_file(path, options)


class _UnseenColumns:
    """The columns that the caller names and that no table has had so far.

    This catches a misspelt name. Files may differ, so one table that has the column is enough.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.keys = list(filter(None, options.columns.values()))
        self.variables = [*options.variables, *options.codes]
        #: The columns of the first table, to show in the error.
        self.example = ""

    def look_for_keys(self, table: Table) -> None:
        """Strike out the key columns that a table has, as it was written."""
        self.keys = [name for name in self.keys if table.lookup(name) is None]

    def look_for_variables(self, tidy: Table) -> None:
        """Strike out the variables that a table has, now that reshaping has named them."""
        self.variables = [name for name in self.variables if tidy.lookup(name) is None]
        self.example = self.example or f"{tidy.source} has: {listing(tidy.names, 20)}"

    def raise_if_any(self) -> None:
        if names := self.variables + self.keys:
            raise TableError(f"There is no column {listing(map(repr, names))}. {self.example}.")
