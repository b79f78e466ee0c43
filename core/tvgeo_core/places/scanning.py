"""Splits many texts into words at once, and looks up runs of those words among many names.

Words are hashes, in arrays, so Python only ever sees the few that name something. A word is hashed as
`spelling.key_of` spells it, and the hash of several words follows from theirs.
"""

from collections.abc import Sequence
from typing import NamedTuple
from unicodedata import combining

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Bytes, Ints, inlined, lean_kernel
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.places.spelling import fold

Points = NDArray[np.uint32]

CAPITAL, LOWER_CASE, IN_TAG = 1, 2, 4
"""A word's shape: it begins with a capital, it has a small letter, and it is part of a hashtag."""
APOSTROPHE, GLUED, DOT, HYPHEN, SPACE, HASH, COMMA, AMPERSAND, STOP, BREAK = range(10)
"""What parts a word from the one before. Those of a hashtag are glued, and a dot is an abbreviation's."""
_GAPS = {" ": SPACE, ", ": COMMA, ". ": STOP, " #": HASH, "'": APOSTROPHE, "’": APOSTROPHE, "-": HYPHEN}
_GAPS |= {",": COMMA, ", #": COMMA, ".": STOP, "  ": SPACE, " & ": AMPERSAND}
_BITS = 21
LETTER = (1 << _BITS) - 1
_SHAPE, _IN_WORD, _IN_NAME, _BLANK, _KNOWN = 2 * _BITS, 1 << 59, 1 << 60, 1 << 61, 1 << 62
_SPELLINGS = np.array([sum(ord(c) << _BITS * at for at, c in enumerate(gap[::-1])) for gap in _GAPS])
_MEANINGS = np.array(list(_GAPS.values()))
_BASE = 0x5851F42D4C957F2D
_NEWLINE, _SPACE, _HASH, _DOT, _SLASH, _COLON, _AT, _SMALL_T = b"\n #./:@t"
_SPAN = tuple(b"<span>")

CHARACTERS = np.zeros(0x110000, np.int64)
"""For each code point met so far: up to two folded letters, the first in the bits of LETTER, then flags."""


class Words(NamedTuple):
    """The words of some texts, less those of links and handles, as columns.

    Two more words of no text close the columns, so that every word has neighbours.
    """

    text: str
    """All the texts, between newlines. `starts` and `ends` are places in it."""
    points: Points
    text_starts: Ints
    owners: Ints
    """The index of each word's text."""
    starts: Ints
    ends: Ints
    hashes: Ints
    scales: Ints
    """What a hash is multiplied by when this word is appended."""
    shapes: Bytes
    gaps: Bytes

    def are_possessive(self, at: Ints) -> Bools:
        """Whether each of these words is an "s" after an apostrophe."""
        are_possessive: Bools = (self.gaps[at] == APOSTROPHE) & (self.hashes[at] == ord("s"))
        return are_possessive

    def are_whole(self, firsts: Ints, lasts: Ints) -> Bools:
        """Whether runs of words are no mere parts of words such as "O'Brien" and "Don't"."""
        is_end = (self.gaps[firsts] == APOSTROPHE) & (self.hashes[firsts - 1] != ord("d"))
        is_start = (self.gaps[lasts + 1] == APOSTROPHE) & ~self.are_possessive(lasts + 1)
        are_whole: Bools = ~(is_end & (self.hashes[firsts - 1] != ord("l"))) & ~is_start
        return are_whole

    def spelled(self, firsts: Ints, lasts: Ints) -> list[str]:
        """The text from each first word to each last one."""
        spans = map(slice, self.starts[firsts].tolist(), self.ends[lasts].tolist())
        return list(map(self.text.__getitem__, spans))


class Phrases(NamedTuple):
    """Runs of words, as the indices of their first and last words and their entries in a `Lexicon`."""

    firsts: Ints
    lasts: Ints
    entries: Ints

    def take(self, which: Ints | Bools) -> "Phrases":
        return Phrases(self.firsts[which], self.lasts[which], self.entries[which])


