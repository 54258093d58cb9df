"""A quantity on consecutive days, seen from each of them. Days lie along the last axis."""

import numpy as np

#: The window of a day is so many days, centred on it.
WIDTH = 31

#: How many days before and after a day have a say: the window, and the day before its first.
HALO = 16

_NEAR = 2


def _padded(x: np.ndarray, days: int) -> np.ndarray:
    padded = np.empty((*x.shape[:-1], x.shape[-1] + 2 * days), np.float32)
    padded[..., :days], padded[..., days:-days], padded[..., -days:] = 0, x, 0
    return padded


def _window_sum(x: np.ndarray) -> np.ndarray:
    """Sums by doubling. Unlike a running sum, it rounds alike wherever the array starts."""
    total = _padded(x, WIDTH // 2)
    for step in (1, 2, 4, 8):
        total = total[..., :-step] + total[..., step:]
    # The two halves, of 16 days each, share the middle day.
    return total[..., :-15] + total[..., 15:] - x


class Window:
    """It takes and gives finite values, which have a meaning only on the ``known`` days."""

    def __init__(self, values: np.ndarray, known: np.ndarray) -> None:
        self._known, self._values = _padded(known, _NEAR), _padded(values * known, _NEAR)
        self.today = self._later(self._values, 0)
        count = _window_sum(self.has(0))
        #: The share of the window's days that are missing.
        self.gaps = 1 - count / WIDTH
        self._weight = 1 / np.maximum(count, 1)
        self.level = self.mean(self.today)

    @staticmethod
    def _later(padded: np.ndarray, days: int) -> np.ndarray:
        return padded[..., _NEAR + days : padded.shape[-1] - _NEAR + days]

    def has(self, days: int) -> np.ndarray:
        """1 where the value so many days later is known, and otherwise 0."""
        return self._later(self._known, days)

    def change(self, days: int) -> np.ndarray:
        """The value so many days later, less today's. A missing day counts as one like today."""
        return (self._later(self._values, days) - self.today) * self.has(days)

    def mean(self, x: np.ndarray) -> np.ndarray:
        """The mean over the window's known days, of something that is 0 on the others."""
        return _window_sum(x) * self._weight

    def spread(self, least: float) -> np.ndarray:
        """The standard deviation in the window, kept above ``least`` so that it can divide."""
        variance = self.mean(self.today * self.today) - self.level * self.level
        return np.sqrt(variance + least * least)
