"""Records that cannot be read, and how a file in which none can is reported once."""

import re

from msgspec import Struct

from tvgeo_schemas.decoding import PERSONAL_ARCHIVE

_REJECTS_HELD = 100
_SIGNS = {
    rb"window\.YTD\.|Grailbird\.data": PERSONAL_ARCHIVE,
    rb"(?i)<(!doctype|html|\?xml|graphml|gexf)": "this is HTML or XML; export the posts as JSON or CSV",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the data; fetch that with `git lfs pull`",
    rb"""["']?[0-9]{15,20}["']?\s*\Z""": "this is a list of ids, without posts; fetch the posts first",
}


class Reject(Struct, frozen=True):
    """A record that could not be read, a break in a file, or `count` records that fail together."""

    file: str
    line: int
    cause: str
    count: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}"


class Opening:
    """The rejects at the start of a document. If no sound record follows, one message stands for them all."""

    def __init__(self) -> None:
        self._held: list[Reject] = []
        self._count = 0
        self._first = b""

    def hold(self, reject: Reject, record: bytes) -> None:
        self._first = self._first or record
        self._count += 1
        if len(self._held) <= _REJECTS_HELD:
            self._held.append(reject)

    def each(self) -> list[Reject]:
        if (rest := self._count - _REJECTS_HELD) <= 1:
            return self._held
        *listed, last = self._held
        return [*listed, Reject(last.file, last.line, f"{last.cause}; and {rest - 1:,} more after it", rest)]

    def together(self, is_table: bool) -> list[Reject]:
        if not self._held:
            return []
        first = self._held[0]
        cause = None if is_table else what_it_seems(self._first)
        if cause is None and self._count > 1:
            cause = f"{first.cause}; none of the {self._count:,} records in this file can be read"
        return [Reject(first.file, first.line, cause or first.cause, self._count)]


def what_it_seems(first: bytes) -> str | None:
    """Explain text that starts with this record. None if the record's own error says it better."""
    for sign, explanation in _SIGNS.items():
        if re.match(sign, first):
            return explanation
    if b"\0" in first[:4096] and not first.startswith((b"{", b"[")):
        return "this is not text; export the posts as JSON, CSV or Parquet"
    return None
