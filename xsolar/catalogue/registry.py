"""All terms and models by name, and the ways to look them up, describe them and define new ones."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xsolar.advice import NAME_THE_REST, option
from xsolar.catalogue import adaptive, clear_sky, published, terms
from xsolar.catalogue.records import (
    DAILY,
    INTERCEPT,
    TARGETS,
    VARIABLE,
    Model,
    linear,
    split_neighbour,
)
from xsolar.catalogue.worldwide import model as worldwide
from xsolar.catalogue.worldwide.weather import BITS
from xsolar.errors import FitError, InputError, SolarError, check_choice, listing
from xsolar.numerics.metrics import RADIATION_UNITS

TERMS = {
    term.name: term
    for term in (
        terms.CLEARNESS,
        *terms.TERMS,
        *clear_sky.TERMS,
        *worldwide.TERMS.values(),
        *adaptive.TERMS,
    )
}
MODELS = {
    model.name: model
    for model in (
        *published.MODELS,
        worldwide.MODEL,
        adaptive.build(adaptive.INPUTS.keys() - {"background"}),
    )
}

#: What a term may need that no station has to measure.
_GEOMETRY = {"h0", "day_length", "declination", "sunset_hour_angle", "year_angle", "latitude"}


def is_term(name: str) -> bool:
    """Tell whether a model may use this name as a term."""
    known = name in TERMS or name in terms.GIVEN or name.startswith(VARIABLE)
    return known and name != terms.CLEARNESS.name


def factors_of(name: str) -> tuple[str, ...]:
    """Return the two factors of a term that is a product, or else the name alone."""
    return TERMS[name].needs if name in TERMS and TERMS[name].compute is np.multiply else (name,)


def label(term: str) -> str:
    """Return a term's name as the user wrote it, without the prefix of a variable."""
    return term.removeprefix(VARIABLE)


def formula(model: Model) -> str:
    """Return the model as an equation, such as "K = a + b s"."""
    if model.formula:
        return model.formula
    symbols = terms.GIVEN | {name: term.symbol for name, term in TERMS.items()}
    products = (
        coefficient if term == INTERCEPT else f"{coefficient} {symbols.get(term, label(term))}"
        for coefficient, term in zip(model.coefficients, model.terms, strict=True)
    )
    return f"{'K' if model.target == 'clearness' else 'H'} = {' + '.join(products)}"


def coefficient_units(model: Model, index: int) -> str | None:
    """Return the units of a model's coefficient: those of the target over those of its term.

    It returns None where CF cannot write them, as for a square root or a user's own variable.
    """
    if model.curve is not None:
        return None if terms.UNITS.keys() & set(model.terms) else "1"
    term = model.terms[index]
    below = None if term.startswith(VARIABLE) else terms.UNITS.get(term, "")
    if below is None:
        return None
    above = RADIATION_UNITS if model.target == "radiation" else ""
    powers: Counter[str] = Counter()
    for units, sign in ((above, 1), (below, -1)):
        for unit, power in re.findall(r"([A-Za-z]+)(-?\d)?", units):
            powers[unit] += sign * int(power or 1)
    parts = (unit if power == 1 else f"{unit}{power}" for unit, power in powers.items() if power)
    return " ".join(parts) or "1"


def _measurements(names: Iterable[str]) -> list[str]:
    """Return the roles that a station must measure for these terms, without the optional ones."""
    roles = []
    for name in names:
        if name in TERMS:
            roles += _measurements(TERMS[name].needs)
        elif name not in (*_GEOMETRY, DAILY) and split_neighbour(name)[0] == name:
            roles.append(name)
    return list(dict.fromkeys(roles))


