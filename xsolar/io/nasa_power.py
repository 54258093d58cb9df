"""Download daily global radiation from NASA POWER, and keep it in a cache.

POWER's radiation lies on cells of 1°. Each cell is asked for once, with its whole record, so that
one answer serves any period and gives the long-term level too. The request is like that of PCSE,
and the answer is read as in pvlib's: its header states the units and the code of a missing value.
"""

import collections
import contextlib
import datetime
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from time import sleep
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar._version import __version__
from xsolar.advice import Choice, Message, call
from xsolar.errors import InputError, OneWarning, SolarError, warn
from xsolar.inputs import units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.io.replacement import replacing
from xsolar.workflows.predict.background.source import position

NAME = "nasa_power"

_URL = "https://power.larc.nasa.gov/api/temporal/daily/point"
#: The environment variables that name another server, and another folder for the cache.
URL_VARIABLE, CACHE_VARIABLE = "XSOLAR_NASA_POWER_URL", "XSOLAR_CACHE"

_PARAMETER = "ALLSKY_SFC_SW_DWN"
_FIRST_DAY = datetime.date(1984, 1, 1)

_CREDIT = (
    "The data was obtained from the National Aeronautics and Space Administration (NASA) Langley "
    "Research Center (LaRC) Prediction of Worldwide Energy Resource (POWER) Project funded through "
    "the NASA Earth Science Division."
)

#: POWER is made for points, and throttles or blocks a client that asks for whole regions.
_MOST_CELLS = 1000

#: At most so many requests are sent within so many seconds.
_RATE = (30, 60.0)

#: The seconds to wait for a connection, and then for the answer.
_TIMEOUT = (15.0, 180.0)

#: The seconds before each further attempt, unless the server asks for more, up to the longest.
_PAUSES, _LONGEST_PAUSE = (2.0, 8.0, 30.0), 300.0

#: In days. POWER revises its data, so a cached cell is fetched again after the first age. If it
#: ends before the dates that are wanted, it is fetched again after the second.
_OLDEST, _OLDEST_IF_SHORT = 90, 1

_DAY_SECONDS = 86400


class _Record(NamedTuple):
    """One cell's answer."""

    #: In MJ m-2 d-1, by local solar day, without the missing days.
    radiation: pd.Series
    version: str
    fetched: datetime.date


class _Failure(Exception):
    """Says why a cell could not be downloaded."""


def _parse(content: bytes, fetched: datetime.date) -> _Record:
    """Read an answer of the API, or raise `_Failure` if it is not one."""
    try:
        answer = json.loads(content)
        header, values = answer["header"], answer["properties"]["parameter"][_PARAMETER]
        series = pd.Series(values, dtype=float)
        series.index = pd.to_datetime(series.index, format="%Y%m%d")
        series = series[series != float(header["fill_value"])].dropna()
        # POWER writes kWh as "kW-hr".
        stated = answer["parameters"][_PARAMETER]["units"].replace("W-hr", "Wh")
        scale = units.conversion(stated, units.RADIATION, _PARAMETER).scale
        version = str(header.get("api", {}).get("version", ""))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise _Failure(f"its answer could not be understood ({error!r:.120})") from error
    return _Record(scale * series, version, fetched)


def _complaint(response: Any) -> str:
    """Describe an answer that is an error, with POWER's own words if it gives any."""
    words = ""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        words = f": {response.json()['messages']!s:.300}"
    return f"the server answered {response.status_code} {response.reason}{words}"


class _Client:
    """Sends requests one after the other, within the `_RATE`, and repeats those that fail."""

    def __init__(self, session: Any) -> None:
        self._session = session
        self._sent: collections.deque[float] = collections.deque(maxlen=_RATE[0])

    def _wait_for_turn(self) -> None:
        if len(self._sent) == self._sent.maxlen:
            sleep(max(0, self._sent[0] + _RATE[1] - time.monotonic()))
        self._sent.append(time.monotonic())

    def get(self, latitude: float, longitude: float) -> bytes:
        """Return the answer for one cell, or raise `_Failure`."""
        import requests

        query = {
            "parameters": _PARAMETER,
            "community": "AG",
            "latitude": latitude,
            "longitude": longitude,
            "start": f"{_FIRST_DAY:%Y%m%d}",
            # Nowhere on Earth is yesterday still in the future.
            "end": f"{datetime.date.today() - datetime.timedelta(1):%Y%m%d}",
            "time-standard": "LST",
            "format": "JSON",
        }
        for pause in (*_PAUSES, None):
            self._wait_for_turn()
            asked = ""
            try:
                url = os.environ.get(URL_VARIABLE, _URL)
                response = self._session.get(url, params=query, timeout=_TIMEOUT)
            except requests.Timeout:
                cause = "the server did not answer in time"
            except requests.RequestException as error:
                cause = f"the connection failed ({type(error).__name__})"
            else:
                if response.ok:
                    return response.content
                cause, asked = _complaint(response), response.headers.get("Retry-After", "")
                if response.status_code < 500 and response.status_code != 429:
                    break  # the request itself is refused
            if pause is not None:
                sleep(min(max(pause, int(asked) if asked.isdecimal() else 0), _LONGEST_PAUSE))
        raise _Failure(cause)


