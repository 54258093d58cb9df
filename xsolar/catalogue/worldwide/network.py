"""A small neural network, evaluated with numpy. Without hidden layers it is a regression."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xsolar.catalogue.worldwide import features
from xsolar.catalogue.worldwide.weather import Weather

#: No estimate of clearness is higher.
CEILING = 0.9

# Every product of matrices has this many samples. So a sample is rounded alike whatever array it
# came in, and the product is too small for BLAS to start threads beside the engine's.
_BATCH = 64
# So many batches pass through the layers together: enough for threads seldom to wait for the
# interpreter. An odd number keeps the rows from competing for the same lines of the cache.
_RUN = 513


def clearness(score: np.ndarray) -> np.ndarray:
    """From a network's unbounded score to clearness, within 0…`CEILING`."""
    return CEILING / 2 * (1 + np.tanh(score))


class Network(NamedTuple):
    """It gives a score, and the logarithms of the distances to its 5 % and 95 % quantiles."""

    groups: features.Groups
    #: The features, in the order of the first layer's columns.
    names: Sequence[str]
    #: Each over (output, input). After the first layer, a last column holds the biases.
    layers: Sequence[np.ndarray]

    def forward(self, first: np.ndarray) -> list[np.ndarray]:
        """What each layer gives, from the first layer's sums over (..., unit, sample)."""
        outputs = [first]
        for layer in self.layers[1:]:
            outputs.append(layer[:, :-1] @ np.tanh(outputs[-1], out=outputs[-1]))
            outputs[-1] += layer[:, -1:]
        return outputs

    def _run(self, names: Sequence[str], rows: Sequence[np.ndarray]) -> np.ndarray:
        """The outputs over (output, sample), from some of the features. The others count as 0."""
        first = self.layers[0].take([self.names.index(name) for name in names], axis=1)
        size = rows[0].size
        x = np.zeros((len(rows), min(_RUN, math.ceil(size / _BATCH)), _BATCH), np.float32)
        flat, outputs = x.reshape(len(rows), -1), np.empty((3, size), np.float32)
        for start in range(0, size, flat.shape[1]):
            stop = min(start + flat.shape[1], size)
            np.stack([row[start:stop] for row in rows], out=flat[:, : stop - start])
            y = self.forward(first @ x.swapaxes(0, 1))[-1]
            outputs[:, start:stop] = y.swapaxes(0, 1).reshape(3, -1)[:, : stop - start]
        return outputs

    def __call__(self, weather: Weather, wanted: np.ndarray) -> np.ndarray:
        """The three outputs over (output, cell, step). They are right at least where ``wanted``."""
        _, names, arrays = zip(*features.shown(self.groups, weather), strict=True)
        rows = [np.broadcast_to(array, weather.shape).reshape(-1) for array in arrays]
        # Picking a sample out costs about as much as running it through.
        if 3 * np.count_nonzero(wanted) > wanted.size:
            return self._run(names, rows).reshape(3, *weather.shape)
        picked, outputs = np.flatnonzero(wanted), np.zeros((3, wanted.size), np.float32)
        outputs[:, picked] = self._run(names, [row[picked] for row in rows])
        return outputs.reshape(3, *weather.shape)
