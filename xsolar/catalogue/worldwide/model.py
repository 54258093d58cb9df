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
from xsolar.catalogue.worldwide import trained_model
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

#: Saved fits rest on the weights, so new weights get a new number, a new file and new terms.
VERSION = 1
#: The attribute in which a result states that number.
VERSION_ATTR = "worldwide_version"
WEIGHTS = Path(__file__).with_name(f"weights_{VERSION}.npz")

#: The input set that has all the inputs.
EVERY_INPUT = sum(BITS.values())


def released(daily: bool) -> trained_model.TrainedModel:
    """Return the trained model for days, or else the one for monthly means."""
    return trained_model.load(WEIGHTS, "daily" if daily else "monthly")


def _needs(input_set: int, *others: str) -> dict[str, str]:
    """Map each name that `Weather` takes to what a tile must be asked for.

    The geometry is required. The inputs of the set, and the ``others``, are optional.
    """
    optional = [*(need for name in input_names(input_set) for need in INPUTS[name]), *others]
    return {name: name for name in GEOMETRY} | {name: neighbour(name, 0) for name in optional}


def _clearness(names: Sequence[str], daily: np.ndarray, *values: np.ndarray) -> np.ndarray:
    """Return the model's clearness over (cell, day), from the values of these `Weather` names."""
    weather = Weather(dict(zip(names, values, strict=True)))
    return released(daily.item())(weather).clearness.astype(float)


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
    needs, name = _needs(input_set), "_".join([TERM.name, *input_names(input_set)])
    compute, shortcut = partial(_centred_clearness, list(needs)), None
    if input_set & BITS["sunshine"]:
        # If a model needs sunshine, let this term skip the days without it.
        channels = frozenset({"sunshine", "sunshine_fraction"})
        shortcut = Shortcut(channels, partial(compute, sunless=False))
    return Term(name, "2W − 1", (DAILY, *needs.values()), compute, halo=HALO, shortcut=shortcut)


NEEDS = _needs(EVERY_INPUT, "elevation")

TERM = Term(
    f"{NAME}_{VERSION}",
    "W",
    (DAILY, *NEEDS.values()),
    partial(_clearness, list(NEEDS)),
    halo=HALO,
)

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
    source=f"xsolar, weights version {VERSION}",
)