def models() -> pd.DataFrame:
    """The catalogue of models, as a table.

    Returns
    -------
    pandas.DataFrame
        One row for each model name: its ``formula``, the ``inputs`` it needs, whether it is
        ``linear``, the time step it was ``made_for``, its ``source`` and the names of its
        ``published`` sets of coefficients.

    Examples
    --------
    >>> import xsolar
    >>> xsolar.models().loc["joshi_m9", "formula"]
    'K = a + b s + c ΔT/N + d RH'
    """
    rows = {
        name: {
            "formula": formula(model),
            "inputs": "any" if model.any_of else ", ".join(_measurements(model.terms)),
            "linear": model.curve is None,
            "made_for": model.made_for,
            "source": model.source,
            "published": ", ".join(model.sets),
        }
        for name, model in MODELS.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def linear_model(
    terms: str | Iterable[str],
    target: str = "clearness",
    *,
    name: str = "custom",
    intercept: bool = True,
) -> Model:
    """Define a linear model of your own, to use wherever a model's name is accepted.

    Parameters
    ----------
    terms
        Catalogue terms or roles, which are converted and screened, or names of variables in
        your Dataset, which are taken as they stand.
    target
        The left-hand side: ``"clearness"`` (H/H0) or ``"radiation"`` (H).
    name
        What results call the model.
    intercept
        Whether the model starts with a constant. The coefficients are a, b, c, … in order.

    Examples
    --------
    >>> import xsolar
    >>> model = xsolar.linear_model(["sunshine_fraction", "humidity"])
    >>> xsolar.datasets.wa().solar.fit(model).attrs["formula"]
    'K = a + b s + c RH'
    """
    check_choice("target", target, TARGETS)
    names = [terms] if isinstance(terms, str) else list(terms)
    if not names or not all(isinstance(term, str) for term in names):
        raise SolarError(
            "Give the terms as a list of one or more names. To use a quantity that you compute, "
            "add it to the Dataset and name that variable."
        )
    if name in MODELS:
        raise SolarError(f"{name!r} is a model of the catalogue. Give yours another name.")
    names = [INTERCEPT, *names] if intercept else names
    if repeated := sorted({term for term in names if names.count(term) > 1}):
        raise SolarError(f"The model has {listing(repeated)} more than once. Name each term once.")
    return linear(name, *(t if is_term(t) else VARIABLE + t for t in names), target=target)


#: ``has(*names)`` tells whether a Dataset supplies all that some roles or terms need.
Has = Callable[..., bool]


def available_inputs(model: Model, has: Has) -> list[str]:
    """Return those of the inputs in ``model.any_of`` that the Dataset has."""
    return [name for name, needs in model.any_of if has(*needs)]


def worldwide_input_set(has: Has) -> int:
    """Return the worldwide model's inputs that the Dataset has, as the sum of their bits."""
    return sum(BITS[name] for name in available_inputs(worldwide.MODEL, has))


def model(
    which: str | Model, has: Has, inputs: str | Iterable[str] | None = None, *, daily: bool = True
) -> Model:
    """Return the record of a model, given its name or the record itself.

    A named model whose terms depend on its inputs is built for ``inputs``, or by default for all
    that the Dataset has, and for days or else for months.
    """
    if isinstance(which, Model):
        record, build = which, None
    else:
        check_choice("model", which, MODELS)
        record, build = MODELS[which], MODELS[which].build
        if record.pretrained and has("h0", "background"):
            pass  # a background alone will do
        elif record.any_of and inputs is None and not available_inputs(record, has):
            raise InputError(
                f"The {which} model needs latitude, and sunshine, tmax and tmin, humidity, "
                "precipitation or cloud. " + NAME_THE_REST
            )
    if build is None:
        if inputs is not None:
            raise SolarError('inputs= is for the "adaptive" model alone; the others fix their own.')
        return record
    if inputs is None:
        inputs = available_inputs(record, has)
    names = [inputs] if isinstance(inputs, str) else list(inputs)
    for name in names:
        check_choice("input", name, dict(record.any_of))
    return build(names, daily=daily)


def allowed_models(has: Has) -> list[str]:
    """Return the names of the catalogue's models for which the Dataset has the inputs."""
    if not has("h0"):
        return []
    return [
        name
        for name, record in MODELS.items()
        if (available_inputs(record, has) if record.any_of else has(*record.terms))
    ]


def models_with_set(name: str, has: Has) -> list[Model]:
    """Return the models that have a published set of this name, and inputs in the Dataset.

    If the Dataset has the inputs of none, it returns the first, which will raise when it is used.
    """
    models = [record for record in MODELS.values() if name.lower() in record.sets]
    return [record for record in models if has(*record.terms)] or models[:1]


def _published(model: Model, name: str) -> tuple[Model, dict[str, float]]:
    """Return the model that a published set belongs to, and the set's values by coefficient."""
    if not model.sets:
        raise FitError(f"{model.name} has no published coefficients. Fit it, or give numbers.")
    check_choice(f"set of {model.name} coefficients", name.lower(), model.sets)
    model, values = model.sets[name.lower()]
    return model, dict(zip(model.coefficients, values, strict=True))


def coefficients(model: Model, given: Any) -> tuple[Model, Mapping[str, Any]]:
    """Check the coefficients that a user gave, and return their model and their values by name.

    ``given`` is the name of a published set, a mapping of numbers or DataArrays, or None for a
    model without coefficients. A published set may belong to ``model.extended``.
    """
    if given is None and model.coefficients:
        sets = f", or a published set: {listing(map(repr, model.sets))}" if model.sets else ""
        raise FitError(
            f"Pass a fit, or give {model.name} its "
            + option("coefficients")
            + f" ({listing(model.coefficients)}){sets}."
        )
    if isinstance(given, str):
        return _published(model, given)
    values = {} if given is None else given
    if not isinstance(values, Mapping) or set(values) != set(model.coefficients):
        raise FitError(
            f"{model.name} takes the coefficients {listing(model.coefficients) or 'none'}, by name "
            f"in a dict, and was given {listing(values) if np.iterable(values) else values}."
        )
    for name, value in values.items():
        labelled = hasattr(value, "coords")
        if not (labelled or (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiu")):
            raise FitError(f"Give coefficient {name} as a number, or as a labelled DataArray.")
    return model, values
