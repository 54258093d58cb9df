"""The worldwide model's networks for days or for months, and the file that holds their weights.

A network gives a *score*, which `clearness` squeezes into the range of the clearness index.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xsolar.catalogue.worldwide import features
from xsolar.catalogue.worldwide.weather import BITS, Weather

#: No estimate of clearness is higher.
CEILING = 0.9

# Every product of matrices has this many samples, so that a sample is rounded alike whatever array
# it came in. In wider products, OpenBLAS on AVX2 rounds the first and last eight columns unlike the
# rest. The product is also too small for BLAS to start threads beside the engine's.
_BATCH = 16
# So many batches pass through the layers together: enough for threads seldom to wait for the
# interpreter. An odd number keeps the rows from competing for the same lines of the cache.
_RUN = 2049


def clearness(score: np.ndarray) -> np.ndarray:
    """Turn a network's unbounded score into a clearness index, within 0…`CEILING`."""
    return CEILING / 2 * (1 + np.tanh(score))


def score(clearness: np.ndarray) -> np.ndarray:
    """Turn a clearness index into a score. It is first held just inside 0…`CEILING`."""
    return np.arctanh((2 * clearness / CEILING - 1).clip(-0.995, 0.995))


class NeuralNetwork(NamedTuple):
    """A multilayer perceptron with tanh units. Without hidden layers it is a linear regression.

    It has three outputs: the score, and the logarithms of the distances from the score down to its
    5 % quantile and up to its 95 % quantile.
    """

    groups: features.Groups
    #: The features, in the order of the first layer's columns.
    names: Sequence[str]
    #: Each over (output, input). After the first layer, a last column holds the biases.
    layers: Sequence[np.ndarray]

    def forward(self, first: np.ndarray) -> list[np.ndarray]:
        """Return every layer's outputs, given the first layer's sums over (..., unit, sample).

        ``first`` is overwritten if there are hidden layers.
        """
        outputs = [first]
        for layer in self.layers[1:]:
            outputs.append(layer[:, :-1] @ np.tanh(outputs[-1], out=outputs[-1]))
            outputs[-1] += layer[:, -1:]
        return outputs

    def _run(self, names: Sequence[str], rows: Sequence[np.ndarray]) -> np.ndarray:
        """Return the outputs over (output, sample), from a row of samples for each named feature.

        The features that are not named count as 0.
        """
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
        """Return the outputs over (output, cell, step). Only the ``wanted`` steps need be right."""
        _, names, arrays = zip(*features.evaluate(self.groups, weather), strict=True)
        rows = [np.broadcast_to(array, weather.shape).reshape(-1) for array in arrays]
        # Picking a sample out costs about as much as running it through.
        if 3 * np.count_nonzero(wanted) > wanted.size:
            return self._run(names, rows).reshape(3, *weather.shape)
        picked, outputs = np.flatnonzero(wanted), np.zeros((3, wanted.size), np.float32)
        outputs[:, picked] = self._run(names, [row[picked] for row in rows])
        return outputs.reshape(3, *weather.shape)


#: The groups of features of the two networks of each time step: with sunshine, and without.
GROUPS = {
    "daily": (features.SUNSHINE, features.DAILY),
    "monthly": (features.SUNSHINE, features.MONTHLY),
}

# The errors of the score have the tails of Student's t with so many degrees of freedom.
_FREEDOM = 6


class HeldOutErrors(NamedTuple):
    """How the model erred in regions left out of training. Each is indexed by input set."""

    #: By how much the networks' own 90 % intervals must be widened to cover 90 %.
    widening: np.ndarray
    #: The rms over stations of the error of the long-term mean, as a share of that mean.
    bias: np.ndarray
    #: The correlation between the errors of consecutive steps, once a station's bias is taken out.
    persistence: np.ndarray
    #: The rms error of a calendar month's total, bias included, as a share of the mean total.
    month: np.ndarray


class ClearnessEstimate(NamedTuple):
    """What a `TrainedModel` gives for some cells and steps."""

    #: Over (cell, step), the inputs that were used.
    input_set: np.ndarray
    #: Over (output, cell, step), the three outputs of a `NeuralNetwork`.
    outputs: np.ndarray
    errors: HeldOutErrors

    @property
    def clearness(self) -> np.ndarray:
        """The clearness index over (cell, step), which is NaN on a step without any input."""
        return clearness(self.outputs[0])

    def interval(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds that the measured clearness lies within, with this probability."""
        from scipy.special import stdtrit

        scale = float(stdtrit(_FREEDOM, (1 + level) / 2) / stdtrit(_FREEDOM, 0.95))
        below, above = np.exp(self.outputs[1:]) * (scale * self.errors.widening).take(
            self.input_set
        )
        return clearness(self.outputs[0] - below), clearness(self.outputs[0] + above)


class TrainedModel(NamedTuple):
    """The worldwide model for days, or for monthly means."""

    #: The networks for the steps with a sunshine record, and for those without.
    sunny: NeuralNetwork
    sunless: NeuralNetwork
    errors: HeldOutErrors

    def __call__(
        self, weather: Weather, *, sunless: bool = True, steps: np.ndarray | None = None
    ) -> ClearnessEstimate:
        """Estimate each step from the inputs that it has.

        With ``sunless=False`` the steps without a sunshine record get NaN, which is much faster.
        Given a mask of ``steps``, the others get NaN.
        """
        sunny = weather.input_set & BITS["sunshine"] > 0
        input_set = weather.input_set if sunless else weather.input_set * sunny
        if steps is not None:
            input_set, sunny = input_set * steps, sunny & steps
        outputs = None
        for network, wanted in ((self.sunny, sunny), (self.sunless, (input_set > 0) & ~sunny)):
            if wanted.any():
                latest = network(weather, wanted)
                outputs = latest if outputs is None else np.where(wanted, latest, outputs)
        if outputs is None:
            outputs = np.zeros((3, *weather.shape), np.float32)
        outputs[0][input_set == 0] = np.nan
        return ClearnessEstimate(input_set, outputs, self.errors)


def save(path: Path, models: Mapping[str, TrainedModel]) -> None:
    """Write the models for the time steps "daily" and "monthly" to one file of plain arrays."""
    arrays = {}
    for step, (*networks, errors) in models.items():
        arrays[f"{step}.errors"] = np.array(errors, np.float32)
        for part, network in zip(TrainedModel._fields, networks, strict=False):
            arrays[f"{step}.{part}.names"] = np.array(network.names)
            arrays |= {f"{step}.{part}.layer{i}": layer for i, layer in enumerate(network.layers)}
    np.savez_compressed(path, allow_pickle=False, **arrays)


@functools.cache
def load(path: Path, step: str) -> TrainedModel:
    """Read the model for the time step "daily" or "monthly"."""
    with np.load(path, allow_pickle=False) as file:
        sunny, sunless = (
            NeuralNetwork(
                groups,
                file[f"{step}.{part}.names"].tolist(),
                [file[key] for key in sorted(file) if key.startswith(f"{step}.{part}.layer")],
            )
            for part, groups in zip(TrainedModel._fields, GROUPS[step], strict=False)
        )
        return TrainedModel(sunny, sunless, HeldOutErrors(*file[f"{step}.errors"]))
