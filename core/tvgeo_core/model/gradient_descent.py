"""Fits a neural net to examples by seeded minibatch Adam, staying near a prior where examples are few."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Singles
from tvgeo_core.model.neural_net import NeuralNet

_BATCH = (4, 128)
"""In slices so small that BLAS uses no threads, which would be slower and might change the sums."""
_LEARNING_RATE = 0.01
_MOMENTUM, _MEMORY = 0.9, 0.99
_STRETCH = 4
"""Gives centred inputs a spread of about 1."""
_PULL = 500.0
"""How strongly training pulls each weight towards the prior's, when one user gave the examples.

The pull weakens a little faster than users are added.
"""


class Examples(NamedTuple):
    """Training data: the features of candidate places, and whether each was near its user's true home."""

    features: Singles
    outcomes: Bools
    """A column for each of the neural net's outputs."""
    weights: Floats

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fit(start: NeuralNet, prior: NeuralNet, examples: Examples, users: int, batches: int) -> NeuralNet:
    """Train a net from `start`, keeping it near `prior`. `users` is how many users gave the examples.

    It minimises the log loss, which rewards calibrated probabilities.
    """
    rng = np.random.default_rng(0)
    cumulative, count = np.cumsum(examples.weights), batches * math.prod(_BATCH)
    draws = np.searchsorted(cumulative, np.linspace(0, cumulative[-1], count, endpoint=False))
    inputs, centre = _inputs(examples.features, start.midpoints)
    parameters, anchors = _parameters(start, centre), _parameters(prior, centre)
    optimisers = [_Adam(each) for each in parameters]
    for done, batch in enumerate(rng.permutation(draws).reshape(batches, *_BATCH)):
        rate = _LEARNING_RATE * min((done + 1) / 20, 1 - done / batches)
        gradients = _gradients(*parameters, inputs.take(batch, axis=0), examples.outcomes[batch])
        for optimiser, gradient, anchor in zip(optimisers, gradients, anchors, strict=True):
            optimiser.descend(gradient + _PULL / users**1.5 * (optimiser.values - anchor), rate)
    return _net(start, *parameters, centre)


def log_loss(net: NeuralNet, examples: Examples) -> float:
    """The net's weighted mean loss on some examples, over all its outputs. There must be an example."""
    probabilities = net.probabilities(examples.features).T.astype(np.float64)
    losses = -np.log(np.where(examples.outcomes, probabilities, 1 - probabilities))
    return float(np.average(losses.mean(axis=1), weights=examples.weights))


def _inputs(features: Singles, midpoints: Singles) -> tuple[Singles, Singles]:
    """Centred inputs with a last column of ones, and the centre. They train much faster than raw ones."""
    inputs = np.ones((len(features), len(midpoints) + 1), np.float32)
    squashed = np.add(features, midpoints, out=inputs[:, :-1])
    np.divide(features, squashed, out=squashed)
    centre = squashed.mean(axis=0, dtype=np.float64).astype(np.float32)
    squashed -= centre
    squashed *= _STRETCH
    return inputs, centre


def _parameters(net: NeuralNet, centre: Singles) -> tuple[Singles, Singles]:
    """The net's weights, converted so that it gives the same answers for centred inputs."""
    weights, biases = net.hidden[:, :-1], net.hidden[:, -1]
    return np.column_stack([weights / _STRETCH, biases + weights @ centre]), net.output.copy()


def _net(like: NeuralNet, hidden: Singles, output: Singles, centre: Singles) -> NeuralNet:
    weights = hidden[:, :-1] * _STRETCH
    return replace(like, hidden=np.column_stack([weights, hidden[:, -1] - weights @ centre]), output=output)


def _gradients(hidden: Singles, output: Singles, inputs: Singles, outcomes: Bools) -> tuple[Singles, Singles]:
    units = np.maximum(inputs @ hidden.T, 0)
    probabilities = (1 + np.tanh((units @ output[:, :-1].T + output[:, -1]) / 2)) / 2
    errors = (probabilities - outcomes) / math.prod(_BATCH)
    blame = (units > 0) * (errors @ output[:, :-1])
    by_output = np.column_stack([(errors.mT @ units).sum(axis=0), errors.sum(axis=(0, 1))])
    return (blame.mT @ inputs).sum(axis=0), by_output


class _Adam:
    """Updates one array in place (Kingma and Ba, 2015)."""

    def __init__(self, values: Singles) -> None:
        self.values = values
        self._mean, self._square = np.zeros_like(values), np.zeros_like(values)

    def descend(self, gradient: Singles, rate: float) -> None:
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * (gradient * gradient - self._square)
        self.values -= rate * self._mean / (np.sqrt(self._square) + 1e-6)
