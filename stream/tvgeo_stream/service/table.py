"""Every user's location, in a Faust table on RocksDB.

The locations topic itself is the table's changelog, so the service writes nothing to Kafka, and an erased
user leaves no copy there.
"""

import logging
import time
from collections.abc import Iterable
from pathlib import Path

import faust
import msgspec
import rocksdict
from confluent_kafka import Message as Record
from faust.stores.rocksdb import RocksDBOptions
from faust.types import TP, Message

from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.registered import unframed
from tvgeo_schemas.topics import LocationRecord
from tvgeo_stream.kafka.client.answers import TopicFacts, offset_of
from tvgeo_stream.state.store import (
    FLUSH_EVERY_S,
    Memory,
    StateError,
    flush_and_age,
    lock_folder,
    open_rocksdb,
)

_USER = b"u"  # keeps any id apart from the key under which Faust stores its offset
_LOCATION = msgspec.json.Decoder(LocationRecord)

_log = logging.getLogger(__name__)


class _Provenance(msgspec.Struct):
    """Which topic the table is a copy of, and when it was last in touch with it."""

    topic_id: str
    current_at_s: float


class LocationsTable:
    """One service replica's copy of the locations topic, which can be looked up by user."""

    def __init__(self, app: faust.App, topic: str, folder: Path, memory_mb: int) -> None:
        self._app, self._topic, self._memory_mb = app, topic, memory_mb
        self._lock = lock_folder(folder, "replica")
        self._databases: list[rocksdict.Rdict] = []
        self._flushed_at = time.monotonic()
        self._provenance_file = folder / "provenance.json"
        self._table = app.GlobalTable(
            "locations", key_type=bytes, value_type=bytes, changelog_topic=app.topic(topic)
        )

    def open(self, source: TopicFacts) -> dict[int, int | None]:
        """Return the last offset applied from each partition, having dropped whatever cannot be trusted."""
        if not self._continues(source):
            self._table.reset_state()
            self._note(source)
        budget = _Budget(Memory(self._memory_mb, source.partitions), self._databases)
        self._table.data.rocksdb_options = budget  # type: ignore[attr-defined]
        self._app.conf.tabledir.mkdir(exist_ok=True)
        try:
            return {n: self._table.persisted_offset(TP(self._topic, n)) for n in range(source.partitions)}
        except Exception as error:  # rocksdict raises nothing more specific
            raise StateError(f"cannot open the table: {error}; delete its folder to rebuild it") from None

    def confirm(self, source: TopicFacts) -> None:
        """Record that the table has kept up with `source` until now."""
        if not self._continues(source):
            raise TvgeoError(f"{self._topic} was replaced, or long out of reach; restart to read it anew")
        self._note(source)

    def flush_if_due(self) -> None:
        """Let the bytes of withdrawn locations leave the disk, as a `Store` does."""
        if time.monotonic() > self._flushed_at + FLUSH_EVERY_S:
            self._flushed_at = time.monotonic()
            for database in self._databases:
                flush_and_age(database)

    def apply(self, records: Iterable[Record]) -> None:
        """Write records to the table, and then their offsets. A repeat after a crash does no harm."""
        events = [self._event(record) for record in records]
        try:
            self._table.apply_changelog_batch(events)
        except Exception as error:
            raise StateError(f"cannot write the table: {error}") from None

    def geotag_of(self, user: str) -> bytes | None:
        return self._table.get(_USER + user.encode())

    def _event(self, record: Record) -> faust.Event:
        key, geotag = _USER + (record.key() or b""), _geotag(record)
        at = record.partition() or 0, offset_of(record)
        return faust.Event(
            self._app, key, geotag, None, Message(self._topic, *at, 0, 0, None, key, geotag, None)
        )

    def _continues(self, source: TopicFacts) -> bool:
        """Whether the table is a copy of this very topic, and has missed no erasure."""
        try:
            known = msgspec.json.decode(self._provenance_file.read_bytes(), type=_Provenance)
        except (FileNotFoundError, msgspec.DecodeError):
            return False
        away_ms = 1000 * (time.time() - known.current_at_s)
        return known.topic_id == source.id and source.keeps_deletions_for(away_ms)

    def _note(self, source: TopicFacts) -> None:
        draft = self._provenance_file.with_suffix(".new")
        draft.write_bytes(msgspec.json.encode(_Provenance(source.id, time.time())))
        draft.replace(self._provenance_file)


class _Budget(RocksDBOptions):
    """Faust would give each partition a cache of its own, of 2 GiB, and keep the indexes outside it."""

    def __init__(self, memory: Memory, opened: list[rocksdict.Rdict]) -> None:
        super().__init__()
        self._memory, self._opened = memory, opened

    def open(self, path: Path, *, read_only: bool = False) -> rocksdict.Rdict:
        self._opened.append(open_rocksdb(path, self._memory))
        return self._opened[-1]


def _geotag(record: Record) -> bytes | None:
    """The geotag in a record, or None. An unreadable one deletes, since no answer beats an outdated one."""
    if (value := record.value()) is None:
        return None
    try:
        return bytes(_LOCATION.decode(unframed(value)).geotag)
    except (msgspec.DecodeError, UnicodeDecodeError):
        _log.warning("record %s of partition %s is not a location", record.offset(), record.partition())
        return None
