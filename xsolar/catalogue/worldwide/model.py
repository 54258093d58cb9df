"""The released weights, and the records through which the catalogue reaches them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from xsolar.catalogue import curves
from xsolar.catalogue.records import DAILY, ONLY_SUNNY, Term, neighbour, nonlinear
from xsolar.catalogue.worldwide import estimator
from xsolar.catalogue.worldwide.weather import BITS, GEOMETRY, INPUTS, Weather, mixes_within, named
from xsolar.catalogue.worldwide.window import REACH
from xsolar.numerics.robust import nan_to_zero

NAME = "worldwide"

#: Saved fits rest on the weights, so new weights get a new number, a new file and new terms.
VERSION = 1
VERSION_ATTR = "worldwide_version"
WEIGHTS = Path(__file__).with_name(f"weights_{VERSION}.npz")

EVERY_INPUT = sum(BITS.values())


def released(daily: bool) -> estimator.Estimator:
    """The estimator for days, or else the one for monthly means."""
    return estimator.load(WEIGHTS, "daily" if daily else "monthly")


def _needs(mix: int, *others: str) -> dict[str, str]:
    """What a tile is asked for, by the name that `Weather` takes. Only geometry is required."""
    optional = [*(need for name in named(mix) for need in INPUTS[name]), *others]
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


def _base(mix: int) -> Term:
    needs, name = _needs(mix), "_".join([TERM.name, *named(mix)])
    compute = partial(_centred, list(needs))
    return Term(name, "2W − 1", (DAILY, ONLY_SUNNY, *needs.values()), compute, reach=REACH)


NEEDS = _needs(EVERY_INPUT, "elevation")

TERM = Term(
    f"{NAME}_{VERSION}",
    "W",
    (DAILY, *NEEDS.values()),
    partial(_clearness, list(NEEDS)),
    reach=REACH,
)

#: For each mix, what a local fit starts from: the clearness that those inputs give, stretched to
#: ±1, and 0 on a day with none. Elevation has no say, so a fit cannot depend on having it.
BASES = {mix: _base(mix) for mix in mixes_within(EVERY_INPUT)[1:]}

MODEL = nonlinear(
    NAME,
    "K = a function of whatever inputs a day has, trained on stations around the world",
    curves.IDENTITY,
    TERM.name,
    source=f"xsolar, weights version {VERSION}",
)
