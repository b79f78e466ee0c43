"""A worker's state folder, with one RocksDB for each partition that it holds or has lately held.

Each RocksDB is only ever a copy of a prefix of that partition's changelog, so it can always be rebuilt.
"""

import logging
import shutil
import socket
import time
import zlib
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

import msgspec
from confluent_kafka import Message

from tvgeo_stream.clock import now_ms
from tvgeo_stream.kafka.client.answers import offset_of
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.topics.changelog import Replay, Writes, is_last
from tvgeo_stream.state.store import Memory, StateError, Store, lock_folder

_BOOKMARK = b"~bookmark"
_BYTES_PER_WRITE = 150

_log = logging.getLogger(__name__)


_PREFIX = "partition-"
_GRACE_S = 3600.0
_LOOK_EVERY_S = 10.0


class Disk:
    """A worker's state folder, which is locked until it is closed."""

    def __init__(self, folder: Path, grace_s: float = _GRACE_S) -> None:
        self._folder = folder
        self._grace_s = grace_s
        self._unheld_since: dict[Path, float] = {}
        self._look_at = time.monotonic()
        self._lock = lock_folder(folder, "worker")

    @property
    def name(self) -> str:
        """A name that is the same for each worker that uses this folder in turn, and for no other."""
        place = f"{self._folder.resolve()}:{self._folder.stat().st_ino}"
        return f"{socket.gethostname()}-{zlib.crc32(place.encode(errors='replace')):08x}"

    def path_of(self, partition: int) -> Path:
        return self._folder / f"{_PREFIX}{partition}"

    def remove_abandoned(self, held: Collection[int]) -> None:
        """Delete the copies of partitions that this worker has not held for the grace period.

        A copy is kept that long in case its partition comes back. Erasure does not reach it meanwhile.
        """
        if (now := time.monotonic()) < self._look_at:
            return
        self._look_at = now + _LOOK_EVERY_S
        unheld = set(self._folder.glob(f"{_PREFIX}[0-9]*")) - set(map(self.path_of, held))
        self._unheld_since = {path: self._unheld_since.get(path, now) for path in unheld}
        for path, since in self._unheld_since.items():
            if now - since >= self._grace_s and (path / "CURRENT").exists():
                _log.info("removing %s, which another worker now holds", path)
                shutil.rmtree(path)

    def close(self) -> None:
        self._lock.close()


class Bookmark(msgspec.Struct, frozen=True):
    """The last changelog record that the copy holds. It is written atomically with that record's batch."""

    topic_id: str
    offset: int
    record_ms: int
    """The record's timestamp, which tells it from another that has come to have its offset."""
    current_ms: int
    """Every deletion that the copy has yet to see was still in the changelog at this time."""


def _bytes_of(writes: Writes) -> int:
    return sum(map(len, filter(None, writes.values()))) + _BYTES_PER_WRITE * len(writes)


class LocalCopy:
    """One partition's RocksDB, with a bookmark of how much of the changelog it holds.

    A copy that the rest of the changelog could not bring up to date is deleted, and rebuilt from the start.
    """

    def __init__(self, path: Path, memory: Memory, setup: TopicSetup, log: range) -> None:
        """`log` holds the offsets that the partition's changelog has now."""
        topic = setup.topics.changelog
        self._path, self._memory, self._log = path, memory, log
        self._topic = setup.facts[topic]
        # Half is allowed for clocks that differ and for the replay itself.
        self._records_last_ms = setup.number(topic, "min.compaction.lag.ms") // 2
        self._opened_ms = now_ms()
        self._replay = Replay(log.stop)
        self._unwritten: Writes = {}
        """A log that is not yet compacted has most keys many times over, and only the last need be stored."""
        self._bookmark: Bookmark | None = None
        self._open()
        if fault := self._fault():
            self._start_afresh(fault)
        self._unverified = self._bookmark
        self.replayed = 0

    @property
    def resume_at(self) -> int:
        """The offset to read the changelog from. The bookmarked record is read again, to verify it."""
        return max(self._log.start, self._bookmark.offset if self._bookmark else 0)

    @property
    def is_current(self) -> bool:
        return self._replay.is_done

    def remaining(self, position: int) -> int:
        return 0 if self.is_current else max(1, self._log.stop - position)

    def catch_up(self, records: list[Message], position: int) -> bool:
        """Apply the next records. False means that the copy was wrong, and is to be read from `resume_at`."""
        if self._unverified and (records or position >= self._log.stop):
            if not self._follows_on(self._unverified, records):
                self._start_afresh("the changelog no longer has the record that it ends with")
                return False
            self._unverified = None
        self._unwritten |= self._replay.writes_in(records, position)
        is_full = records and _bytes_of(self._unwritten) > self._memory.write_buffer_bytes
        if is_full or (self.is_current and (records or self._unwritten)):
            self._store_replayed()
        self.replayed += len(records)
        return True

    def write(self, writes: Writes, last: Message, current_ms: int | None = None) -> None:
        """Apply committed writes, of which `last` is the last record."""
        self._bookmark = Bookmark(
            self._topic.id, offset_of(last), last.timestamp()[1], current_ms or now_ms()
        )
        writes[_BOOKMARK] = msgspec.json.encode(self._bookmark)
        self.store.write(writes)

    def close(self) -> None:
        """A restore that is cut short, as by a rebalance, keeps its progress."""
        with closing(self.store):
            if self._unwritten:
                self._store_replayed()

    def _store_replayed(self) -> None:
        writes, self._unwritten = self._unwritten, {}
        if (last := self._replay.last) is not None:
            behind = None if self.is_current else self._bookmark
            self.write(writes, last, behind.current_ms if behind else self._opened_ms)

    def _open(self) -> None:
        try:
            self.store = Store(self._path, memory=self._memory)
        except StateError as error:
            _log.warning("%s; rebuilding it from the changelog", error)
            shutil.rmtree(self._path)
            self.store = Store(self._path, memory=self._memory)
        stored = self.store.get(_BOOKMARK)
        self._bookmark = msgspec.json.decode(stored, type=Bookmark) if stored else None

    def _fault(self) -> str | None:
        """Why the copy must be rebuilt, or None if it can be carried on."""
        bookmark = self._bookmark
        if bookmark is None:
            return "it is not a copy of a changelog" if self.store.holds(b"") else None
        if bookmark.topic_id != self._topic.id:
            return "it is a copy of another changelog, or of one that was deleted"
        if bookmark.offset >= self._log.stop:
            return "it is ahead of the changelog"
        is_old = not self._topic.keeps_deletions_for(self._opened_ms - bookmark.current_ms)
        if is_old and not is_last(bookmark.offset, self._log.stop):
            return "it is so old that the changelog may have dropped deletions it never saw"
        return None

    def _follows_on(self, bookmark: Bookmark, records: list[Message]) -> bool:
        if records and offset_of(records[0]) == bookmark.offset:
            return records[0].timestamp()[1] == bookmark.record_ms
        may_be_compacted = self._opened_ms - bookmark.record_ms > self._records_last_ms
        return bool(records) and may_be_compacted

    def _start_afresh(self, fault: str) -> None:
        _log.warning("rebuilding %s: %s", self._path, fault)
        self.store.close()
        shutil.rmtree(self._path)
        self._open()
        self._unverified = None
