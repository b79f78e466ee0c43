"""Finds an author's newest posts after one is taken back, at a cost that does not grow with their history.

Most authors have few posts, and all of those are read. One with more than `LONG_HISTORY` has a timeline: an
index of their dated posts, newest first, with a section for each kind that an account is derived from.
"""

import struct
from collections.abc import Iterator, Mapping

from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import DOUBLE, POST, SINGLE, TIMELINE, Account, PostRecord

LONG_HISTORY = 512

_ANY, _WITH_FIX, _WITH_TAG = range(3)
_SECTION, _KEY = struct.Struct(">cqB"), struct.Struct(">cqBQQ")
_LAST = (1 << 63) - 1


def index_keys(author: int, post: int, record: PostRecord, *, has_timeline: bool) -> dict[bytes, bytes]:
    """The records that lead to a post: from each of its aliases, and from its author's timeline."""
    found = dict.fromkeys(_timeline_keys(author, post, record), b"\1") if has_timeline else {}
    for alias in record.aliases if isinstance(record, layout.TrackedPost) else ():
        found[DOUBLE.pack(layout.ALIAS, alias, author)] = layout.encode(post)
    return found


def _timeline_keys(author: int, post: int, record: PostRecord) -> Iterator[bytes]:
    """The keys under which a post stands in its author's timeline."""
    if record.time_ms is not None:
        for kind, belongs in (_ANY, True), (_WITH_FIX, record.fix), (_WITH_TAG, record.tag):
            if belongs:
                yield _KEY.pack(TIMELINE, author, kind, _LAST - record.time_ms, _LAST - post)


def histories(pending: PendingWrites, authors: list[int]) -> Iterator[dict[bytes, bytes]]:
    """Every post record of each author, those of deleted posts too."""
    return pending.scan_each([SINGLE.pack(POST, author) for author in authors])


def standing_posts(history: Mapping[bytes, bytes | None]) -> dict[int, PostRecord]:
    """The posts among some records that are not deleted, by their key."""
    return {
        DOUBLE.unpack(key)[2]: layout.decode_post(value)
        for key, value in history.items()
        if value and not layout.is_deleted(value)
    }


def newest_posts(
    pending: PendingWrites, accounts: Mapping[int, Account], max_fixes: int
) -> Iterator[tuple[int, dict[int, PostRecord]]]:
    """Each author, with some posts that include their newest, newest tagged, and newest `max_fixes` fixes."""
    short = [author for author, account in accounts.items() if not account.has_timeline]
    yield from zip(short, map(standing_posts, histories(pending, short)), strict=True)
    long = [author for author, account in accounts.items() if account.has_timeline]
    sections = [
        pending.scan_each([_SECTION.pack(TIMELINE, author, kind) for author in long], limit)
        for kind, limit in ((_ANY, 1), (_WITH_FIX, max_fixes), (_WITH_TAG, 1))
    ]
    for author, *found in zip(long, *sections, strict=True):
        keys = [
            DOUBLE.pack(POST, author, _LAST - _KEY.unpack(key)[4]) for section in found for key in section
        ]
        yield author, standing_posts(dict(zip(keys, pending.get_many(keys), strict=True)))
