"""Fit a network to examples, by stochastic gradient descent (AdamW)."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from training.examples import Examples
from xsolar.catalogue.worldwide import features
from xsolar.catalogue.worldwide.trained_model import CEILING, NeuralNetwork, clearness

#: The examples in one step of the descent, and the highest learning rate.
BATCH, RATE = 512, 0.008

#: How often an example keeps each group, so that one network serves every input set.
KEPT = {"elevation": 0.7, "temperature": 0.92, "precipitation": 0.55, "humidity": 0.4, "cloud": 0.2}

#: The standard deviation of the noise on the features that could tell one station from another.
BLURRED = {"latitude": 0.25, "elevation": 0.25, "warmth": 0.25}

#: Each pyranometer gets a gain of its own, which takes up its error of calibration so that the
#: network need not learn it. This is the pull of a gain towards 1.
GAIN_PENALTY = 0.4

# Drawing fresh noise would take longer than the descent, so batches take it from a pool.
_POOL = 64 * BATCH

# The directions from the score to its lower and its upper quantile.
_TAILS = np.array([[-1], [1]], np.float32)


class Recipe(NamedTuple):
    """The size of a network, and how it is trained."""

    #: The number of units in each hidden layer.
    hidden: tuple[int, ...]
    #: The number of batches.
    steps: int
    #: AdamW's weight decay.
    decay: float = 0
    #: The standard deviations of the noise that is added to the features, and to the first layer's
    #: sums, so that the network relies on no single one.
    noise: float = 0
    jitter: float = 0


def _batches(
    examples: Examples, weight: np.ndarray, recipe: Recipe, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each batch's rows, drawn by weight, and its features over (feature, example).

    The features get noise, and whole groups of them are set to 0 at random.
    """
    edges = np.cumsum(weight)
    rows = np.searchsorted(edges, np.linspace(0, edges[-1], recipe.steps * BATCH + 2)[1:-1])
    kept = {group: rng.random(_POOL) < KEPT.get(group, 1) for group in examples.groups}
    masks = np.column_stack([kept[group] for group in examples.groups]).astype(np.float32)
    blur = [BLURRED.get(n, recipe.noise * (not n.startswith("has_"))) for n in examples.names]
    noise = rng.normal(0, blur, masks.shape).astype(np.float32)
    for batch in rng.permutation(rows).reshape(-1, BATCH):
        x, (i, j) = examples.x.take(batch, axis=0), rng.integers(_POOL - BATCH, size=2)
        yield batch, ((x + noise[i : i + BATCH] * (x != 0)) * masks[j : j + BATCH]).T


def _gradients(
    network: NeuralNetwork, x: np.ndarray, hidden: list[np.ndarray], slope: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield the gradient of each layer's weights by backpropagation, last layer first.

    ``x`` holds the features, ``hidden`` the hidden layers' outputs, and ``slope`` the loss's
    derivative by the three outputs, all over (unit, example). Only the score's derivative is passed
    back to the hidden layers, and not the quantiles'.
    """
    for layer, below in zip(network.layers[:0:-1], hidden[::-1], strict=True):
        yield np.column_stack([slope @ below.T, slope.sum(1)])
        outputs = slice(1 if layer is network.layers[-1] else None)
        slope = np.dot(layer[outputs, :-1].T, slope[outputs]) * (1 - below * below)
    yield slope @ x.T


def fit(
    groups: features.Groups, examples: Examples, taken: np.ndarray, recipe: Recipe
) -> NeuralNetwork:
    """Fit a network to the examples of the stations that the mask ``taken`` marks.

    The score minimises the squared error of clearness, and the two quantiles the pinball loss. The
    learning rate rises for 100 steps and then falls linearly to 0. The result is repeatable.
    """
    rng = np.random.default_rng(0)
    sizes = itertools.pairwise([len(examples.names), *recipe.hidden, 3])
    layers = [
        rng.normal(0, inputs**-0.5, (outputs, inputs + (i > 0))).astype(np.float32)
        for i, (inputs, outputs) in enumerate(sizes)
    ]
    layers[-1] *= 0.1
    network = NeuralNetwork(groups, examples.names.tolist(), layers)
    means, squares = [0 * layer for layer in layers], [0 * layer for layer in layers]
    gains = np.ones(len(taken), np.float32)
    jitter = rng.normal(0, recipe.jitter, (len(layers[0]), _POOL)).astype(np.float32)

    batches = _batches(examples, examples.weight * taken[examples.station], recipe, rng)
    for step, (rows, x) in enumerate(batches, start=1):
        start = rng.integers(_POOL - BATCH)
        *hidden, y = network.forward(layers[0] @ x + jitter[:, start : start + BATCH])
        station, measured = examples.station[rows], examples.clearness[rows]
        estimate, gain = clearness(y[0]), gains[station]
        error = estimate * gain - measured
        gains -= 0.02 * np.bincount(station, error + GAIN_PENALTY * (gain - 1), len(gains))
        beyond = _TAILS * (measured - clearness(y[0] + _TAILS * np.exp(y[1:]))) > 0
        slope = np.vstack([error * estimate * (1 - estimate / CEILING), np.float32(0.05) - beyond])

        rate = RATE * min(1, step / 100) * (1 - step / recipe.steps)
        gradients = list(_gradients(network, x, hidden, slope))[::-1]
        for layer, mean, square, gradient in zip(layers, means, squares, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            square += max(0.01, 1 / step) * (gradient * gradient - square)
            layer -= rate * (mean / (np.sqrt(square) + 1e-6) + recipe.decay * layer)
    return network
