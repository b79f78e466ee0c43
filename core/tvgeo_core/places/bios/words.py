"""Reduces a bio's words to a few short codes, from which a sweep can learn which go with which place.

There are so few codes that each stands for many words. Their order is lost, and `sensitive` words get none.
"""

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Ints, inlined, lean_kernel
from tvgeo_core.places.bios import sensitive
from tvgeo_core.places.scanning import CHARACTERS, IN_TAG, LETTER, Points, Words

MOST_WORDS = 16
CODES = 1 << 12
"""A code is below this. 0 is none."""
_FIRST_IDEOGRAPH = 0x4E00
_EVERYONES = """
    the and for with you your are not all own our that from this but who about have was los las del por para
    con una que les des und der die das
"""
_EDGE, _LETTERS = ord("a") - 1, 27
"""In the tree of dropped words, the character before "a" stands for the start or the end of a word."""
_ROOT, _DROPPED = 1, -1
_Shorts = NDArray[np.int16]


def _tree_of(stems: list[str], whole: list[str]) -> _Shorts:
    """For each node and letter, the next node. 0 leads nowhere."""
    tree = [[0] * _LETTERS, [0] * _LETTERS]
    for piece in [*stems, *(f"{_EDGE:c}{word}{_EDGE:c}" for word in whole)]:
        node = _ROOT
        for letter in piece[:-1].encode():
            if not tree[node][letter - _EDGE]:
                tree[node][letter - _EDGE] = len(tree)
                tree.append([0] * _LETTERS)
            if (node := tree[node][letter - _EDGE]) == _DROPPED:
                break
        else:
            tree[node][ord(piece[-1]) - _EDGE] = _DROPPED
    return np.array(tree, np.int16)


_TREE = _tree_of(sensitive.STEMS.split(), (sensitive.WORDS + _EVERYONES).split())


def codes_of(words: Words) -> list[bytes]:
    """The lowest `MOST_WORDS` codes of each text, as little-endian pairs of bytes, less any closing zero.

    Hashtags get none, since too many are slogans.
    """
    at = (words.shapes[:-2] & IN_TAG == 0).nonzero()[0]
    rows = np.zeros((len(words.text_starts) - 1, MOST_WORDS), "<u2")
    _fill(rows, at, words.owners, words.starts, words.ends, words.hashes, words.points, CHARACTERS, _TREE)
    codes: list[bytes] = rows.view(f"S{2 * MOST_WORDS}").ravel().tolist()
    return codes


@lean_kernel
def _fill(
    rows: NDArray[np.uint16],
    chosen: Ints,
    owners: Ints,
    starts: Ints,
    ends: Ints,
    hashes: Ints,
    points: Points,
    characters: Ints,
    tree: _Shorts,
) -> None:
    for at in chosen:
        word, highest = points[starts[at] : ends[at]], 0
        for point in word:
            highest = max(highest, characters[point] & LETTER)
        if highest > ord("z"):  # no list says which of these are sensitive, so only the script counts
            _insert(rows[owners[at]], _code_of(min(highest, _FIRST_IDEOGRAPH) >> 7))
        elif len(word) >= 3 and not _is_dropped(word, characters, tree):
            _insert(rows[owners[at]], _code_of(hashes[at]))


@inlined
def _is_dropped(word: Points, characters: Ints, tree: _Shorts) -> bool:
    """Walk the tree from the word's start, and from each of its letters."""
    for first in range(-1, len(word) - 2):
        node, at = tree[_ROOT, 0] if first < 0 else _ROOT, max(first, 0)
        while node > 0 and at < len(word):
            letter = characters[word[at]] & LETTER
            if letter:  # an accent of its own has none
                node = tree[node, max(letter - _EDGE, 0)]
            at += 1
        if node == _DROPPED or tree[node, 0] == _DROPPED:
            return True
    return False


@inlined
def _code_of(hashed: int) -> int:
    return ((hashed ^ hashed >> 29) * 0x2545F4914F6CDD1D >> 32 & 0xFFFFFFFF) % (CODES - 1) + 1


@inlined
def _insert(row: NDArray[np.uint16], code: int) -> None:
    """Keep the row in order, and without repeats. Its highest code may fall off the end."""
    for at in range(len(row)):
        if row[at] == code or not code:
            return
        if row[at] > code or not row[at]:
            row[at], code = code, int(row[at])
