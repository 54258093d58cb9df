"""Run the verbs that a report needs, and keep their results."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xsolar import errors
from xsolar.advice import NAME_THE_REST, joined, option
from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.engine import bridge
from xsolar.errors import InputError, SolarError
from xsolar.inputs.selection import Data
from xsolar.report import choice, stations
from xsolar.report.choice import Ranking
from xsolar.results import labelling
from xsolar.workflows.fit import compare
from xsolar.workflows.predict import estimators
from xsolar.workflows.resample import output
from xsolar.workflows.tilt import best_tilt, inputs
from xsolar.workflows.totals import exceedance
from xsolar.workflows.totals.totals import MonthlyTotals

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


#: The label of the measurements among the names of models, which no model can have.
MEASURED = ""

#: The share by which a good pyranometer may be off, at 95 %. Every total allows for it.
SENSOR_ERROR = 0.05


class Station(NamedTuple):
    """One station of a study."""

    id: str
    name: str
    #: Its index along the dimension of stations, if there is one.
    at: Mapping[Hashable, int]
    #: The roles of which it has any value.
    roles: list[str]
    choice: Ranking | None
    #: The recommended model's estimate on each step, if a model could be chosen.
    estimate: np.ndarray | None
    #: By calendar month, the mean of the measurements (`MEASURED`) and of the leading models'
    #: estimates, over the steps that all of them have.
    monthly: pd.DataFrame | None

    def of(self, result: Labelled) -> Labelled:
        """Select this station's part of a result."""
        return result.isel(self.at, missing_dims="ignore")


class OnPlane(NamedTuple):
    """The results on a tilted plane."""

    tilt: float
    #: None for a plane that faces the equator.
    azimuth: float | None
    mean_month: xr.Dataset
    mean_year: xr.Dataset
    exceedance: xr.Dataset


@dataclass(frozen=True)
class Study:
    """All the results behind a report. ``dim`` is that of the stations, or None for a lone one."""

    data: Data
    dim: Hashable | None
    stations: list[Station]
    models: dict[str, Model]
    flags: xr.Dataset
    #: The result of `check`, if the data are days with radiation.
    checked: xr.Dataset | None
    #: By each period of `totals`.
    totals: dict[str, xr.Dataset]
    #: The result of `fill` that the totals were summed from.
    filled: xr.Dataset
    #: For each scored model and each of its published sets, the result of `score`.
    published: dict[tuple[str, str], xr.Dataset]
    warnings: list[str]
    #: The results of `exceedance` and `best_tilt`.
    exceedance: xr.Dataset
    best_tilt: xr.Dataset
    #: The results on the plane that the user asked for, if any.
    plane: OnPlane | None

    @property
    def ds(self) -> xr.Dataset:
        return self.data.ds

    @property
    def chosen(self) -> list[tuple[Station, Ranking]]:
        """The stations at which models could be compared."""
        return [(station, station.choice) for station in self.stations if station.choice]

    @property
    def step(self) -> str:
        """The word for a time step."""
        return "day" if self.data.time.step == "daily" else "month"


def weather(data: Data) -> dict[str, Hashable]:
    """Name the variable of each role that is measured, and is not geometry."""
    names = output.measured(data)
    return {role: name for role, name in names.items() if role not in ("h0", "day_length")}


def _trimmed(ds: xr.Dataset) -> xr.Dataset:
    """Drop the empty steps at both ends, which a station cut from a network often has."""
    data = Data(ds)
    time, there = data.time, np.zeros(data.time.size, bool)
    for name in weather(data).values():
        known = ds[name].notnull()
        there |= known.any([dim for dim in known.dims if dim != time.dim]).to_numpy()
    if time.step == "climatology" or there.all() or not there.any():
        return ds
    within = (time.index >= time.index[there].min()) & (time.index <= time.index[there].max())
    return ds.solar.declare(time_step=time.step).isel({time.dim: within})


def _models(data: Data, named: str | Model | Iterable[str | Model] | None) -> list[Model]:
    """Return the models to compare, and raise if the Dataset allows no report."""
    data.require(["latitude"], "A report")
    if named is not None:
        models = compare.resolve_models(data, named)
        data.require(["radiation", *(t for m in models for t in m.terms)], "Comparing models")
        return models
    if registry.allowed_models(data.has):
        return compare.resolve_models(data, None)
    if not (data.has("radiation") or data.has("background")):
        raise InputError(
            "A report needs measured radiation, or sunshine, tmax and tmin, precipitation, "
            "humidity or cloud. " + NAME_THE_REST
        )
    return []


def screened(data: Data, name: str) -> xr.DataArray:
    """Return a role or a term in its internal unit, with NaN where screening leaves it out."""
    selection = data.select([name], data.settings(None, "mean", screen=True), "A report")
    return labelling.dataset(data.ds, {name: bridge.read(selection, name)})[name]


