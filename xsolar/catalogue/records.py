"""The records that the catalogue is made of: terms, and models that are built from terms.

A record says all that the engine and the verbs need to know, so that none of them asks for a name.
"""

import functools
import itertools
import string
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xsolar.numerics.nonlinear import Curve

#: The name of the term that is 1 on every day.
INTERCEPT = "intercept"

#: What a model's left-hand side can be: the clearness index H/H0, or the radiation H.
TARGETS = ("clearness", "radiation")

#: The prefix of a term that is a variable of the user's Dataset, taken as it stands.
VARIABLE = "variable:"

#: A term that needs this gets a (1, 1) array that is True for daily steps and False for months.
DAILY = "steps_are_days"


class Shortcut(NamedTuple):
    """A cheaper way to compute a term, which is right only on the days that have one input."""

    #: The channels that can supply that input.
    channels: frozenset[str]
    #: It takes the same arguments as the term's own function.
    compute: Callable[..., np.ndarray]


class Term(NamedTuple):
    """A named function of the inputs, which a model can use as a predictor."""

    name: str
    #: How a formula shows it.
    symbol: str
    #: The arguments of ``compute``: roles, geometry, other terms, or a `neighbour` of any of those.
    needs: tuple[str, ...]
    #: It gets float64 arrays that broadcast to (cell, day), and must not write to them.
    compute: Callable[..., np.ndarray]
    #: Whether a variable of the term's own name is used in its place, if the Dataset has one.
    tabulated: bool = False
    #: How many days before and after a day ``compute`` looks along the last axis.
    halo: int = 0
    shortcut: Shortcut | None = None


@dataclass(frozen=True)
class Step:
    """A term's function that rises from −1 to 1. Large jobs have a compiled kernel for it.

    With u = (x − centre)/width it is tanh u or, given a ``power``, 2uᵖ − 1 with u clipped to 0…1.
    With two arguments, x is a neighbouring day's value less today's. A missing day then gives 0,
    as if the weather had not changed.
    """

    centre: float
    width: float
    #: 0 for tanh, or else ½, 1 or 4.
    power: float = 0

    def __call__(self, x: np.ndarray, today: np.ndarray | None = None) -> np.ndarray:
        u = ((x if today is None else x - today) - self.centre) / self.width
        step = 2 * np.clip(u, 0, 1) ** self.power - 1 if self.power else np.tanh(u)
        return step if today is None else np.where(np.isnan(step), 0, step)


def neighbour(role: str, days: int) -> str:
    """Return the name for a role's or a term's value so many calendar days later, as "tmin@+1".

    Such a value is optional: it is NaN where it is missing or screened out, and where the Dataset
    lacks it altogether. So 0 days names today's value, and makes it optional.
    """
    return f"{role}@{days:+d}"


@functools.cache
def split_neighbour(name: str) -> tuple[str, int]:
    """Split "tmin@+1" into ("tmin", 1). A name that `neighbour` did not make lies 0 days away."""
    if name.startswith(VARIABLE) or "@" not in name:
        return name, 0
    role, _, days = name.partition("@")
    return role, int(days)


@dataclass(frozen=True)
class Model:
    """An empirical model of daily global radiation.

    A linear model has one term for each coefficient. A nonlinear one has a ``curve`` of its terms.
    """

    name: str
    terms: tuple[str, ...]
    coefficients: tuple[str, ...]
    #: The left-hand side, which is one of `TARGETS`.
    target: str = "clearness"
    curve: Curve | None = field(default=None, repr=False)
    #: The quantity whose squared error a fit minimises by default, if that is not the target.
    objective: str | None = field(default=None, repr=False)
    #: For a model that works with whatever weather there is: the inputs of which any one will do,
    #: each with the roles or terms behind it.
    any_of: tuple[tuple[str, tuple[str, ...]], ...] = field(default=(), repr=False)
    #: For a model whose terms depend on those inputs: ``build(inputs, daily=...)`` makes it.
    build: Callable[..., "Model"] | None = field(default=None, repr=False)
    #: Whether a station that hardly has one of the inputs is fitted without that input.
    optional_inputs: bool = field(default=False, repr=False)
    #: Whether each coefficient means something by itself, and so is worth listing.
    readable_coefficients: bool = field(default=True, repr=False)
    #: Whether the model was trained elsewhere, and brings its own weights and errors.
    pretrained: bool = field(default=False, repr=False)
    #: The ridge penalty of each coefficient, as the number of steps that its prior is worth.
    penalty: tuple[float, ...] = field(default=(), repr=False)
    #: What the penalty pulls each coefficient towards.
    prior: tuple[float, ...] = field(default=(), repr=False)
    #: On records of about so many steps or fewer, the penalty is raised.
    short_record: float = field(default=0, repr=False)
    #: The equation as text, if it does not follow from the terms.
    formula: str = field(default="", repr=False)
    #: Where the model was published.
    source: str = field(default="", repr=False)
    #: The time step that its authors made it for: "daily", "monthly" or "any".
    made_for: str = field(default="any", repr=False)
    #: Published sets of coefficients, each with its name.
    published: tuple[tuple[str, tuple[float, ...]], ...] = field(default=(), repr=False)
    #: A model with further terms, whose published sets also go under this one's name.
    extended: "Model | None" = field(default=None, repr=False)

    @property
    def sets(self) -> dict[str, tuple["Model", tuple[float, ...]]]:
        """Each published set by name, with the model whose coefficients it lists."""
        sets = {name: (self, values) for name, values in self.published}
        return sets | (self.extended.sets if self.extended else {})

    def evaluate(
        self, coefficients: Sequence[np.ndarray], terms: Sequence[np.ndarray]
    ) -> np.ndarray:
        """Return the model's left-hand side, from arrays that broadcast against each other.

        In a linear model, a term may be NaN wherever its coefficient is 0.
        """
        if self.curve is not None:
            return self.curve.function(*terms, *coefficients)[0]
        shape = np.broadcast_shapes(*(np.shape(array) for array in (*coefficients, *terms)))
        total, product = np.zeros(shape), np.empty(shape)
        for coefficient, term in zip(coefficients, terms, strict=True):
            unused = coefficient == 0
            values = np.where(unused, 0, term) if unused.any() else term
            total += np.multiply(coefficient, values, out=product)
        return total


def letters(count: int) -> tuple[str, ...]:
    """Return names for coefficients: a, b, c, …, z, aa, ab, …, without r, which is a metric."""
    words = (
        "".join(word)
        for length in itertools.count(1)
        for word in itertools.product(string.ascii_lowercase.replace("r", ""), repeat=length)
    )
    return tuple(itertools.islice(words, count))


def linear(
    name: str,
    *terms: str,
    target: str = "clearness",
    source: str = "",
    made_for: str = "any",
    published: Mapping[str, tuple[float, ...]] | None = None,
    extended: Model | None = None,
) -> Model:
    """Make a linear model whose coefficients are lettered in the order of its terms."""
    return Model(
        name,
        terms,
        letters(len(terms)),
        target,
        source=source,
        made_for=made_for,
        published=tuple((published or {}).items()),
        extended=extended,
    )


def nonlinear(
    name: str,
    formula: str,
    curve: Curve,
    *terms: str,
    source: str,
    made_for: str = "any",
    published: Mapping[str, tuple[float, ...]] | None = None,
) -> Model:
    """Make a model whose clearness is a curve of its terms, with lettered coefficients."""
    return Model(
        name,
        terms,
        letters(len(curve.start)),
        curve=curve,
        formula=formula,
        source=source,
        made_for=made_for,
        published=tuple((published or {}).items()),
    )