def words_of(texts: Sequence[str]) -> Words:
    points = _points_of(text := "\n".join(["", *texts, "x\nx\n"]))
    rare = points[points > 127]
    _learn(set(rare[CHARACTERS[rare] == 0].tolist()))
    text_starts = (np.fromiter(map(len, ["", *texts]), np.int64) + 1).cumsum()
    numbers, marks = np.empty((4, len(points)), np.int64), np.empty((2, len(points)), np.uint8)
    count = _split(points, CHARACTERS, numbers, marks)
    (starts, ends, hashes, scales), (shapes, gaps) = numbers[:, :count], marks[:, :count]
    owners = np.arange(len(text_starts)).repeat(np.diff(starts.searchsorted(text_starts), append=count))
    return Words(text, points, text_starts, owners, starts, ends, hashes, scales, shapes, gaps)


class Lexicon:
    """Keys, which are in the form of `spelling.key_of`. A key's entry is the last index that it has."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys, self._numbering = tuple(keys), Numbering()  # the garbage collector skips a tuple of texts
        numbers = self._numbering.number(_hashes_of(keys))
        self._entries = np.full(len(self._numbering) + 1, -1)
        np.maximum.at(self._entries, numbers, np.arange(len(keys)))

    def find(self, hashes: Ints) -> Ints:
        """The entry of each hash, or -1."""
        return self._entries.take(self._numbering.find(hashes))

    def entries_of(self, keys: Sequence[str]) -> Ints:
        return self.find(_hashes_of(keys))

    def phrases(self, words: Words, firsts: Ints, is_linked: Bools, most_words: int) -> Phrases:
        """Every key that begins at one of the first words, in their order, the longest first.

        `is_linked` says of each word whether a name may go on to it from the word before.
        """
        lasts, hashes, found = firsts, words.hashes[firsts], list[Ints]()
        for _ in range(most_words):
            entries = self.find(hashes)
            if len(found) == 1:  # "Queen's" is not Queens, though "St John's" is a town
                entries[words.are_possessive(lasts)] = -1
            found.append(np.stack([firsts, lasts, entries]))
            if not len(going_on := is_linked[lasts + 1].nonzero()[0]):
                break
            firsts, lasts, hashes = firsts[going_on], lasts[going_on] + 1, hashes[going_on]
            hashes = np.where(words.gaps[lasts] == APOSTROPHE, hashes, hashes * _BASE + _SPACE)
            hashes = hashes * words.scales[lasts] + words.hashes[lasts]
        tried = Phrases(*np.concatenate(found[::-1], axis=1))
        known = (tried.entries >= 0).nonzero()[0]
        return tried.take(known[tried.firsts[known].argsort(kind="stable")])


def _points_of(text: str) -> Points:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


def _hashes_of(keys: Sequence[str]) -> Ints:
    _hash_lines(_points_of("\n".join([*keys, ""])), hashes := np.zeros(len(keys), np.int64))
    return hashes


def _learn(points: set[int]) -> None:
    """Enter some code points in `CHARACTERS`."""
    for character in map(chr, points):
        letters = [ord(each) for each in fold(character)[:2] if each not in " ,|@"]
        shape = CAPITAL * character.isupper() + LOWER_CASE * character.islower()
        is_in_word = bool(letters or combining(character))
        flags = _KNOWN + _BLANK * character.isspace() + _IN_WORD * is_in_word + (shape << _SHAPE)
        flags += _IN_NAME * (is_in_word or character.isalnum() or character == "_")
        CHARACTERS[ord(character)] = flags + sum(each << _BITS * at for at, each in enumerate(letters))


_learn(set(range(128)))


@lean_kernel
def _hash_lines(points: Points, hashes: Ints) -> None:
    line = hashed = 0
    for point in points:
        if point == _NEWLINE:
            hashes[line], line, hashed = hashed, line + 1, 0
        else:
            hashed = hashed * _BASE + int(point)


@lean_kernel
def _split(points: Points, characters: Ints, numbers: Ints, marks: Bytes) -> int:
    """Fill in the columns of `Words`, and return how many words there are. A newline ends the points."""
    at = count = last_start = last_end = tag_start = tag_end = 0
    while at < len(points):
        point, start = points[at], at
        if characters[point] & LETTER:
            at, hashed, scale, shape = _word_at(points, characters, at, at < tag_end)
            gap = GLUED if tag_start < last_end and start < tag_end else _gap_of(points, last_end, start)
            if gap == STOP and _is_abbreviation(points, characters, last_start, last_end):
                gap = DOT
            numbers[0, count], numbers[1, count] = start, at
            numbers[2, count], numbers[3, count] = hashed, scale
            marks[0, count], marks[1, count] = shape, gap
            count, last_start, last_end = count + 1, start, at
            continue
        at += 1
        if point == _HASH:
            tag_start = at = at + len(_SPAN) * _opens_span(points, at)
            tag_end = _end_of_name(points, characters, at)
        elif point == _AT:
            at = _end_of_name(points, characters, at)
            while points[at] == _DOT and characters[points[at + 1]] >> _SHAPE & LOWER_CASE:
                at = _end_of_name(points, characters, at + 1)
        elif _is_in_link(points, start, last_start, last_end):
            while not characters[points[at]] & _BLANK:
                at += 1
    return count


@inlined
def _word_at(points: Points, characters: Ints, at: int, is_in_tag: bool) -> tuple[int, int, int, int]:
    """A word's end, hash, scale and shape. A hashtag is parted at its capitals, as in #NYCSnowDay."""
    start, hashed, scale = at, 0, 1
    shape = characters[points[at]] >> _SHAPE & CAPITAL | IN_TAG * is_in_tag
    while characters[points[at]] & _IN_WORD:
        character = characters[points[at]]
        may_open = is_in_tag and at > start and character >> _SHAPE & CAPITAL
        if may_open and (shape | characters[points[at + 1]] >> _SHAPE) & LOWER_CASE:
            break
        shape |= character >> _SHAPE & LOWER_CASE
        letters = character & (1 << _SHAPE) - 1
        while letters:
            hashed, scale, letters = hashed * _BASE + (letters & LETTER), scale * _BASE, letters >> _BITS
        at += 1
    return at, hashed, scale, shape


