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
_FIRST_IDEOGRAPH = 0x4E00
_EVERYONES = """
    the and for with you your are not all own our that from this but who about have was los las del por para
    con una que les des und der die das
"""
_SAY_NOTHING = frozenset(_EVERYONES.split())


class _Codes(dict[str, int]):
    def __missing__(self, word: str) -> int:
        if len(self) >= _REMEMBERED:
            self.clear()
        kept = word
        if not word.isascii():  # no list says which of these are sensitive, so only the script counts
            kept = str(min(ord(max(word)), _FIRST_IDEOGRAPH) >> 7)
        elif len(word) < 3 or word in _SAY_NOTHING or is_sensitive(word):
            kept = ""
        code = self[word] = zlib.crc32(kept.encode()) % (CODES - 1) + 1 if kept else 0
        return code


_code_of = _Codes().__getitem__


def codes_of(words: list[str]) -> bytes:
    """The lowest `MOST_WORDS` codes of some words in lower case, as little-endian pairs of bytes."""
    codes = sorted({0, *map(_code_of, words)})[1 : MOST_WORDS + 1]
    return struct.pack(f"<{len(codes)}H", *codes)
