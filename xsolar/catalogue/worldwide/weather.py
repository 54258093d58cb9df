"""The inputs of the worldwide model, and the range of them that it was trained on."""

from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np

from xsolar.catalogue.worldwide.window import Window
from xsolar.numerics.nanops import nan_to_zero

#: Each input, with the roles or terms that it is made from.
INPUTS = {
    "sunshine": ("sunshine_fraction",),
    "temperature": ("tmax", "tmin"),
    "precipitation": ("precipitation",),
    "humidity": ("humidity",),
    "cloud": ("cloud",),
}
#: An *input set* is some of the inputs, written as the sum of these bits.
BITS = {name: 1 << i for i, name in enumerate(INPUTS)}

#: What the model must know of the place and the date.
GEOMETRY = ("h0", "latitude", "declination", "year_angle")

#: The range of the training records, in internal units. Values are clipped to it.
SEEN = {
    "sunshine_fraction": (0, 1),
    "tmax": (-55, 52),
    "tmin": (-60, 38),
    "precipitation": (0, 400),
    "humidity": (2, 100),
    "cloud": (0, 1),
    "elevation": (-100, 4000),
}


def input_names(input_set: int) -> list[str]:
    """Return the names of the inputs in an input set."""
    return [name for name, bit in BITS.items() if input_set & bit]


def input_sets_within(input_set: int) -> list[int]:
    """Return all subsets of an input set, in rising order, from the empty one to itself."""
    return [part for part in range(input_set + 1) if part & input_set == part]


class Weather:
    """The model's inputs at some cells and time steps.

    Parameters
    ----------
    values
        Arrays by role or term, in internal units, which broadcast to (cell, step) and are NaN where
        a value is missing. The `GEOMETRY` is required. Any input, or the elevation, may be absent.
    """

    def __init__(self, values: Mapping[str, np.ndarray]) -> None:
        self.given, self._float32 = values, dict[str, np.ndarray]()
        self.shape = np.broadcast_shapes(*(array.shape for array in values.values()))
        #: Where each input, and the elevation, is known. What is nowhere known is left out.
        self.known: dict[str, np.ndarray] = {}
        for name, needs in (INPUTS | {"elevation": ("elevation",)}).items():
            if values.keys() >= set(needs):
                known = reduce(np.logical_and, (np.isfinite(values[need]) for need in needs))
                if known.any():
                    self.known[name] = np.broadcast_to(known, self.shape)

    def __getitem__(self, name: str) -> np.ndarray:
        """Return a quantity as float32. Unless it is geometry, clip it to `SEEN` and zero NaN."""
        if name not in self._float32:
            array = self.given[name].astype(np.float32)
            self._float32[name] = nan_to_zero(array.clip(*SEEN[name])) if name in SEEN else array
        return self._float32[name]

    @cached_property
    def input_set(self) -> np.ndarray:
        """The input set of each step, over (cell, step)."""
        bits = (self.known[name] * np.int8(BITS[name]) for name in INPUTS if name in self.known)
        return sum(bits, np.zeros(self.shape, np.int8))

    @cached_property
    def shade(self) -> np.ndarray:
        """From 0 on a day of full sunshine to 1 on a day without any."""
        return 1 - np.sqrt(self["sunshine_fraction"])

    @cached_property
    def temperature_range(self) -> np.ndarray:
        """tmax − tmin in K, which without screening may need clipping at 0."""
        return (self["tmax"] - self["tmin"]).clip(0, np.inf)

    @cached_property
    def range_window(self) -> Window:
        """The daily `temperature_range`, with its statistics over the days around."""
        return Window(self.temperature_range, self.known["temperature"])

    def only(self, cells: np.ndarray, input_set: int) -> "Weather":
        """Return the weather of the cells that a mask marks, with only the inputs of one set."""
        dropped = {need for name in input_names(~input_set) for need in INPUTS[name]}
        kept = {name: array for name, array in self.given.items() if name not in dropped}
        return Weather({name: x[cells] if len(x) > 1 else x for name, x in kept.items()})


#: Each quantity with the range that training covered, and its unit. The first has bit 1, and so on.
FAMILIAR = {
    "latitude": (-60, 80, "degrees north"),
    "elevation": (*SEEN["elevation"], "m"),
    "tmax": (*SEEN["tmax"], "°C"),
    "tmin": (*SEEN["tmin"], "°C"),
    "precipitation": (0, 500, "mm a day"),
    "humidity": (1, 100, "%"),
    "a month's mean of tmax − tmin": (1.5, 27, "°C"),
}
*_, _USUAL_RANGE = FAMILIAR


def _usual_range(weather: Weather, daily: bool) -> np.ndarray:
    """Return the month's mean of tmax − tmin around each step, or NaN if too little is known."""
    span, known = weather.temperature_range, weather.known["temperature"]
    if daily:
        window = weather.range_window
        # A few days between gaps do not tell what is usual.
        span, known = window.level, known & (window.gaps < 0.7)
    return np.where(known, span, np.nan)


def out_of_range(weather: Weather, daily: bool) -> np.ndarray:
    """Return, over (cell, step), the sum of the bits of the quantities outside `FAMILIAR`."""
    values = dict(weather.given)
    if "temperature" in weather.known:
        values[_USUAL_RANGE] = _usual_range(weather, daily)
    bits = np.zeros(weather.shape, np.int8)
    for i, (name, (low, high, _)) in enumerate(FAMILIAR.items()):
        if name in values and (outside := (values[name] < low) | (values[name] > high)).any():
            bits |= outside * np.int8(1 << i)
    return bits


def describe_out_of_range(bits: int) -> list[str]:
    """Put into words each range that is marked in a value from `out_of_range`."""
    return [
        f"{name} outside {low:g} to {high:g} {unit}"
        for i, (name, (low, high, unit)) in enumerate(FAMILIAR.items())
        if bits >> i & 1
    ]
