"""Resolve what a user names as the source of estimates, and apply it to a Dataset."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.inputs.selection import Data, Settings
from xsolar.results import fit_format
from xsolar.results.fit_format import FitRecord
from xsolar.workflows.fit.fit import fit
from xsolar.workflows.predict import evaluation, intervals, worldwide
from xsolar.workflows.predict.background import uncovered

#: The name of a published set, or values by coefficient.
Coefficients = str | Mapping[str, Any] | xr.Dataset | None

#: A fit; a model; the name of a published set; or a model with its coefficients.
Source = xr.Dataset | str | Model | tuple[str | Model, Coefficients]


class Prediction(NamedTuple):
    """What an estimator gives, in MJ m-2 d-1 on the Dataset's cells and steps."""

    #: The estimate alone, or the lower and the upper bound.
    radiation: Sequence[xr.Variable]
    #: Coordinates and attributes that tell how it was made.
    coords: Mapping[str, xr.Variable] = {}
    attrs: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Estimator:
    """A model with all that it needs to estimate radiation."""

    #: What the flags of a filled series call it, such as "angstrom_prescott_fao56".
    name: str
    #: The model, and how it reads the data.
    record: FitRecord
    #: A fit, or given coefficients that are laid out like one.
    coefficients: xr.Dataset
    #: Whether it runs on the model's own weights and errors, and so needs no coefficients.
    pretrained: bool = False
    #: Whether it was fitted just now, to the Dataset that it is to be used on.
    fitted_here: bool = False

    @property
    def fit(self) -> xr.Dataset | None:
        """The fit that the coefficients come from, if they come from one."""
        return self.coefficients if fit_format.VERSION_ATTR in self.coefficients.attrs else None

    @property
    def has_interval(self) -> bool:
        """Whether its errors are known, so that `bounds` can be called."""
        return self.pretrained or intervals.is_possible(self.coefficients)

    def with_screening(self, screen: bool) -> "Estimator":
        """Return the same estimator, with screening switched on or off."""
        settings = replace(self.record.settings, screen=screen)
        return replace(self, record=self.record._replace(settings=settings))

    def estimate(self, data: Data, *, may_be_sparse: bool = False) -> Prediction:
        """Estimate the radiation. Unless it ``may_be_sparse``, warn if most of it is NaN."""
        if self.pretrained:
            return Prediction(*worldwide.apply(data, self.record, None, may_be_sparse))
        if stand_in := uncovered.stand_in(data, self.record):
            data = stand_in.data
        return Prediction(evaluation.apply(data, self.record, self.coefficients, may_be_sparse))

    def bounds(self, data: Data, level: float, *, may_be_sparse: bool = False) -> Prediction:
        """Return the bounds that a measurement lies within with probability ``level``."""
        if self.pretrained:
            return Prediction(*worldwide.apply(data, self.record, level, may_be_sparse))
        finish = intervals.finish(self.record.model, self.coefficients, level)
        if stand_in := uncovered.stand_in(data, self.record):
            data = stand_in.data
        bounds = evaluation.apply(data, self.record, self.coefficients, may_be_sparse, finish)
        return Prediction(stand_in.widen(bounds, level) if stand_in else bounds)


def resolve(
    data: Data,
    source: xr.Dataset | str | Model,
    settings: Settings,
    coefficients: Coefficients = None,
) -> Estimator:
    """Return the estimator for a fit, or for a model with given coefficients. Nothing is fitted.

    A fit brings its own settings and coefficients, so those arguments serve only for a model.
    """
    if not isinstance(source, str | Model):
        record = fit_format.read(source)
        return Estimator(record.model.name, record, source)
    model = registry.model(source, data.has)
    if isinstance(coefficients, xr.Dataset):
        coefficients = {n: coefficients[n] for n in model.coefficients if n in coefficients}
    model, values = registry.coefficients(model, coefficients)
    # Merging one at a time lines up DataArrays that cover different stations.
    table = xr.merge([{n: value} for n, value in values.items()], join="outer", compat="override")
    name = f"{model.name} {coefficients.lower()}" if isinstance(coefficients, str) else model.name
    return Estimator(name, FitRecord(model, settings), table, pretrained=model.pretrained)


def fitted(data: Data, source: xr.Dataset | str | Model, settings: Settings) -> Estimator:
    """Return the estimator for a fit as it is, or for a model once it is fitted to the Dataset."""
    if not isinstance(source, str | Model):
        return resolve(data, source, settings)
    result = fit(data.ds, source, geometry=settings.geometry, month_rule=settings.month_rule)
    return replace(resolve(data, result, settings), fitted_here=True)


def _is_pair(source: object) -> bool:
    """Tell whether this is a model with its coefficients, and not a tuple of two sources."""
    if not (isinstance(source, tuple) and len(source) == 2 and isinstance(source[0], str | Model)):
        return False
    if isinstance(source[1], str):
        return source[1] not in registry.MODELS
    return isinstance(source[1], Mapping) and not isinstance(source[1], xr.Dataset)


def _expand(data: Data, source: Any, settings: Settings) -> Iterator[Estimator]:
    """Yield the estimators that one `Source` stands for. A published set may have several."""
    if isinstance(source, tuple) and len(source) == 2:
        yield resolve(data, source[0], settings, source[1])
    elif isinstance(source, str) and (models := registry.models_with_set(source, data.has)):
        yield from (resolve(data, model, settings, source) for model in models)
    elif isinstance(source, str | Model) and registry.model(source, data.has).coefficients:
        yield fitted(data, source, settings)
    else:
        # Even from a fit, a pretrained model serves with its own errors, which hold at the stations
        # without measurements too.
        estimator = resolve(data, source, settings)
        yield replace(estimator, pretrained=estimator.record.model.pretrained)


def as_list(sources: Source | Iterable[Source]) -> list[Source]:
    """Return one source, or several, as a list."""
    if isinstance(sources, xr.Dataset | str | Model) or _is_pair(sources):
        return [sources]  # type: ignore[list-item]
    return list(sources or ())  # type: ignore[arg-type]


def resolve_all(data: Data, sources: Iterable[Source], settings: Settings) -> list[Estimator]:
    """Return the estimators for some sources, in order, fitting the models that need it."""
    return [estimator for source in sources for estimator in _expand(data, source, settings)]
