"""The adaptive model: the worldwide estimate, corrected at each station by ridge regression.

This module chooses the terms and their penalties. The terms themselves are in `corrections`.
"""

from collections.abc import Collection, Sequence

from xsolar.catalogue import corrections
from xsolar.catalogue.corrections import (
    MOISTURE_PAIRS,
    SEASON,
    SIGNALS,
    SUN_PAIRS,
    SUNLESS_PAIRS,
    product,
)
from xsolar.catalogue.records import INTERCEPT, Model, Term
from xsolar.catalogue.worldwide import model as worldwide
from xsolar.catalogue.worldwide.weather import BITS

NAME = "adaptive"

#: The inputs that a user can choose from, each with the terms or roles that must be available.
INPUTS = {
    "sunshine": ("sunshine_fraction",),
    "temperature": ("tmax", "tmin"),
    "mean_temperature": ("tmean",),
    "humidity": ("humidity",),
    "precipitation": ("precipitation",),
    "cloud": ("cloud",),
    "background": ("background", "h0"),
}

#: The ridge penalty of each kind of term, as the number of days of evidence that the worldwide
#: model needs no such correction.
_PENALTIES: dict[str, float] = {
    # The intercept. One month's errors are mostly those of its weather, and not of the station.
    "level": 20,
    # The worldwide estimate, and its products.
    "slope": 5,
    # A background, and its products.
    "background": 2,
    # The terms of the classic models.
    "classic": 10,
    # Other signs of cloud, neighbouring days, and products.
    "weather": 20,
    # Season and warmth. A few months must not be taken for the course of a whole year.
    "seasonal": 100,
    # The season's higher harmonics. One year's spells of weather must not be taken for its climate.
    "overtone": 300,
}

#: The share of a background in the prior, beside a worldwide estimate without and with sunshine.
_BACKGROUND_SHARES = (0.65, 0.4)

#: Without a worldwide estimate or a background to start from, the penalties are divided by this.
_WITHOUT_BASE = 5

#: Up to about so many days, the penalties are raised. The days of a short campaign share their
#: season and their spells of weather, and so say less than their number suggests.
_SHORT_RECORD = 150

#: On monthly means, penalties and `_SHORT_RECORD` are counted in months of this length.
_DAYS_IN_A_MONTH = 30


def _starting_terms(base: Term) -> dict[str, Term]:
    """Return a worldwide estimate, its square and its products with the season, by coefficient."""
    products = {f"{worldwide.NAME}_x_{other}": product(base.name, other) for other in SEASON}
    square = product(base.name, base.name)
    return {worldwide.NAME: base, f"{worldwide.NAME}_squared": square, **products}


def _background_terms(base: Term | None) -> dict[str, Term]:
    """Return the terms of a background by coefficient, with its product with any estimate."""
    name = corrections.BACKGROUND.name
    products = [product(name, other) for other in (name, *SEASON)]
    terms = {term.name: term for term in (corrections.BACKGROUND, *products)}
    return terms | ({f"{name}_x_{worldwide.NAME}": product(name, base.name)} if base else {})


TERMS = (
    *corrections.TERMS,
    *_background_terms(None).values(),
    *(product(corrections.BACKGROUND.name, base.name) for base in worldwide.BASES.values()),
    *(term for base in worldwide.BASES.values() for term in _starting_terms(base).values()),
)


def _correction_penalties(inputs: Sequence[str]) -> dict[str, float]:
    """Return the correction terms that the season and these inputs allow, each with its penalty."""
    penalties = {
        term.name: _PENALTIES[kind]
        for name in ("season", *inputs)
        for kind, terms in SIGNALS.get(name, {}).items()
        for term in terms
    }
    for pair in (*MOISTURE_PAIRS, *(SUN_PAIRS if "sunshine" in inputs else SUNLESS_PAIRS)):
        if all(factor in penalties for factor in pair):
            penalties[product(*pair).name] = _PENALTIES["weather"]
    return penalties


def build(inputs: Collection[str], *, daily: bool = True) -> Model:
    """Make the adaptive model for some of the `INPUTS`, on days or else on monthly means.

    It is a ridge regression whose prior is the worldwide estimate, so with few measurements it
    stays near that. With no inputs at all, it is the station's mean annual cycle.
    """
    inputs = [name for name in INPUTS if name in inputs]
    if "temperature" in inputs and "mean_temperature" in inputs:
        inputs.remove("mean_temperature")  # beside the two extremes, it says next to nothing

    # These three are keyed by coefficient. A correction's coefficient has the name of its term.
    penalties = {INTERCEPT: 0.0} | _correction_penalties(inputs)
    starting_terms: dict[str, Term] = {}
    prior: dict[str, float] = {}
    base = worldwide.BASES.get(sum(BITS.get(name, 0) for name in inputs))
    if base:
        starting_terms = _starting_terms(base)
        penalties[INTERCEPT] = _PENALTIES["level"]
        penalties |= dict.fromkeys(starting_terms, _PENALTIES["slope"])
        # The base term is 2W − 1, so K = W means an intercept of 0.5 and a slope of 0.5.
        prior = {INTERCEPT: 0.5, worldwide.NAME: 0.5}
    if "background" in inputs:
        added, share = _background_terms(base), 1.0
        if base:
            share = _BACKGROUND_SHARES["sunshine" in inputs]
            prior[worldwide.NAME] = (1 - share) / 2
        starting_terms |= added
        penalties[INTERCEPT] = _PENALTIES["level"]
        penalties |= dict.fromkeys(added, _PENALTIES["background"])
        prior |= {INTERCEPT: 0.5, corrections.BACKGROUND.name: share / 2}

    step, weakening = 1 if daily else _DAYS_IN_A_MONTH, 1 if prior else _WITHOUT_BASE
    start = "the worldwide estimate + " if base else ""
    return Model(
        NAME,
        tuple(starting_terms[name].name if name in starting_terms else name for name in penalties),
        tuple(penalties),
        objective="radiation",
        any_of=tuple(INPUTS.items()),
        build=build,
        optional_inputs=True,
        readable_coefficients=False,
        penalty=tuple(penalty / step / weakening for penalty in penalties.values()),
        prior=tuple(prior.get(name, 0) for name in penalties),
        short_record=_SHORT_RECORD / step,
        formula=f"K = {start}a penalised sum of terms of {', '.join(inputs) or 'the season'}",
        source="xsolar",
        made_for="daily",
    )