def _cache_file(latitude: float, longitude: float) -> Path:
    import platformdirs

    folder = os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("xsolar")
    return Path(folder, NAME, f"{latitude:+05.1f}{longitude:+06.1f}.json")


def _cached(path: Path, last_day: str) -> tuple[_Record | None, bool]:
    """Return a cell from the cache, if it can be read, and whether it is recent enough."""
    try:
        saved = path.stat().st_mtime
        record = _parse(path.read_bytes(), datetime.date.fromtimestamp(saved))
    except (OSError, _Failure):
        return None, False
    is_short = record.radiation.empty or f"{record.radiation.index.max():%Y-%m-%d}" < last_day
    return record, time.time() - saved < _DAY_SECONDS * (_OLDEST_IF_SHORT if is_short else _OLDEST)


def _store(path: Path, content: bytes) -> None:
    """Put an answer into the cache, or warn that this is not possible."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(content)
    except (OSError, SolarError):
        warn(
            f"The download cannot be kept in {path.parent}. Set {CACHE_VARIABLE} to another folder."
        )


def _how_to_pass_a_file() -> Message:
    return (
        f"Without the network, download the daily {_PARAMETER} as CSV or NetCDF elsewhere, "
        "and pass that file: " + call("with_background", source=Choice("<file>")) + "."
    )


def _records(cells: np.ndarray, last_day: str) -> list[_Record]:
    """Return the record of each cell, from the cache or from the server.

    Once a request has failed no more are sent, and the cache must do, however old it is.
    """
    import requests

    records, failure = [], None
    with requests.Session() as session:
        session.headers["User-Agent"] = f"xsolar/{__version__}"
        client = _Client(session)
        for i, cell in enumerate(cells.tolist()):
            path = _cache_file(*cell)
            record, is_recent = _cached(path, last_day)
            if not (is_recent or failure):
                with _progress(f"Downloading NASA POWER: cell {i + 1} of {len(cells)}"):
                    try:
                        content = client.get(*cell)
                        record = _parse(content, datetime.date.today())
                        _store(path, content)
                    except _Failure as error:
                        failure = error
            if record is None:
                kept = "The cells before it are kept for the next attempt. " if i else ""
                raise InputError(
                    f"NASA POWER could not be downloaded at latitude {cell[0]:g}, longitude "
                    f"{cell[1]:g}: {failure}. {kept}" + _how_to_pass_a_file()
                ) from failure
            records.append(record)
    if failure:
        warn(f"NASA POWER could not be downloaded again: {failure}. An older download is used.")
    return records


@contextlib.contextmanager
def _progress(text: str) -> Iterator[None]:
    """In a terminal or a notebook, show a line while the context runs."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if is_watched:
        print(f"\r{text}", end="", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        if is_watched:
            print(f"\r{' ' * len(text)}\r", end="", file=sys.stderr, flush=True)


def _cells(data: Data) -> np.ndarray:
    """Return the centres of the cells that a Dataset's places lie in, over (cell, 2)."""
    data.require(["latitude", "longitude"], "Downloading NASA POWER")
    if (places := position(data.ds)) is None:
        raise roles.not_found(data.ds, "longitude", "Downloading NASA POWER")
    latitude, longitude = (axis.set_dims(places.sizes).values.ravel() for axis in places)
    corners = np.floor([latitude.clip(max=89.9), (longitude + 180) % 360 - 180]).T
    cells = np.unique(corners[np.isfinite(corners).all(1)], axis=0) + 0.5
    if not 0 < len(cells) <= _MOST_CELLS:
        raise InputError(
            f"These places lie in {len(cells):,} of NASA POWER's cells, and xsolar downloads 1 to "
            f"{_MOST_CELLS:,}. " + _how_to_pass_a_file()
        )
    return cells


def download(ds: xr.Dataset) -> xr.Dataset:
    """Return POWER's daily radiation since 1984, in each cell that holds one of the places."""
    data = Data(ds)
    last_day = "" if data.time.step == "climatology" else data.time.period.partition("/")[2]
    cells = _cells(data)
    with OneWarning():
        records = _records(cells, last_day)
    table = pd.concat([record.radiation for record in records], axis=1).sort_index()
    if table.empty:
        raise InputError("NASA POWER has no radiation at these places. " + _how_to_pass_a_file())
    table, oldest = table.asfreq("D"), min(records, key=lambda record: record.fetched)
    origin = " ".join(filter(None, ["NASA POWER daily API", oldest.version]))
    return xr.Dataset(
        {_PARAMETER: (("time", "cell"), table.to_numpy(), {"units": units.RADIATION.unit})},
        {"time": table.index, "lat": ("cell", cells[:, 0]), "lon": ("cell", cells[:, 1])},
        {
            "source": f"{origin}, downloaded on {oldest.fetched}",
            "acknowledgement": _CREDIT,
            "geospatial_lat_resolution": 1.0,
        },
    ).solar.declare(background=_PARAMETER, time_step="daily")
