"""Makes large inputs from small real ones, by repeating them under fresh ids."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

_ID = re.compile(rb'("(?:\w*_)?id(?:_str)?": ?"?)(\d+)')
_STRIDE = 10**18 + 1
"""Above every id in the data. Nine times it still fits in 63 bits."""


def repeated(sources: Sequence[Path], times: int) -> Iterator[bytes]:
    """The files' lines, again and again. No two rounds share a post or a user."""
    for number in range(times):
        for source in sources:
            with source.open("rb") as lines:
                yield from (_ID.sub(partial(_shifted, number), line) for line in lines) if number else lines


def _shifted(number: int, match: re.Match[bytes]) -> bytes:
    rounds, extra = number % 9, number // 9
    return b"%b%d" % (match[1], int(match[2]) + rounds * _STRIDE + extra * 10**13)
