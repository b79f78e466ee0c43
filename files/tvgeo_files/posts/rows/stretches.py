"""Looks further into a long file than has been read, so that a plan rests on all parts of it."""

import os
from collections.abc import Iterator
from pathlib import Path

STRETCHES = 24
_STRETCH_BYTES = 1 << 16


def stretches_of(path: str) -> Iterator[bytes]:
    """Yield some whole lines from places evenly apart, if the name is that of a file.

    Those of a compressed file are noise, which no parser accepts.
    """
    if not os.path.isfile(path):  # noqa: PTH113 - a name in an archive may be too long for `Path`
        return
    with Path(path).open("rb") as file:
        size = max(Path(path).stat().st_size - _STRETCH_BYTES, 0)
        for number in range(1, STRETCHES + 1):
            file.seek(size * number // STRETCHES)
            text = file.read(_STRETCH_BYTES)
            yield text[text.find(b"\n") + 1 : text.rfind(b"\n") + 1]
