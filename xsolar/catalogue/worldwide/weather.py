"""The inputs of the worldwide model, and the range in which it has seen them."""

from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np

from xsolar.numerics.robust import nan_to_zero

#: Each input with what it is made from. A mix of inputs is a number, with a bit for each in turn.
INPUTS = {
    "sunshine": ("sunshine_fraction",),
    "temperature": ("tmax", "tmin"),
    "precipitation": ("precipitation",),
    "humidity": ("humidity",),
    "cloud": ("cloud",),
}
BITS = {name: 1 << i for i, name in enumerate(INPUTS)}

GEOMETRY = ("h0", "latitude", "declination", "year_angle")

#: The range of the training records, in internal units. A value beyond it counts as its end.
SEEN = {
    "sunshine_fraction": (0, 1),
    "tmax": (-55, 52),
    "tmin": (-60, 38),
    "precipitation": (0, 400),
    "humidity": (2, 100),
    "cloud": (0, 1),
    "elevation": (-100, 4000),
}


def named(mix: int) -> list[str]:
    """The inputs of a mix."""
    return [name for name, bit in BITS.items() if mix & bit]


def mixes_within(mix: int) -> list[int]:
    """The mixes that have no other inputs than this one's, from the empty one on."""
    return [part for part in range(mix + 1) if part & mix == part]


class Weather:
    """Values by name, over (cell, step), with NaN where one is missing. It gives them as float32.

    The geometry is required. An input or the elevation may be absent, or NaN throughout.
    """

    def __init__(self, values: Mapping[str, np.ndarray]) -> None:
        self.given, self._single = values, dict[str, np.ndarray]()
        self.shape = np.broadcast_shapes(*(array.shape for array in values.values()))
        #: Where each input, and the elevation, is known. What is nowhere known is left out.
        self.known: dict[str, np.ndarray] = {}
        for name, needs in (INPUTS | {"elevation": ("elevation",)}).items():
            if values.keys() >= set(needs):
                known = reduce(np.logical_and, (np.isfinite(values[need]) for need in needs))
                if known.any():
                    self.known[name] = np.broadcast_to(known, self.shape)

    def __getitem__(self, name: str) -> np.ndarray:
        """A quantity of geometry, or else a value within `SEEN` that is 0 where it is missing."""
        if name not in self._single:
            array = self.given[name].astype(np.float32)
            self._single[name] = nan_to_zero(array.clip(*SEEN[name])) if name in SEEN else array
        return self._single[name]

    @cached_property
    def mix(self) -> np.ndarray:
        """The sum of the `BITS` of each step's inputs."""
        bits = (self.known[name] * np.int8(BITS[name]) for name in INPUTS if name in self.known)
        return sum(bits, np.zeros(self.shape, np.int8))

    @cached_property
    def shade(self) -> np.ndarray:
        """From 0 on a day of full sunshine to 1 on a day without any."""
        return 1 - np.sqrt(self["sunshine_fraction"])

    def only(self, cells: np.ndarray, mix: int) -> "Weather":
        """The weather of some cells, without the inputs that are not in a mix."""
        dropped = {need for name in named(~mix) for need in INPUTS[name]}
        kept = {name: array for name, array in self.given.items() if name not in dropped}
        return Weather({name: x[cells] if len(x) > 1 else x for name, x in kept.items()})
