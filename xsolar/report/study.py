"""Run the verbs that a report needs, and keep their results."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.advice import NAME_THE_REST, joined
from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.errors import InputError
from xsolar.inputs.selection import Data
from xsolar.report import choice, stations
from xsolar.report.choice import Choice
from xsolar.workflows.fit import compare
from xsolar.workflows.resample import output
from xsolar.workflows.totals.totals import MonthlyTotals

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


class Station(NamedTuple):
    id: str
    name: str
    #: Its index along the dimension of stations, if there is one.
    at: Mapping[Hashable, int]
    #: The roles of which it has any value.
    roles: list[str]
    choice: Choice | None

    def of(self, result: Labelled) -> Labelled:
        return result.isel(self.at, missing_dims="ignore")


@dataclass(frozen=True)
class Study:
    data: Data
    dim: Hashable | None
    stations: list[Station]
    models: dict[str, Model]
    flags: xr.Dataset
    #: The result of `check`, if the data are days with radiation.
    found: xr.Dataset | None
    climatology: xr.Dataset
    #: By each period of `totals`.
    totals: dict[str, xr.Dataset]
    #: The mean daily radiation of each calendar month, with the gaps filled.
    filled: xr.DataArray
    warnings: list[str]

    @property
    def ds(self) -> xr.Dataset:
        return self.data.ds

    @property
    def chosen(self) -> list[tuple[Station, Choice]]:
        """The stations at which models could be compared."""
        return [(station, station.choice) for station in self.stations if station.choice]

    @property
    def step(self) -> str:
        return "day" if self.data.time.step == "daily" else "month"


def weather(data: Data) -> dict[str, Hashable]:
    """The variable of each role that is measured, and not a matter of geometry."""
    found = output.measured(data)
    return {role: name for role, name in found.items() if role not in ("h0", "day_length")}


def _trimmed(ds: xr.Dataset) -> xr.Dataset:
    """Without the empty steps at both ends, which a station cut from a network often has."""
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
    data.require(["latitude"], "A report")
    if named is not None:
        models = compare.resolve_models(data, named)
        data.require(["radiation", *(t for m in models for t in m.terms)], "Comparing models")
        return models
    if registry.allowed_models(data.has):
        return compare.resolve_models(data, None)
    if not data.has("radiation"):
        raise InputError(
            "A report needs measured radiation, or sunshine, tmax and tmin, precipitation, "
            "humidity or cloud. " + NAME_THE_REST
        )
    return []


def run(ds: xr.Dataset, named: str | Model | Iterable[str | Model] | None) -> Study:
    with errors.collect_warnings() as collected:
        network = stations.find(ds)
        ds = _trimmed(network.ds)
        data = Data(ds)
        models = {model.name: model for model in _models(data, named)}
        checkable = data.time.step == "daily" and data.has("radiation")
        found = ds.solar.check() if checkable else None
        monthly_totals = MonthlyTotals(ds, None)
    notes: list[str] = []
    for message in collected:
        if not any(message in note for note in notes):
            notes.append(message)

    # These would repeat the warnings above, or tell of what the report itself shows.
    with errors.muted():
        filled = monthly_totals.filled[["radiation"]]
        climatology, estimated = ds.solar.climatology(), filled.solar.climatology()["rsds"]
        periods = ["mean_month", "mean_year", *["year"] * (data.time.step != "climatology")]
        totals = {by: monthly_totals.totals(by) for by in periods}
        flags, places = ds.solar.flags(), []
        for i, (label, name) in enumerate(network.names.items()):
            at = {} if network.dim is None else {network.dim: i}
            own = ds.isel(at)
            roles = [role for role, var in weather(data).items() if own[var].notnull().any()]
            chosen = choice.choose(own, None if named is None else list(models.values()), models)
            places.append(Station(label, name, at, roles, chosen))
    if notes:
        errors.warn(joined(" ", notes))
    return Study(
        data, network.dim, places, models, flags, found, climatology, totals, estimated, notes
    )