@inlined
def _gap_of(points: Points, start: int, end: int) -> int:
    spelling = 0
    for at in range(start, end if end - start <= 3 else start):
        spelling = spelling << _BITS | int(points[at])
    for at in range(len(_SPELLINGS)):
        if _SPELLINGS[at] == spelling:
            return int(_MEANINGS[at])
    return BREAK


@inlined
def _is_abbreviation(points: Points, characters: Ints, start: int, end: int) -> bool:
    """Whether a word is an initial, or is like St, Co and Ste."""
    second = points[start + 1]
    is_short = end - start == 1 or (end - start <= 2 + (second == _SMALL_T) and second >= ord("a"))
    return bool(is_short and characters[points[start]] >> _SHAPE & CAPITAL)


@inlined
def _opens_span(points: Points, at: int) -> bool:
    """Mastodon writes a hashtag as #<span>Leeds</span>."""
    for offset in range(len(_SPAN)):  # noqa: SIM110, as numba has no generators
        if points[at + offset] != _SPAN[offset]:
            return False
    return True


@inlined
def _end_of_name(points: Points, characters: Ints, at: int) -> int:
    """Where a hashtag or a handle ends."""
    while characters[points[at]] & _IN_NAME:
        at += 1
    return at


@inlined
def _is_in_link(points: Points, at: int, last_start: int, last_end: int) -> bool:
    """Whether a character is the slash in "https:/" or "example.com/", or the dot in "www."."""
    if points[at] != _SLASH:
        is_www = at == last_start + 3 and points[at - 3] == points[at - 2] == points[at - 1] == ord("w")
        return bool(is_www and points[at] == _DOT)
    is_domain = at == last_end and points[last_start - 1] == _DOT and points[last_start] >= ord("a")
    return bool(points[at - 1] == _COLON or is_domain)
