"""The released weights of the worldwide model, and its records in the catalogue.

`MODEL` and its `TERM` give the estimate itself. `BASES` are the terms from which the adaptive model
starts.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from xsolar.catalogue import curves
from xsolar.catalogue.records import DAILY, Model, Shortcut, Term, neighbour
from xsolar.catalogue.worldwide import lone_days, trained_model
from xsolar.catalogue.worldwide.weather import (
    BITS,
    GEOMETRY,
    INPUTS,
    Weather,
    input_names,
    input_sets_within,
)
from xsolar.catalogue.worldwide.window import HALO
from xsolar.numerics.nanops import nan_to_zero

NAME = "worldwide"

#: Saved fits rest on the estimates, so any change of those gets a new number and new terms.
#: Version 2 has the networks of version 1, and adds the correction of `lone_days`.
VERSION = 2
#: The attribute in which a result states that number.
VERSION_ATTR = "worldwide_version"
#: The version that brought the networks. The `BASES` are their estimates, with no correction.
_NETWORKS = 1
WEIGHTS = Path(__file__).with_name(f"weights_{_NETWORKS}.npz")

#: The input set that has all the inputs.
EVERY_INPUT = sum(BITS.values())


def released(daily: bool) -> trained_model.TrainedModel:
    """Return the trained model for days, or else the one for monthly means."""
    return trained_model.load(WEIGHTS, "daily" if daily else "monthly")


def estimate(
    weather: Weather, daily: bool, version: int = VERSION, steps: np.ndarray | None = None
) -> trained_model.ClearnessEstimate:
    """Return one version's estimate. Given a mask of ``steps``, the others get NaN."""
    result = released(daily)(weather, steps=steps)
    if daily and version > _NETWORKS:
        lone_days.correct(result, weather)
    return result


def _needs(input_set: int, *others: str) -> dict[str, str]:
    """Map each name that `Weather` takes to what a tile must be asked for.

    The geometry is required. The inputs of the set, and the ``others``, are optional.
    """
    optional = [*(need for name in input_names(input_set) for need in INPUTS[name]), *others]
    return {name: name for name in GEOMETRY} | {name: neighbour(name, 0) for name in optional}


def _clearness(
    version: int, names: Sequence[str], daily: np.ndarray, *values: np.ndarray
) -> np.ndarray:
    """Return the model's clearness over (cell, day), from the values of these `Weather` names."""
    weather = Weather(dict(zip(names, values, strict=True)))
    return estimate(weather, daily.item(), version).clearness.astype(float)


def _centred_clearness(
    names: Sequence[str], daily: np.ndarray, *values: np.ndarray, sunless: bool = True
) -> np.ndarray:
    """Return 2W − 1 over (cell, day), where W is the model's clearness, or 0 without any input.

    The ``values`` are those of these `Weather` names. With ``sunless=False``, the days that have no
    sunshine record get 0 too, which saves most of the time.
    """
    weather = Weather(dict(zip(names, values, strict=True)))
    clearness = released(daily.item())(weather, sunless=sunless).clearness
    return nan_to_zero(2 * clearness.astype(float) - 1)


def _base_term(input_set: int) -> Term:
    """Make the term that holds the centred clearness from one set of inputs."""
    needs, name = _needs(input_set), "_".join([NAME, str(_NETWORKS), *input_names(input_set)])
    compute, shortcut = partial(_centred_clearness, list(needs)), None
    if input_set & BITS["sunshine"]:
        # If a model needs sunshine, let this term skip the days without it.
        channels = frozenset({"sunshine", "sunshine_fraction"})
        shortcut = Shortcut(channels, partial(compute, sunless=False))
    return Term(name, "2W − 1", (DAILY, *needs.values()), compute, halo=HALO, shortcut=shortcut)


NEEDS = _needs(EVERY_INPUT, "elevation")

#: The estimate of each version, as a term.
TERMS = {
    version: Term(
        f"{NAME}_{version}",
        "W",
        (DAILY, *NEEDS.values()),
        partial(_clearness, version, list(NEEDS)),
        halo=HALO,
    )
    for version in range(1, VERSION + 1)
}
TERM = TERMS[VERSION]

#: For each input set, the term that a local fit starts from. These terms do not use the elevation,
#: so that a fit predicts the same whether or not a Dataset has it.
BASES = {input_set: _base_term(input_set) for input_set in input_sets_within(EVERY_INPUT)[1:]}

MODEL = Model(
    NAME,
    (TERM.name,),
    coefficients=(),
    curve=curves.IDENTITY,
    any_of=tuple(INPUTS.items()),
    pretrained=True,
    formula="K = a function of whatever inputs a day has, trained on stations around the world",
    source=f"xsolar, weights version {_NETWORKS}",
)


def version_behind(terms: Sequence[str]) -> int | None:
    """Return the version of the worldwide model that some terms rest on, or None if they do not."""
    names = {f"{term.name}_": version for version, term in TERMS.items()}
    versions = (v for term in terms for name, v in names.items() if f"{term}_".startswith(name))
    return max(versions, default=None)
