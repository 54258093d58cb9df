"""The terms with which the adaptive model corrects the worldwide one.

Every term lies within ±1 and has fixed knots. So one scale of penalties serves all terms, unseen
weather cannot run away with an estimate, and coefficients mean the same at every station.
Saved fits name these terms, so a term never changes its meaning.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from xsolar.catalogue.records import DAILY, Step, Term, neighbour
from xsolar.catalogue.worldwide.features import SOLSTICE
from xsolar.catalogue.worldwide.window import HALO, Window
from xsolar.numerics.nanops import nan_to_zero, zero_outside


def _harmonics(order: int) -> tuple[Term, ...]:
    """Make the terms cos kθ and sin kθ of order k, where θ is the year's angle since midwinter."""

    def compute(wave: np.ufunc, year_angle: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        # Half a year's shift is at most a change of sign, which spares each cell the trigonometry.
        sign = np.where(latitude < 0, -1.0, 1.0) ** order
        # Where all cells have one sign, a single row serves them.
        return wave(order * (year_angle + SOLSTICE)) * (sign if np.ptp(sign) else sign.flat[0])

    return tuple(
        Term(
            f"season_{name}{order}",
            f"{name} {order if order > 1 else ''}θ",
            ("year_angle", "latitude"),
            functools.partial(compute, wave),
        )
        for name, wave in (("cos", np.cos), ("sin", np.sin))
    )


def _power(name: str, symbol: str, fraction: str, power: float) -> Term:
    """Make the term 2fᵖ − 1, which stretches a power p of a fraction f to ±1."""
    return Term(name, symbol, (fraction,), Step(0, 1, power))


def _step(name: str, symbol: str, quantity: str, centre: float, width: float) -> Term:
    """Make the term tanh((quantity − centre)/width): linear near the centre and flat far off."""
    shifted = f"({symbol} − {centre})" if centre else symbol
    formula = f"tanh({shifted}/{width})" if width != 1 else f"tanh {shifted}"
    return Term(name, formula, (quantity,), Step(centre, width))


def _changes(
    name: str, symbol: str, compute: Callable[..., np.ndarray], quantity: str, *today: str
) -> Iterator[Term]:
    """Make the terms ``name_before`` and ``name_after``, which compare a neighbour with today.

    Each is ``compute(the neighbouring day's quantity, *today's values)``. The ``symbol`` has a {}
    for the sign of the day.
    """
    for side, days, mark in (("before", -1, "₋"), ("after", +1, "₊")):
        needs = (neighbour(quantity, days), *today)
        yield Term(f"{name}_{side}", symbol.format(mark), needs, compute)


def _step_changes(name: str, symbol: str, width: float, quantity: str = "") -> Iterator[Term]:
    """Make the terms tanh(change/width), for a quantity's change to the days before and after.

    The ``quantity`` is a role or a term, and by default the one called ``name``.
    """
    formula, quantity = f"tanh(({symbol}{{}} − {symbol})/{width})", quantity or name
    return _changes(name, formula, Step(0, width), quantity, quantity)


def _sun_change(other: np.ndarray, fraction: np.ndarray, day_length: np.ndarray) -> np.ndarray:
    """Return a neighbouring day's sunshine fraction less today's, or 0 if it is missing.

    ``other`` is that day's sunshine in hours. Today's length stands in for its own.
    """
    return nan_to_zero(np.clip(np.clip(other / day_length, -np.inf, 1) - fraction, -1, 1))


def _usual(daily: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the mean of x over the 31 days around each day, or x itself for monthly means."""
    known = np.isfinite(x)
    return Window(zero_outside(known, x), known).level if daily.item() else x


# The identity on −1…1, written as a `Step` so that the compiled kernel can take the differences.
_IDENTITY = Step(centre=-1, width=2, power=1)

_RANGE_USUAL = Term(
    "range_usual",
    "tanh((ΔT₃₁ − 9)/4)",
    (DAILY, "temperature_range"),
    lambda daily, span: np.tanh(np.asarray(_usual(daily, span) - 9, float) / 4),
    halo=HALO,
)
_TMAX_ANOMALY = Term(
    "tmax_anomaly",
    "tanh((Tmax − Tmax₃₁)/6)",
    (DAILY, "tmax"),
    lambda daily, tmax: np.tanh((tmax - _usual(daily, tmax)) / 6),
    halo=HALO,
)

#: The clearness B of a satellite or a reanalysis.
BACKGROUND = Term(
    "background_clearness",
    "2B − 1",
    ("background", "h0"),
    lambda background, h0: 2 * background / h0 - 1,
)

#: The terms of each input and of the season, by the kind of ridge penalty that they get.
SIGNALS: dict[str, dict[str, tuple[Term, ...]]] = {
    "season": {
        "seasonal": _harmonics(1),
        "overtone": (*_harmonics(2), *_harmonics(3)),
    },
    "sunshine": {
        "classic": (_power("sun_level", "2s − 1", "sunshine_fraction", 1),),
        "weather": (
            _power("sun_root", "2√s − 1", "sunshine_fraction", 0.5),
            _power("sun_full", "2s⁴ − 1", "sunshine_fraction", 4),
            *_changes(
                "sun", "n{}/N − s", _sun_change, "sunshine", "sunshine_fraction", "day_length"
            ),
        ),
    },
    "temperature": {
        "classic": (_step("range_level", "ΔT", "temperature_range", 7, 6),),
        "weather": (
            _step("range_narrow", "ΔT", "temperature_range", 0, 5),
            _step("range_overnight", "D", "overnight_range", 7, 6),
            *_step_changes("range", "ΔT", 6, "temperature_range"),
            *_step_changes("tmax", "Tmax", 6),
            *_step_changes("tmin", "Tmin", 6),
            _TMAX_ANOMALY,
        ),
        "seasonal": (
            _step("tmax_level", "Tmax", "tmax", 15, 15),
            _step("tmax_thaw", "Tmax", "tmax", 4, 5),
            _step("tmin_level", "Tmin", "tmin", 10, 10),
            _step("tmin_thaw", "Tmin", "tmin", 0, 4),
            _RANGE_USUAL,
        ),
    },
    "mean_temperature": {
        "weather": (*_step_changes("tmean", "Tmean", 6),),
        "seasonal": (_step("tmean_level", "Tmean", "tmean", 10, 15),),
    },
    "humidity": {
        "weather": (
            _step("humidity_level", "RH", "humidity", 75, 25),
            _step("humidity_saturated", "RH", "humidity", 100, 12),
            *_step_changes("humidity", "RH", 20),
        ),
    },
    "precipitation": {
        "weather": (
            _step("rain_level", "P", "precipitation", 0, 1),
            _step("rain_heavy", "P", "precipitation", 0, 10),
            *_changes("rain", "tanh P{} − tanh P", _IDENTITY, "rain_level", "rain_level"),
        ),
    },
    "cloud": {
        "classic": (_power("cloud_level", "2C − 1", "cloud", 1),),
        "weather": (_power("cloud_full", "2C⁴ − 1", "cloud", 4),),
    },
}

#: The terms of the annual wave.
SEASON = ("season_cos1", "season_sin1")

#: These three tables hold the pairs of terms whose products are terms too.
#: What damp air and rain say about the sky depends on the season and on the days around.
MOISTURE_PAIRS = (
    *itertools.product(
        ("humidity_level", "rain_level"),
        ("season_cos1", "range_level", "tmin_before", "humidity_after", "rain_before"),
    ),
)
#: Given sunshine, the other inputs tell how thick the cloud is and how hazy the clear sky.
SUN_PAIRS = (
    *itertools.product(
        ("sun_level",),
        (*SEASON, "range_level", "tmin_level", "tmax_before", "humidity_level", "rain_heavy"),
    ),
    ("sun_before", "season_cos1"),
    *itertools.product(("sun_level",), ("tmax_thaw", "tmax_anomaly")),
    ("tmax_anomaly", "season_cos1"),
    ("tmax_before", "rain_before"),
)
#: Without sunshine, the course of temperature over three days must tell a clear sky from a change
#: of air mass. It gets a full quadratic, and slopes that follow season and warmth.
SUNLESS_PAIRS = (
    *itertools.combinations_with_replacement(
        ("range_level", "tmax_before", "tmax_after", "tmin_before", "tmin_after"), 2
    ),
    *itertools.product(("range_level", "tmax_before", "tmin_before"), (*SEASON, "tmin_level")),
    *itertools.product(("cloud_level",), ("season_cos1", "humidity_level")),
    # A narrow range in cold weather is fog in a valley, and wind on a coast.
    *itertools.product(("tmax_thaw", "tmax_anomaly"), ("range_usual", "range_level")),
    *itertools.product(("humidity_level",), ("season_sin1", "tmax_thaw")),
    ("tmax_level", "tmin_thaw"),
    ("tmin_after", "tmin_level"),
)


def product(first: str, second: str) -> Term:
    """Make the term that is the product of two terms, given their names."""
    return Term(f"{first}_x_{second}", f"{first} × {second}", (first, second), np.multiply)


TERMS = (
    *(term for signals in SIGNALS.values() for terms in signals.values() for term in terms),
    *itertools.starmap(product, (*MOISTURE_PAIRS, *SUN_PAIRS, *SUNLESS_PAIRS)),
)
