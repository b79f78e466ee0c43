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

    def scan_each(self, prefixes: Sequence[bytes], limit: int | None = None) -> Iterator[dict[bytes, bytes]]:
        """The records under each prefix: all of them in any order, or the first `limit` in order.

        The writes are sorted once for all the prefixes, as there may be thousands.
        """
        kinds = {prefix[0] for prefix in prefixes}
        written = sorted(key for key in self.writes if key[0] in kinds) if prefixes else []
        for prefix in prefixes:
            unchanged = (record for record in self.store.scan(prefix) if record[0] not in self.writes)
            records = dict(islice(unchanged, limit))
            at = bisect_left(written, prefix)
            while at < len(written) and written[at].startswith(prefix):
                if (value := self.writes.get(written[at])) is not None:
                    records[written[at]] = value
                at += 1
            yield records if limit is None else dict(sorted(records.items())[:limit])

    def walk(self, start: bytes | None, limit: int) -> tuple[list[bytes], bytes | None]:
        """The keys of the next stored records of one kind, and the key to go on from, if any."""
        if start is None:
            return [], None
        keys = [key for key, _ in islice(self.store.scan(start[:1], start), limit + 1)]
        return keys[:limit], keys[limit] if len(keys) > limit else None

    def walk_users(self, start: bytes | None, limit: int) -> tuple[list[int], bytes | None]:
        """Like `walk`, but gives the distinct users that the keys begin with."""
        keys, following = self.walk(start, limit)
        return list(dict.fromkeys(users_in(keys).tolist())), following

    def take(self) -> dict[bytes, bytes | None]:
        writes, self.writes = self.writes, {}
        return writes
