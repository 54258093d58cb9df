"""Moving statistics over the 31 days around each day. Days lie along the last axis."""

import numpy as np

#: The window of a day is so many days, centred on it.
WIDTH = 31

#: How many days before and after a day its features depend on. That is half the window, and one
#: more for the change since the day before.
HALO = 16

#: `Window.change` looks at most so many days ahead or back.
_NEAR = 2


def _padded(x: np.ndarray, days: int) -> np.ndarray:
    """Return x as float32, with so many days of zeros added at each end."""
    padded = np.empty((*x.shape[:-1], x.shape[-1] + 2 * days), np.float32)
    padded[..., :days], padded[..., days:-days], padded[..., -days:] = 0, x, 0
    return padded


def _window_sum(x: np.ndarray) -> np.ndarray:
    """Return the sum over the window of each day, taking days beyond the ends as 0.

    It adds pairs, then pairs of pairs, and so on. Unlike a running sum, that rounds alike wherever
    the array starts, so the result does not depend on dask's chunks.
    """
    total = _padded(x, WIDTH // 2)
    for step in (1, 2, 4, 8):
        total = total[..., :-step] + total[..., step:]
    # The two halves, of 16 days each, share the middle day.
    return total[..., :-15] + total[..., 15:] - x


class Window:
    """A daily quantity with gaps, and its statistics in the window around each day.

    Parameters
    ----------
    values
        Over (cell, day). They must be finite, even on the days that are not known.
    known
        A mask of that shape. All results are finite, but have a meaning only on these days.
    """

    def __init__(self, values: np.ndarray, known: np.ndarray) -> None:
        self._known, self._values = _padded(known, _NEAR), _padded(values * known, _NEAR)
        #: The values, with 0 on the days that are not known.
        self.today = self._later(self._values, 0)
        #: The number of the window's days that are known.
        self.count = count = _window_sum(self.has(0))
        #: The share of the window's days that are missing.
        self.gaps = 1 - count / WIDTH
        self._weight = 1 / np.maximum(count, 1)
        #: The mean of the window's known values.
        self.level = self.mean(self.today)

    @staticmethod
    def _later(padded: np.ndarray, days: int) -> np.ndarray:
        """Return a view of the values so many days later, from an array padded by `_NEAR`."""
        return padded[..., _NEAR + days : padded.shape[-1] - _NEAR + days]

    def has(self, days: int) -> np.ndarray:
        """Return 1 where the value so many days later is known, and otherwise 0."""
        return self._later(self._known, days)

    def change(self, days: int) -> np.ndarray:
        """Return the value so many days later less today's, or 0 if that day is missing."""
        return (self._later(self._values, days) - self.today) * self.has(days)

    def mean(self, x: np.ndarray) -> np.ndarray:
        """Return the mean of x over the window's known days. x must be 0 on the other days."""
        return _window_sum(x) * self._weight

    def spread(self, least: float) -> np.ndarray:
        """Return √(the window's variance + least²): a standard deviation that is never 0."""
        variance = self.mean(self.today * self.today) - self.level * self.level
        return np.sqrt(variance + least * least)
