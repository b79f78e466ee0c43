"""Fits the weights of a choice among some options and "none of them"."""

from collections.abc import Sequence

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Floats, Ints


def probabilities(who: Ints, log_odds: Floats) -> Floats:
    """Those of some options, given whose each is and its log odds against "none of them"."""
    odds = np.exp(log_odds.clip(-60, 30))
    shares: Floats = odds / (1 + np.bincount(who, odds)[who])
    return shares


def fitted(
    who: Ints, features: Floats, offsets: Floats, is_right: Bools, defaults: Sequence[float], pull: float
) -> tuple[float, ...]:
    """The likeliest weights, by Newton's method. Log odds are an offset plus the weighted features.

    The arguments have an entry for each option, and those of one user follow each other. A weight is held to
    its default about as strongly as by `pull` users.
    """
    weights, starts = np.array(defaults), np.flatnonzero(np.diff(who, prepend=-1))
    chosen = is_right / np.maximum(np.bincount(who, is_right)[who], 1)
    for _ in range(25 if len(who) else 0):
        shares = probabilities(who, offsets + np.einsum("of,f->o", features, weights))
        weighted = features * shares[:, None]
        expected = np.add.reduceat(weighted, starts)
        gradient = np.einsum("o,of->f", shares - chosen, features) + pull * (weights - defaults)
        curvature = _product(weighted, features) - _product(expected, expected) + pull * np.eye(len(weights))
        step = np.linalg.solve(curvature, gradient)
        weights -= step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 0.01:
            break
    return tuple(weights.round(3).tolist())


def _product(left: Floats, right: Floats) -> Floats:
    """`left.T @ right`, in pieces too small for BLAS to share among threads, which would cost more."""
    pieces = [left[at : at + 256].T @ right[at : at + 256] for at in range(0, len(left), 256)]
    product: Floats = np.sum(pieces, axis=0)
    return product
