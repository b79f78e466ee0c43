"""A neural network with one hidden layer, which turns the evidence for a place into probabilities."""

from dataclasses import dataclass

import numpy as np

from tvgeo_core.arrays.kernels import Singles, inlined, lean_kernel, subroutine

_BLOCK = 128
_MAX_LOGIT = np.float32(20)
_LEVELS = 1024
"""Probabilities are whole numbers of levels, short of both 0 and 1, so sums of them are exact."""


@dataclass(frozen=True)
class NeuralNet:
    """The weights of a net with one hidden layer.

    Features are at least 0, and enter as `x / (x + midpoint)`, so no extreme count can mislead it.
    """

    midpoints: Singles
    hidden: Singles
    """A row for each unit: a weight for each feature, then the bias."""
    output: Singles
    """A row for each probability: a weight for each unit, then the bias."""

    def probabilities(self, features: Singles) -> Singles:
        """The probabilities for each place's features, indexed by output and then by place.

        Unlike in a matrix product, a place's result is the same to the bit whatever others come with it.
        """
        probabilities = np.empty((len(self.output), len(features)), np.float32)
        scratch = np.empty((len(self.midpoints) + len(self.hidden) + 1, _BLOCK), np.float32)
        _predict(self.midpoints, self.hidden, self.output, features, scratch, probabilities)
        return probabilities


@lean_kernel
def _predict(
    midpoints: Singles, hidden: Singles, output: Singles, features: Singles, scratch: Singles, out: Singles
) -> None:
    """Works on a transposed block at a time, so that the loops vectorise across its rows."""
    inputs, logit = len(midpoints), len(scratch) - 1
    for start in range(0, len(features), _BLOCK):
        size = min(_BLOCK, len(features) - start)
        block = features[start : start + size]
        for i in range(size):
            for feature in range(inputs):
                scratch[feature, i] = block[i, feature]
        for feature in range(inputs):
            midpoint = midpoints[feature]
            for i in range(size):
                scratch[feature, i] /= scratch[feature, i] + midpoint
        for unit in range(len(hidden)):
            _weigh(hidden[unit], scratch, scratch[inputs + unit], size, np.float32(0))
        for head in range(len(output)):
            _weigh(output[head], scratch[inputs:], scratch[logit], size, -_MAX_LOGIT)
            _to_probabilities(scratch[logit], out[head, start : start + size])


@subroutine
def _weigh(weights: Singles, inputs: Singles, sums: Singles, size: int, floor: np.float32) -> None:
    """Weighted sums of the first rows of `inputs`, plus the bias, and no less than the floor."""
    count = len(weights) - 1
    bias = weights[count]
    for i in range(size):
        sums[i] = bias
    for row in range(count):
        weight = weights[row]
        for i in range(size):
            sums[i] += weight * inputs[row, i]
    for i in range(size):
        sums[i] = max(sums[i], floor)


@inlined
def _to_probabilities(logits: Singles, out: Singles) -> None:
    """The logistic function. Unlike `exp`, squaring vectorises and is the same on every machine."""
    for i in range(len(out)):
        odds_against = 1 - min(logits[i], _MAX_LOGIT) / 2.0**16
        for _ in range(16):
            odds_against *= odds_against
        out[i] = min(max(np.rint(_LEVELS / (1 + odds_against)), 1), _LEVELS - 1) / _LEVELS
