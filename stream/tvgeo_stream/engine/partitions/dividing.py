"""Divides the settled state of one partition among several, as if each had done the work itself."""

from collections.abc import Iterator
from itertools import chain, groupby

import numpy as np
from msgspec.structs import replace

from tvgeo_core.arrays.keys import partition_of
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import DOUBLE, FRIEND, FRIENDS_PAGE_BYTES, SINGLE, Progress
from tvgeo_stream.state.store import Store

Placed = tuple[int, bytes, bytes]
"""A partition, and the key and value of a record for it."""

_CHUNK_RECORDS = 20_000


def divided(store: Store, partitions: int) -> Iterator[Placed]:
    """Every record that the partitions need, except their manifests."""
    whole = layout.decode_progress(store.get(layout.PROGRESS))
    parts = [
        Progress(whole.version, whole.now_ms, leaders=whole.leaders, republish_from=layout.ACCOUNT)
        for _ in range(partitions)
    ]
    for kind in layout.POST, layout.FIXES, layout.MENTIONER, layout.TIMELINE:
        yield from _by_user(store, kind, partitions)
    for kind in layout.EXPIRY, layout.ALIAS:
        yield from _by_user(store, kind, partitions, skip=8)
    for key, value in chain(store.scan(layout.WITHDRAWAL), store.scan(layout.SEARCH)):
        yield from ((partition, key, value) for partition in range(partitions))
    yield from _accounts(store, parts)
    yield from _pairs(store, partitions)
    yield from _graph(store, parts)
    yield from _ageing(store, partitions)
    rules = replace(layout.decode_rules(store.get(layout.RULES)), epoch=0)  # so that any sweep is newer
    for partition, progress in enumerate(parts):
        yield partition, layout.RULES, layout.encode(rules)
        yield partition, layout.PROGRESS, layout.encode(progress)


def _by_user(store: Store, kind: bytes, partitions: int, skip: int = 0) -> Iterator[Placed]:
    """Records that go to the owner of the user in their key, who stands `skip` bytes after the kind."""
    for chunk in store.scan_chunks(kind, _CHUNK_RECORDS):
        owners = partition_of(layout.users_in([key[skip:] for key, _ in chunk]), partitions).tolist()
        yield from ((owner, key, value) for owner, (key, value) in zip(owners, chunk, strict=True))


def _accounts(store: Store, parts: list[Progress]) -> Iterator[Placed]:
    for owner, key, value in _by_user(store, layout.ACCOUNT, len(parts)):
        account, homes = layout.decode_account(value), parts[owner].homes
        account.published = 0
        parts[owner].lapsed += account.has_lapsed
        if account.home:
            homes[account.home.source] = homes.get(account.home.source, 0) + 1
        yield owner, key, layout.encode(account)


def _pairs(store: Store, partitions: int) -> Iterator[Placed]:
    """A pair goes to the owners of both its users. Only a side's own partition knows if it is listed."""
    for chunk in store.scan_chunks(layout.COUNTS, _CHUNK_RECORDS):
        keys, values = zip(*chunk, strict=True)
        owners = partition_of(layout.pairs_in(keys).ravel(), partitions).reshape(-1, 2)
        is_split = owners[:, 0] != owners[:, 1]
        for side in range(2):
            records = layout.decode_pairs(values)
            records["weak"][is_split, 1 - side] &= ~layout.IS_LISTED
            rows = zip(owners[:, side].tolist(), keys, layout.encode_pairs(records), is_split, strict=True)
            yield from (
                (owner, key, value) for owner, key, value, split in rows if value and (split or not side)
            )


def _graph(store: Store, parts: list[Progress]) -> Iterator[Placed]:
    """A user's owner gets all their friends.

    Another gets those that it owns, and a copy of the trajectory.
    """
    for prefix, pages in groupby(store.scan(layout.FRIENDS), lambda record: record[0][: SINGLE.size]):
        user = SINGLE.unpack(prefix)[1]
        friends = np.frombuffer(b"".join(page for _, page in pages), FRIEND)
        own, *owners = partition_of(np.append(user, friends["user"]), len(parts)).tolist()
        counted = friends["weight"][friends["user"] > user]
        parts[own].edges += int(np.count_nonzero(counted > 0))
        parts[own].weak_ties += int(np.count_nonzero(counted < 0))
        trajectory = store.get(key := SINGLE.pack(layout.TRAJECTORY, user))
        for partition in {own, *owners}:
            listed = (friends if partition == own else friends[np.equal(owners, partition)]).tobytes()
            for page, start in enumerate(range(0, len(listed), FRIENDS_PAGE_BYTES)):
                yield (
                    partition,
                    DOUBLE.pack(layout.FRIENDS, user, page),
                    listed[start : start + FRIENDS_PAGE_BYTES],
                )
            if trajectory:
                yield partition, key, trajectory


def _ageing(store: Store, partitions: int) -> Iterator[Placed]:
    for key, page in store.scan(layout.AGEING):
        entries = np.frombuffer(page, "<i8").reshape(-1, 2)
        owners = partition_of(entries[:, 0].copy(), partitions)
        yield from ((owner, key, entries[owners == owner].tobytes()) for owner in set(owners.tolist()))
