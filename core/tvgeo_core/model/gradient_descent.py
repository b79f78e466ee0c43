"""Fits a neural net to examples by seeded minibatch Adam, staying near a prior where examples are few."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Indices, Singles
from tvgeo_core.model.neural_net import NeuralNet

_BATCH = (4, 128)
"""In slices so small that BLAS uses no threads, which would be slower and might change the sums."""
_ROWS_AT_ONCE = 4096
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

    def extend(self, more: "Examples") -> None:
        """Grow in place, so that the examples are never held twice. No view of them may exist."""
        for name in self._fields:
            ours, theirs = getattr(self, name), getattr(more, name)
            start = len(ours)
            ours.resize((start + len(theirs), *ours.shape[1:]), refcheck=False)
            ours[start:] = theirs


def fit(start: NeuralNet, prior: NeuralNet, examples: Examples, users: int, batches: int) -> NeuralNet:
    """Train a net from `start`, keeping it near `prior`. `users` is how many users gave the examples.

    It minimises the log loss, which rewards calibrated probabilities.
    """
    draws = _draws(examples.weights, batches * math.prod(_BATCH))
    centre = _centre(examples.features, start.midpoints)
    parameters, anchors = _parameters(start, centre), _parameters(prior, centre)
    optimisers = [_Adam(each) for each in parameters]
    for done, batch in enumerate(draws.reshape(batches, *_BATCH)):
        rate = _LEARNING_RATE * min((done + 1) / 20, 1 - done / batches)
        inputs = _inputs(examples.features.take(batch, axis=0), start.midpoints, centre)
        gradients = _gradients(*parameters, inputs, examples.outcomes[batch])
        for optimiser, gradient, anchor in zip(optimisers, gradients, anchors, strict=True):
            optimiser.descend(gradient + _PULL / users**1.5 * (optimiser.values - anchor), rate)
    return _net(start, *parameters, centre)


def log_loss(net: NeuralNet, examples: Examples) -> float:
    """The net's weighted mean loss on some examples, over all its outputs. There must be an example."""
    probabilities = net.probabilities(examples.features).T.astype(np.float64)
    losses = -np.log(np.where(examples.outcomes, probabilities, 1 - probabilities))
    return float(np.average(losses.mean(axis=1), weights=examples.weights))


def _draws(weights: Floats, count: int) -> Indices:
    """So many examples in a seeded order, each as often as its weight calls for."""
    cumulative, draws = np.cumsum(weights), np.empty(count, np.int32)
    for at in range(0, count, _ROWS_AT_ONCE):
        marks = np.arange(at, min(at + _ROWS_AT_ONCE, count)) * (cumulative[-1] / count)
        draws[at : at + _ROWS_AT_ONCE] = cumulative.searchsorted(marks)
    np.random.default_rng(0).shuffle(draws)
    return draws


def _centre(features: Singles, midpoints: Singles) -> Singles:
    parts = (features[at : at + _ROWS_AT_ONCE] for at in range(0, len(features), _ROWS_AT_ONCE))
    totals = [(part / (part + midpoints)).sum(axis=0, dtype=np.float64) for part in parts]
    centre: Singles = (np.sum(totals, axis=0) / len(features)).astype(np.float32)
    return centre


def _inputs(features: Singles, midpoints: Singles, centre: Singles) -> Singles:
    """Centred inputs with a last column of ones. They train much faster than raw ones."""
    inputs = np.ones((*features.shape[:-1], len(midpoints) + 1), np.float32)
    inputs[..., :-1] = (features / (features + midpoints) - centre) * _STRETCH
    return inputs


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
