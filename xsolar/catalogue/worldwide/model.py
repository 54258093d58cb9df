"""The released weights, and the records through which the catalogue reaches them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from xsolar.catalogue import curves
from xsolar.catalogue.records import DAILY, ONLY_SUNNY, Model, Term, neighbour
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
VERSION_ATTR = "worldwide_version"
WEIGHTS = Path(__file__).with_name(f"weights_{VERSION}.npz")

EVERY_INPUT = sum(BITS.values())


def released(daily: bool) -> trained_model.TrainedModel:
    """The estimator for days, or else the one for monthly means."""
    return trained_model.load(WEIGHTS, "daily" if daily else "monthly")


def _needs(input_set: int, *others: str) -> dict[str, str]:
    """What a tile is asked for, by the name that `Weather` takes. Only geometry is required."""
    optional = [*(need for name in input_names(input_set) for need in INPUTS[name]), *others]
    return {name: name for name in GEOMETRY} | {name: neighbour(name, 0) for name in optional}


def _clearness(names: Sequence[str], daily: np.ndarray, *values: np.ndarray) -> np.ndarray:
    weather = Weather(dict(zip(names, values, strict=True)))
    return released(daily.item())(weather).clearness.astype(float)


def _centred(
    names: Sequence[str], daily: np.ndarray, only_sunny: np.ndarray, *values: np.ndarray
) -> np.ndarray:
    weather = Weather(dict(zip(names, values, strict=True)))
    spared = only_sunny.item() and "sunshine_fraction" in names
    clearness = released(daily.item())(weather, sunless=not spared).clearness
    return nan_to_zero(2 * clearness.astype(float) - 1)


def _base(input_set: int) -> Term:
    needs, name = _needs(input_set), "_".join([TERM.name, *input_names(input_set)])
    compute = partial(_centred, list(needs))
    return Term(name, "2W − 1", (DAILY, ONLY_SUNNY, *needs.values()), compute, halo=HALO)


NEEDS = _needs(EVERY_INPUT, "elevation")

TERM = Term(
    f"{NAME}_{VERSION}",
    "W",
    (DAILY, *NEEDS.values()),
    partial(_clearness, list(NEEDS)),
    halo=HALO,
)

#: For each mix, what a local fit starts from: the clearness that those inputs give, stretched to
#: ±1, and 0 on a day with none. Elevation has no say, so a fit cannot depend on having it.
BASES = {input_set: _base(input_set) for input_set in input_sets_within(EVERY_INPUT)[1:]}

MODEL = Model(
    NAME,
    (TERM.name,),
    coefficients=(),
    curve=curves.IDENTITY,
    pretrained=True,
    formula="K = a function of whatever inputs a day has, trained on stations around the world",
    source=f"xsolar, weights version {VERSION}",
)