def _estimates(ds: xr.Dataset, models: Iterable[Model]) -> pd.DataFrame:
    """Fit models to one station, and tabulate the measurement and their estimates on each step."""
    data = Data(ds)
    settings = data.settings(None, "mean", screen=True)
    columns = {MEASURED: screened(data, "radiation").to_numpy()}
    for model in models:
        fit = estimators.fitted(data, model, settings).coefficients
        columns[model.name] = ds.solar.predict(fit).to_numpy()
    return pd.DataFrame(columns, data.time.month)


def _station(
    data: Data,
    label: str,
    name: str,
    at: Mapping[Hashable, int],
    models: Mapping[str, Model],
    were_named: bool,
) -> Station:
    """Rank the models at the station ``at``, and apply the leading ones."""
    ds = data.ds.isel(at)
    roles = [role for role, variable in weather(data).items() if ds[variable].notnull().any()]
    ranking = choice.choose(ds, list(models.values()) if were_named else None, models)
    if ranking is None:
        return Station(label, name, at, roles, None, None, None)
    table = _estimates(ds, [models[model] for model in ranking.leading])
    monthly = table.dropna(axis="columns", how="all").dropna().groupby(level=0).mean()
    return Station(label, name, at, roles, ranking, table[ranking.recommended].to_numpy(), monthly)


def _published(ds: xr.Dataset, models: Iterable[Model]) -> dict[tuple[str, str], xr.Dataset]:
    """Score each distinct published set of these models' coefficients, at every station."""
    scores = {}
    for model in models:
        first_names = {values: name for name, values in reversed(model.published)}
        for name in reversed(first_names.values()):
            scores[model.name, name] = ds.solar.score(ds.solar.predict(model, name))
    return scores


def _p50_and_p90(sums: MonthlyTotals) -> xr.Dataset:
    """Return the yearly totals that half of all years exceed, and nine in ten."""
    return exceedance.of_totals(
        sums, xr.Variable("probability", [0.5, 0.9]), "kWh m-2", SENSOR_ERROR
    )


def _on_plane(level: MonthlyTotals, tilt: float, azimuth: float | None) -> OnPlane:
    """Carry the filled series to a plane, with an albedo of 0.2."""
    sums = level.on_plane(inputs.read_plane(level.data, tilt, azimuth, 0.2))
    months, year = (
        sums.totals(by, sensor_error=SENSOR_ERROR) for by in ("mean_month", "mean_year")
    )
    return OnPlane(tilt, azimuth, months, year, _p50_and_p90(sums))


def run(
    ds: xr.Dataset,
    named: str | Model | Iterable[str | Model] | None,
    tilt: float | None = None,
    azimuth: float | None = None,
) -> Study:
    """Study a station or a network, with the ``named`` models or else all that it allows."""
    if not isinstance(tilt, Real | None) or not isinstance(azimuth, Real | None):
        raise SolarError("A report takes one number as its tilt, and one as its azimuth.")
    if tilt is None and azimuth is not None:
        raise SolarError("An azimuth needs a tilt. Give " + option("tilt", 30) + " or the like.")
    with errors.collect_warnings() as collected:
        network = stations.find(ds)
        ds = _trimmed(network.ds)
        data = Data(ds)
        models = {model.name: model for model in _models(data, named)}
        checkable = data.time.step == "daily" and data.has("radiation")
        checked = ds.solar.check() if checkable else None
        monthly_totals = MonthlyTotals(ds, None)
    notes: list[str] = []
    for message in collected:
        if not any(message in note for note in notes):
            notes.append(message)

    # These would repeat the warnings above, or tell of what the report itself shows.
    with errors.muted():
        periods = ["mean_month", "mean_year"]
        if data.time.step != "climatology":
            periods.append("year")
        totals = {by: monthly_totals.totals(by, sensor_error=SENSOR_ERROR) for by in periods}
        plane = None if tilt is None else _on_plane(monthly_totals, tilt, azimuth)
        p90 = _p50_and_p90(monthly_totals)
        best = best_tilt.of_light(monthly_totals.data, monthly_totals.light(), "year", 0.2)
        places = []
        for i, (label, name) in enumerate(network.names.items()):
            at = {} if network.dim is None else {network.dim: i}
            places.append(_station(data, label, name, at, models, were_named=named is not None))
        scored = {name for place in places if place.choice for name in place.choice.scores.index}
        published = _published(ds, [model for name, model in models.items() if name in scored])
        flags, filled = ds.solar.flags(), monthly_totals.filled
    if notes:
        errors.warn(joined(" ", notes))
    return Study(
        data,
        network.dim,
        places,
        models,
        flags,
        checked,
        totals,
        filled,
        published,
        notes,
        p90,
        best,
        plane,
    )
