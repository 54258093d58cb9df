"""The records that the catalogue is made of."""

import itertools
import string
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xsolar.numerics.nonlinear import Curve

INTERCEPT = "intercept"
TARGETS = ("clearness", "radiation")

#: Prefix of a term that is a variable of the user's Dataset, taken as it stands.
VARIABLE = "variable:"

#: What a term may need to know: whether the steps are days. Months are out of each other's reach.
DAILY = "steps_are_days"
#: And whether a day without sunshine will be left out anyway, so that its value does not matter.
ONLY_SUNNY = "days_need_sunshine"


class Term(NamedTuple):
    """A named function of inputs.

    ``needs`` names the arguments of ``compute``: roles, geometry, other terms or neighbours. They
    arrive as float64 arrays that broadcast to (cell, day), and must not be written to. A term that
    looks at other days than its own says how many days it may ``halo`` before and after.
    A ``tabulated`` term is read from a variable of its own name where the Dataset has one.
    """

    name: str
    symbol: str
    needs: tuple[str, ...]
    compute: Callable[..., np.ndarray]
    tabulated: bool = False
    halo: int = 0


@dataclass(frozen=True)
class Step:
    """A ``compute`` that rises from −1 to 1, and that large jobs have a kernel for.

    With u = (x − centre)/width it is tanh u or, given a ``power``, 2uᵖ − 1 for u held within 0…1.
    With two needs, x is a `neighbour` less today's value of the same quantity. A missing day then
    gives 0, as if the weather had not changed.
    """

    centre: float
    width: float
    #: ½, 1 or 4.
    power: float = 0

    def __call__(self, x: np.ndarray, today: np.ndarray | None = None) -> np.ndarray:
        u = ((x if today is None else x - today) - self.centre) / self.width
        step = 2 * np.clip(u, 0, 1) ** self.power - 1 if self.power else np.tanh(u)
        return step if today is None else np.where(np.isnan(step), 0, step)


def neighbour(role: str, days: int) -> str:
    """Name the value of a role or term so many calendar days later.

    A day can do without its neighbours: they are NaN where missing or screened out, and where the
    Dataset lacks them altogether. So 0 days makes today's value optional.
    """
    return f"{role}@{days:+d}"


def split_neighbour(name: str) -> tuple[str, int]:
    """Undo `neighbour`. Any other name lies 0 days away."""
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
    target: str = "clearness"
    curve: Curve | None = field(default=None, repr=False)
    #: The quantity whose squared error a fit minimises by default, if that is not the target.
    objective: str | None = field(default=None, repr=False)
    #: Whether a station that hardly has one of the inputs is fitted without that input.
    optional_inputs: bool = field(default=False, repr=False)
    #: Whether each coefficient means something by itself, and so is worth listing.
    readable_coefficients: bool = field(default=True, repr=False)
    #: Whether the model was trained elsewhere, and brings its own weights and errors.
    pretrained: bool = field(default=False, repr=False)
    #: The ridge penalty of each coefficient, in steps of evidence for its prior.
    penalty: tuple[float, ...] = field(default=(), repr=False)
    #: What the penalty pulls each coefficient towards.
    prior: tuple[float, ...] = field(default=(), repr=False)
    #: On records of about so many steps or fewer, the penalty is raised.
    short_record: float = field(default=0, repr=False)
    #: Spelled out only where it does not follow from the terms.
    formula: str = field(default="", repr=False)
    source: str = field(default="", repr=False)
    made_for: str = field(default="any", repr=False)
    published: tuple[tuple[str, tuple[float, ...]], ...] = field(default=(), repr=False)
    #: A model with further terms, whose published sets also go under this one's name.
    extended: "Model | None" = field(default=None, repr=False)

    @property
    def sets(self) -> dict[str, tuple["Model", tuple[float, ...]]]:
        """Each published set by name, with the model whose coefficients it lists."""
        own = {name: (self, values) for name, values in self.published}
        return own | (self.extended.sets if self.extended else {})

    def evaluate(
        self, coefficients: Sequence[np.ndarray], terms: Sequence[np.ndarray]
    ) -> np.ndarray:
        """The model's left-hand side. A term whose coefficient is 0 may be missing."""
        if self.curve is not None:
            return self.curve.function(*terms, *coefficients)[0]
        shape = np.broadcast_shapes(*(np.shape(array) for array in (*coefficients, *terms)))
        total, product = np.zeros(shape), np.empty(shape)
        for coefficient, term in zip(coefficients, terms, strict=True):
            unused = coefficient == 0
            total += np.multiply(
                coefficient, np.where(unused, 0, term) if unused.any() else term, product
            )
        return total


def letters(count: int) -> tuple[str, ...]:
    """Coefficient names a, b, c, …, z, aa, ab, … without r, which is a metric of every fit."""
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
    """A linear model whose coefficients are lettered in the order of its terms."""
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
    """A model of clearness that is a curve of its terms."""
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
