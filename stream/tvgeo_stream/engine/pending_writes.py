"""Holds a batch's writes until the runtime stores them."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import islice

from tvgeo_stream.state.layout import users_in
from tvgeo_stream.state.store import Store


class PendingWrites:
    """The current batch's writes, laid over the store so that the batch reads what it wrote. None deletes."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.writes: dict[bytes, bytes | None] = {}

    def get(self, key: bytes) -> bytes | None:
        return self.writes[key] if key in self.writes else self.store.get(key)

    def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        return list(map(self.writes.get, keys, self.store.get_many(keys)))

    def scan_each(self, prefixes: Sequence[bytes]) -> Iterator[dict[bytes, bytes]]:
        """The records under each prefix. The writes are sorted once for all, as there may be thousands."""
        written = sorted(self.writes) if prefixes else []
        for prefix in prefixes:
            records: dict[bytes, bytes | None] = dict(self.store.scan(prefix))
            at = bisect_left(written, prefix)
            while at < len(written) and written[at].startswith(prefix):
                records[written[at]] = self.writes[written[at]]
                at += 1
            yield {key: value for key, value in records.items() if value is not None}

    def walk(self, start: bytes, limit: int) -> tuple[list[bytes], bytes | None]:
        """The keys of the next stored records of one kind, and the key to go on from, if any."""
        keys = [key for key, _ in islice(self.store.scan(start[:1], start), limit + 1)]
        return keys[:limit], keys[limit] if len(keys) > limit else None

    def walk_users(self, start: bytes, limit: int) -> tuple[list[int], bytes | None]:
        """Like `walk`, but gives the distinct users that the keys begin with."""
        keys, following = self.walk(start, limit)
        return list(dict.fromkeys(users_in(keys).tolist())), following

    def take(self) -> dict[bytes, bytes | None]:
        writes, self.writes = self.writes, {}
        return writes
