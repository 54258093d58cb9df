"""A small piece of the inputs, converted and screened, from which terms are computed on demand."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsolar.catalogue.records import neighbour, split_neighbour
from xsolar.catalogue.registry import TERMS
from xsolar.inputs import screening
from xsolar.numerics import layout
from xsolar.numerics.geometry import Orbit, Sun
from xsolar.numerics.residuals import SEASONS

FROM_DAY = ("declination", "year_angle")
FROM_LATITUDE = ("h0", "day_length", "sunset_hour_angle")

#: For some channels, the cells that do without them.
Waived = Mapping[str, np.ndarray]


class Channel(NamedTuple):
    """How to read one array. ``per_month`` divides by the number of days in the month."""

    scale: float = 1.0
    offset: float = 0.0
    per_month: bool = False


class Steps(NamedTuple):
    """One value for each time step."""

    first_day: np.ndarray
    length: np.ndarray
    days_in_month: np.ndarray
    group: np.ndarray
    season: np.ndarray


@dataclass(frozen=True)
class Reader:
    """What a task needs, beside the bare arrays, to make tiles of them."""

    #: In the order of the arrays.
    channels: Mapping[str, Channel]
    #: For each name that was asked for, the channels that a day cannot do without.
    sources: Mapping[str, frozenset[str]]
    geometry: str
    stretch: float
    screen: bool
    steps: Steps
    #: For each lag in days, whether that neighbour exists and how many positions away it lies.
    neighbours: Mapping[int, tuple[np.ndarray, np.ndarray]]
    #: With a number of groups, tiles hold their steps by group and season, ready to be summed.
    groups: int | None = None

    def during(self, steps: slice) -> "Reader":
        return replace(
            self,
            steps=Steps(*(array[steps] for array in self.steps)),
            neighbours={days: (a[steps], b[steps]) for days, (a, b) in self.neighbours.items()},
        )

    def tile(self, arrays: Sequence[np.ndarray], cells: int, pooled: int) -> "Tile":
        return Tile(self, dict(zip(self.channels, arrays, strict=True)), cells, pooled)

    @cached_property
    def _strata(self) -> np.ndarray:
        return self.steps.group * len(SEASONS) + self.steps.season

    @cached_property
    def order(self) -> np.ndarray:
        if self.groups is None:
            return np.arange(self._strata.size)
        return np.argsort(self._strata, kind="stable")

    @cached_property
    def edges(self) -> np.ndarray:
        strata = np.arange((self.groups or 1) * len(SEASONS) + 1)
        return np.searchsorted(self._strata[self.order], strata)

    @cached_property
    def orbit(self) -> Orbit:
        first, length = self.steps.first_day[self.order], self.steps.length[self.order]
        return Orbit(self.geometry, first, length, self.stretch)


def _remembered(method: Callable[["Tile", str], np.ndarray]) -> Callable[["Tile", str], np.ndarray]:
    @functools.wraps(method)
    def recall(self: "Tile", name: str) -> np.ndarray:
        if (method, name) not in self.memory:
            self.memory[method, name] = method(self, name)
        return self.memory[method, name]

    return recall


class Tile:
    """Arrays that broadcast to ``shape``, (cell, sample). Pooled cells count as more samples.

    Values that fail screening are not blanked, which would cost a copy: `usable` masks them.
    """

    def __init__(
        self, reader: Reader, arrays: Mapping[str, np.ndarray], cells: int, pooled: int
    ) -> None:
        self.reader, self._arrays, self._pooled = reader, arrays, pooled
        self.shape = (cells // pooled, reader.order.size * pooled)
        self.memory: dict[object, np.ndarray] = {}

    @cached_property
    def season_edges(self) -> np.ndarray:
        return self.reader.edges * self._pooled

    @cached_property
    def group_edges(self) -> np.ndarray:
        return self.season_edges[:: len(SEASONS)].copy()

    def _as_samples(self, array: np.ndarray) -> np.ndarray:
        if self._pooled == 1:
            return array
        cells, steps = self.shape[0], self.reader.order.size
        array = np.broadcast_to(array, (cells * self._pooled, steps))
        return array.reshape(cells, self._pooled, steps).swapaxes(1, 2).reshape(self.shape).copy()

    def _read(self, name: str) -> np.ndarray:
        source, channel, order = self._arrays[name], self.reader.channels[name], self.reader.order
        if source.shape[1] == 1:
            positions = np.zeros(1, int)
        elif days := split_neighbour(name)[1]:
            positions = order + self.reader.neighbours[days][1][order]
        else:
            positions = order
        values = layout.gather(source, positions, channel.scale, channel.offset)
        return values / self.reader.steps.days_in_month[order] if channel.per_month else values

    @cached_property
    def _sun(self) -> tuple[Sun, np.ndarray]:
        latitudes, lookup = np.unique(self._read("latitude")[:, 0], return_inverse=True)
        return Sun(self.reader.orbit, latitudes), lookup

    def _geometry(self, name: str) -> np.ndarray:
        orbit = self.reader.orbit
        if name in FROM_LATITUDE:
            sun, lookup = self._sun
            return layout.gather(getattr(sun, name)[lookup], orbit.lookup)
        daily = np.degrees(orbit.declination) if name == "declination" else orbit.year_angle
        return orbit.average(daily)[None, orbit.lookup]

    @_remembered
    def measured(self, name: str) -> np.ndarray:
        """A channel in the unit inside, or geometry, before any screening."""
        is_channel = name in self._arrays
        return self._as_samples(self._read(name) if is_channel else self._geometry(name))

    def passes(self, rule: screening.Rule, days: int = 0) -> np.ndarray:
        """Where a rule is met. A neighbour is judged by today's geometry, which barely differs."""
        return rule.passes(
            *(self.measured(_lagged(n, days) if n in rule.roles else n) for n in rule.needs)
        )

    @_remembered
    def _valid(self, channel: str) -> np.ndarray:
        role, days = split_neighbour(channel)
        rules = [r for r in screening.rules_for(role) if len(r.roles) == 1 and self.reader.screen]
        if not rules:
            return np.isfinite(self.measured(channel))
        return _all(self.passes(rule, days) for rule in rules)

    def _joint_rules(self, channels: Iterable[str], days: int = 0) -> list[screening.Rule]:
        """The rules between roles, where both are among the channels."""
        return [
            rule
            for rule in screening.RULES
            if self.reader.screen
            and len(rule.roles) > 1
            and {_lagged(role, days) for role in rule.roles} <= set(channels)
        ]

    @_remembered
    def __getitem__(self, name: str) -> np.ndarray:
        """The value of a role, of geometry, of a neighbour or of a term."""
        if name in TERMS and name not in self._arrays:
            return TERMS[name].compute(*(self[need] for need in TERMS[name].needs))
        role, days = split_neighbour(name)
        if days and name not in self._arrays:
            return np.full((1, 1), np.nan)
        values = self.measured(name)
        if self.reader.screen and role in screening.LIMITS:
            limit, needs = screening.LIMITS[role]
            values = limit(values, *(self[need] for need in needs))
        if days:
            exists = self._as_samples(self.reader.neighbours[days][0][None, self.reader.order])
            joint = [
                self.passes(rule, days) | np.isnan(self.measured(neighbour(other, days)))
                for rule in self._joint_rules(self._arrays, days)
                for other in rule.roles
                if role in rule.roles and other != role
            ]
            good = _all([exists, self._valid(name), *joint])
            return np.where(good, values, np.nan)
        return values

    def channels(self, names: Iterable[str]) -> list[str]:
        return sorted(frozenset().union(*(self.reader.sources[name] for name in names)))

    def usable(self, *names: str, waived: Waived | None = None) -> np.ndarray:
        """Where everything that these names are made from is there and passes screening."""
        channels = self.channels(names)
        tests = [((channel,), self._valid(channel)) for channel in channels]
        joint = [(rule.roles, self.passes(rule)) for rule in self._joint_rules(channels)]
        return self.full(_all(_waive(mask, of, waived) for of, mask in (*tests, *joint)))

    def present(self, *names: str, waived: Waived | None = None) -> np.ndarray:
        """Where everything that these names are made from is there, be it right or wrong."""
        values = {channel: self.measured(channel) for channel in self.channels(names)}
        return self.full(_all(_waive(x == x, [channel], waived) for channel, x in values.items()))

    def screened(self, name: str) -> np.ndarray:
        """The value, with NaN where it is not usable."""
        values = self[name]
        return np.where(self.usable(name) & np.isfinite(values), values, np.nan)

    def full(self, array: np.ndarray) -> np.ndarray:
        """The array at the tile's whole shape, and contiguous, as compiled loops take it."""
        if array.shape == self.shape and array.flags.c_contiguous:
            return array
        return np.broadcast_to(array, self.shape).copy()


def _lagged(role: str, days: int) -> str:
    return neighbour(role, days) if days else role


def _waive(mask: np.ndarray, channels: Iterable[str], waived: Waived | None) -> np.ndarray:
    for channel in channels:
        if waived and channel in waived and waived[channel].any():
            mask = mask | waived[channel][:, None]
    return mask


def _all(masks: Iterable[np.ndarray]) -> np.ndarray:
    # Constant masks go first: numpy is slow to combine a full array with one that it broadcasts.
    ordered = [m for m in sorted(masks, key=np.size) if m.shape[1] > 1 or not m.all()]
    return functools.reduce(np.logical_and, ordered) if ordered else np.ones((1, 1), bool)
