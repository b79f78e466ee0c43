"""Numbers for places, clues and place tags, so that columns can hold them."""

from array import array
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.places.bios.signs import Bio
from tvgeo_core.places.bios.words import MOST_WORDS
from tvgeo_stream.state.layout import PostClues

WORDS_APART = b"\xff\xff"
"""Stands for the words of a bio in clues that many users share."""
_WORDS = np.dtype(f"S{2 * MOST_WORDS}")
_MEANING_BYTES = 500
_Codes = NDArray[np.integer]


class Codebook(dict[Hashable, int]):
    """Numbers the values that it is asked for. None is 0.

    Most values are shared by many posts, but the words of a bio are one user's own. So clues that have words
    get a negative code, which stands for the words and for a shared code of all the rest. That saves an
    object for each user, and lets a rule that ignores the words run once for all who share the rest.
    """

    def __init__(self) -> None:
        super().__init__({None: 0})
        self._meanings: list[Any] = [None]
        self._shared, self._words = array("i", [0]), bytearray(_WORDS.itemsize)
        """By the negative code's magnitude."""

    def __missing__(self, value: Hashable) -> int:
        self[value] = len(self._meanings)
        self._meanings.append(value)
        return self[value]

    @property
    def size_bytes(self) -> int:
        return len(self) * _MEANING_BYTES + len(self._shared) * (self._shared.itemsize + _WORDS.itemsize)

    def with_words(self, shared: PostClues, words: bytes) -> int:
        """A new code for clues whose bio has `WORDS_APART` in place of these words."""
        self._shared.append(self[shared])
        self._words += words.ljust(_WORDS.itemsize, b"\0")
        return 1 - len(self._shared)

    def shared(self, codes: _Codes) -> _Codes:
        """The codes of the same clues with `WORDS_APART` in place of any words."""
        return np.where(codes < 0, np.frombuffer(self._shared, np.intc).take(-codes, mode="clip"), codes)

    def restored(self, words: NDArray[np.bytes_], codes: _Codes) -> NDArray[np.bytes_]:
        """Some bios' words, with those of each one's code in place of `WORDS_APART`."""
        return np.where(words == WORDS_APART, self._words_of(codes), words)

    def meanings_of(self, codes: _Codes) -> list[Any]:
        if codes.min(initial=0) == 0:
            return list(map(self._meanings.__getitem__, codes.tolist()))
        pairs = zip(self.meanings_of(self.shared(codes)), self._words_of(codes).tolist(), strict=True)
        return [
            PostClues._make((*own[:-1], Bio(own.bio.signs, words))) if words else own for own, words in pairs
        ]

    def _words_of(self, codes: _Codes) -> NDArray[np.bytes_]:
        return np.frombuffer(self._words, _WORDS).take(-codes, mode="clip")
