"""Reduces a bio's words to a few short codes, from which a sweep can learn which go with which place.

There are so few codes that each stands for many words. Their order is lost, and `sensitive` words get none.
"""

import struct
import zlib

from tvgeo_core.places.bios.sensitive import is_sensitive

MOST_WORDS = 16
CODES = 1 << 12
"""A code is below this. 0 is none."""
_REMEMBERED = 1 << 17
_FIRST_OTHER_SCRIPT = "\u0370"
_EVERYONES = frozenset(
    [
        "the",
        "and",
        "for",
        "with",
        "you",
        "your",
        "are",
        "not",
        "all",
        "own",
        "our",
        "that",
        "from",
        "this",
        "but",
        "who",
        "about",
        "have",
        "was",
        "los",
        "las",
        "del",
        "por",
        "para",
        "con",
        "una",
        "que",
        "les",
        "des",
        "und",
        "der",
        "die",
        "das",
    ]
)


class _Codes(dict[str, int]):
    def __missing__(self, word: str) -> int:
        if len(self) >= _REMEMBERED:
            self.clear()
        kept = (
            word
            if word.isascii() and len(word) > 2 and word not in _EVERYONES and not is_sensitive(word)
            else ""
        )
        if (
            word >= _FIRST_OTHER_SCRIPT
        ):  # no list says which of these are sensitive, so only the script counts
            kept = str(min(ord(word[0]), 0x4E00) >> 7)
        code = self[word] = zlib.crc32(kept.encode()) % (CODES - 1) + 1 if kept else 0
        return code


_code_of = _Codes().__getitem__


def codes_of(words: set[str]) -> bytes:
    """The lowest `MOST_WORDS` codes of some folded words, as little-endian pairs of bytes."""
    codes = sorted(filter(None, set(map(_code_of, words))))[:MOST_WORDS]
    return struct.pack(f"<{len(codes)}H", *codes)
