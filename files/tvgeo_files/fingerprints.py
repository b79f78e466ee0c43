"""Hashes many texts at once, for joins that last no longer than a run."""

from hashlib import shake_128

import numpy as np
from numpy.typing import NDArray

from tvgeo_schemas import limits
from tvgeo_schemas.columns import Packed

_FACTORS = np.frombuffer(shake_128().digest(8 * 4 * limits.ID_CHARACTERS), np.uint64)


def fingerprints(texts: Packed) -> NDArray[np.uint64]:
    """For each id or handle, the sum of its bytes, each times a random factor for its position."""
    bounds = texts.bounds()
    positions = np.arange(bounds[-1]) - bounds[:-1].repeat(texts.sizes)
    terms = _FACTORS.take(positions, mode="wrap") * (np.frombuffer(texts.data, np.uint8) + np.uint64(1))
    return np.diff(np.append(np.uint64(0), terms.cumsum())[bounds])
