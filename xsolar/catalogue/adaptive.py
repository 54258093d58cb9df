"""A station's own model: the worldwide one, corrected by bounded terms under a ridge penalty."""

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
}

#: For each kind of term, the days of evidence that the worldwide model needs no such correction.
_PENALTIES: dict[str, float] = {
    "level": 20,  # the intercept: a month's errors are mostly those of its weather
    "slope": 5,  # the worldwide estimate, and its products
    "classic": 10,  # the classic models' own terms
    "weather": 20,  # other signs of cloud, neighbouring days and products
    "seasonal": 100,  # season and warmth: a few months must not pass for the course of a year,
    "overtone": 300,  # nor one year's spells of weather for its climate
}

# Where there is no estimate to start from, a station's own days count for so much more.
_UNAIDED = 5
# The days of a short campaign share their season and their spells of weather, and so say less.
_SHORT_RECORD = 150
_DAYS_IN_A_MONTH = 30


def _starting_terms(base: Term) -> dict[str, Term]:
    """The terms of a worldwide estimate, by the name of their coefficient."""
    products = {f"{worldwide.NAME}_x_{other}": product(base.name, other) for other in SEASON}
    square = product(base.name, base.name)
    return {worldwide.NAME: base, f"{worldwide.NAME}_squared": square, **products}


TERMS = (
    *corrections.TERMS,
    *(term for base in worldwide.BASES.values() for term in _starting_terms(base).values()),
)


def _corrections(used: Sequence[str]) -> dict[str, float]:
    """The penalty of each term of the season and of these inputs."""
    penalties = {
        term.name: _PENALTIES[kind]
        for name in ("season", *used)
        for kind, terms in SIGNALS[name].items()
        for term in terms
    }
    for pair in (*MOISTURE_PAIRS, *(SUN_PAIRS if "sunshine" in used else SUNLESS_PAIRS)):
        if all(factor in penalties for factor in pair):
            penalties[product(*pair).name] = _PENALTIES["weather"]
    return penalties


def build(inputs: Collection[str], *, daily: bool = True) -> Model:
    """The model for some of the `INPUTS`, on days or else on monthly means."""
    # Beside the two extremes, the mean says next to nothing.
    used = [
        name
        for name in INPUTS
        if name in inputs and not (name == "mean_temperature" and "temperature" in inputs)
    ]
    penalties, terms, prior = {INTERCEPT: 0.0} | _corrections(used), {}, {}
    step = 1 if daily else _DAYS_IN_A_MONTH
    if base := worldwide.BASES.get(sum(BITS.get(name, 0) for name in used)):
        starting = _starting_terms(base)
        penalties |= {INTERCEPT: _PENALTIES["level"]} | dict.fromkeys(starting, _PENALTIES["slope"])
        # K = W is 0.5 + 0.5 (2W − 1).
        terms, prior = starting, {INTERCEPT: 0.5, worldwide.NAME: 0.5}
    start = "the worldwide estimate + " if base else ""
    return Model(
        NAME,
        tuple(terms[name].name if name in terms else name for name in penalties),
        tuple(penalties),
        objective="radiation",
        optional_inputs=True,
        readable_coefficients=False,
        penalty=tuple(penalty / step / (1 if base else _UNAIDED) for penalty in penalties.values()),
        prior=tuple(prior.get(name, 0) for name in penalties),
        short_record=_SHORT_RECORD / step,
        formula=f"K = {start}a penalised sum of terms of {', '.join(used) or 'the season'}",
        source="xsolar",
        made_for="daily",
    )
