"""From a Dataset, and whatever stands for its estimates, to one table of what is to be drawn."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import xarray as xr

from xsolar.catalogue.records import Model
from xsolar.engine import bridge
from xsolar.errors import SolarError, import_extra
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.plot import panels, style
from xsolar.results import labelling
from xsolar.workflows.fit import score
from xsolar.workflows.predict import estimators

Source: TypeAlias = xr.Dataset | xr.DataArray | str | Model
Estimates: TypeAlias = Source | Iterable[Source] | Mapping[str, Source]


class Estimate(NamedTuple):
    """Radiation in the internal unit, on the Dataset's steps, with the fit behind it if any is."""

    label: str
    values: xr.DataArray
    fit: xr.Dataset | None = None

    @property
    def key(self) -> str:
        """Its name in a table, which no label can confuse with another variable's."""
        return f"estimate {self.label}"


class Sources:
    """A Dataset and some estimates of its radiation. Nothing lazy is computed before `split`."""

    def __init__(
        self, ds: xr.Dataset, estimates: Estimates, pooled: Collection[Hashable] = ()
    ) -> None:
        # What is certain to fail does so before any model is fitted.
        import_extra("matplotlib", "plot")
        self.data = Data(ds)
        self.ds, self.time = self.data.ds, self.data.time
        self.within = {self.time.dim, *pooled}
        if (name := self.data.variable_name("radiation")) is not None:
            panels.check_count(self.ds[name].sizes, self.within)

        self.estimates: list[Estimate] = []
        for label, source in _labelled(estimates):
            estimate = self._estimate(source)
            label = style.literal(estimate.label if label is None else label)
            if any(label == other.label for other in self.estimates):
                label = f"{label} ({len(self.estimates) + 1})"
            self.estimates.append(estimate._replace(label=label))
        # The measurements are screened as `score` screens them for the first estimate.
        made = self.estimates[0].values.attrs if self.estimates else {}
        self.settings = score.settings_of(self.data, made)

    def _estimate(self, source: Source) -> Estimate:
        """Make an estimate from an array, a fit, or a model, which is first fitted to the data."""
        if isinstance(source, xr.DataArray):
            label = source.attrs.get(roles.ESTIMATED, source.name or "estimate")
            return Estimate(str(label), score.align_estimate(self.data, source))
        settings = self.data.settings(None, "mean", screen=True)
        fit = estimators.fitted(self.data, source, settings).coefficients
        values = self.ds.solar.predict(fit)
        return Estimate(values.attrs[roles.ESTIMATED], values, fit)

    def read(self, name: str) -> xr.DataArray:
        """A role or a term in the internal unit, with NaN where screening leaves it out."""
        selection = self.data.select([name], self.settings, "This figure")
        values = bridge.read(selection, name)
        return labelling.dataset(self.ds, {name: values})[name]

    def split(
        self, variables: Mapping[str, xr.DataArray], also_within: Collection[Hashable] = ()
    ) -> list[panels.Panel]:
        """Panels of these variables and the estimates, all computed together."""
        arrays = {**variables, **{estimate.key: estimate.values for estimate in self.estimates}}
        table = labelling.dataset(self.ds, {name: array.variable for name, array in arrays.items()})
        for array in arrays.values():
            table = table.assign_coords(
                {dim: array[dim].variable for dim in array.dims if dim not in self.ds.dims}
            )
        return panels.split(table, {*self.within, *also_within})


def _labelled(estimates: Estimates) -> list[tuple[str | None, Source]]:
    """List the caller's estimates, each with its label, or None if it was given none."""
    pairs: list[tuple[str | None, Source]]
    if isinstance(estimates, Source) or not isinstance(estimates, Iterable):
        pairs = [(None, estimates)]
    elif isinstance(estimates, Mapping):
        pairs = [(str(label), source) for label, source in estimates.items()]
    else:
        pairs = [(None, source) for source in estimates]
    for _, source in pairs:
        if not isinstance(source, Source):
            raise SolarError(
                "An estimate is a fit, a model, a model's name or a DataArray of radiation, and "
                f"not a {type(source).__name__}."
            )
    return pairs
