"""The training records: one `Station` for each pyranometer, by day or by month."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar import errors
from xsolar.catalogue.worldwide.weather import Weather
from xsolar.numerics.geometry import METHODS

VARIABLES = {"tmax": "tasmax", "tmin": "tasmin", "precipitation": "pr", "humidity": "hurs"}

# Swiss radiation steps up against sunshine before this year.
_FIRST_YEAR = {"meteoswiss": "2011"}

_LEAST_DAYS_OF_A_MONTH = 25


class Station(NamedTuple):
    """One station's record, with its latitude in degrees and its elevation in m."""

    region: str
    latitude: float
    elevation: float
    #: A row for each step: the measured radiation, the geometry and the inputs, in internal units.
    table: pd.DataFrame

    @property
    def weather(self) -> Weather:
        """The record as the model takes it. The arrays have the single axis of the steps."""
        place = {"latitude": self.latitude, "elevation": self.elevation}
        values = {name: column.to_numpy() for name, column in self.table.items()}
        return Weather(values | {name: np.full(1, value) for name, value in place.items()})

    def monthly(self) -> "Station":
        """Return the monthly means, with NaN for the months that are not nearly complete."""
        measured = self.table.where(self.table.radiation.notna(), axis=0).resample("MS")
        means = measured.mean().where(measured.count() >= _LEAST_DAYS_OF_A_MONTH)
        return self._replace(table=means)

    def normals(self) -> "Station":
        """Return the mean of each calendar month, from a record of monthly means."""
        return self._replace(table=self.table.groupby(self.table.index.month).mean())


def _stations(path: Path) -> Iterator[Station]:
    """Read each station of one NetCDF file, from its first to its last measured radiation."""
    ds = xr.load_dataset(path).sel(time=slice(_FIRST_YEAR.get(path.stem), None))
    day, h0 = ds.time.dt.dayofyear, ds.solar.h0()
    values = {
        "radiation": (ds.solar.clearness_index() * h0).where(h0 > 0),
        "h0": h0,
        "declination": np.degrees(METHODS["duffie_beckman"].declination(day)),
        "year_angle": 2 * np.pi * day / 365,
        **{role: ds[name] for role, name in VARIABLES.items() if name in ds},
    }
    if "sund" in ds:
        values["sunshine_fraction"] = ds.solar.sunshine_fraction()
    if "clt" in ds:
        cloud = ds.clt / (100 if ds.clt.units == "%" else 1)
        values["cloud"] = cloud.where(cloud <= 1)
    if "tasmax" in ds:
        values["tmax"] = ds.tasmax.where(ds.tasmax >= ds.tasmin)
    columns = xr.Dataset(values).reset_coords(drop=True)
    for i in range(ds.sizes["station"]):
        table = columns.isel(station=i, drop=True).to_dataframe().astype(np.float32)
        table = table[table.radiation.first_valid_index() : table.radiation.last_valid_index()]
        place = float(ds.lat[i]), float(ds.elevation[i])
        yield Station(ds.attrs.get("region", "Europe"), *place, table.dropna(axis=1, how="all"))


def read(folder: Path) -> list[Station]:
    """Read the daily record of every station in the folder's world/ and stations/."""
    paths = sorted([*folder.glob("world/*.nc"), *folder.glob("stations/*.nc")])
    # The stations of a file cover different years, so xsolar would warn that it is mostly gaps.
    with errors.muted():
        return [station for path in paths for station in _stations(path)]
