"""State on disk: one partition's RocksDB, its memory budget, and the lock on a state folder."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from enum import Enum, auto
from itertools import islice
from pathlib import Path
from typing import Any, Self, cast

import rocksdict

from tvgeo_files.locks import lock_file
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.state.forking import THREADS

COMPACT_AFTER_S = 86_400
FLUSH_EVERY_S = 3600.0

_MB = 1 << 20
_LEVEL_0_FILES = 8
"""So many start a compaction. At twice RocksDB's default, a quarter less is rewritten."""


class StateError(TvgeoError):
    """State is missing, in use, damaged, or was built for something else."""


class Memory:
    """One memory budget for several stores: half for a shared block cache, half for write buffers."""

    def __init__(self, megabytes: int, stores: int = 1) -> None:
        self.cache = rocksdict.Cache(megabytes * _MB // 2)
        self.write_buffer_bytes = min(max(megabytes * _MB // (4 * stores), _MB), 32 * _MB)


class Keeping(Enum):
    """Where a store's records are kept, and for how long."""

    DURABLY = auto()
    FOR_NOW = auto()
    """On disk once they outgrow the write buffers, with no log: the store is not opened again."""
    IN_MEMORY = auto()
    """However many they are."""


class Store:
    """A RocksDB as a sorted map of bytes.

    A write is never seen in part. A durable one survives the death of the process once `write` returns.
    """

    def __init__(
        self, path: Path, *, memory: Memory | None = None, keeping: Keeping = Keeping.DURABLY
    ) -> None:
        _refuse_after_fork()
        self.path, self.keeping = path, keeping
        self._writing = rocksdict.WriteOptions()
        self._writing.disable_wal = keeping is not Keeping.DURABLY  # type: ignore[assignment, method-assign]
        self._flushed_at = time.monotonic()
        path.mkdir(mode=0o700, parents=True, exist_ok=True)  # it will hold exact positions
        try:
            self._db = open_rocksdb(path, memory or Memory(256), in_memory=keeping is Keeping.IN_MEMORY)
        except Exception as error:  # rocksdict raises nothing more specific
            if "LOCK" in str(error):
                raise StateError(f"{path} is locked: another tvgeo is using this state") from None
            raise self._failure("open", error) from None
        THREADS.serve(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def get(self, key: bytes) -> bytes | None:
        try:
            return self._db.get(key)
        except Exception as error:
            raise self._failure("read", error) from None

    def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        try:
            return cast(list[bytes | None], self._db.get(cast(Any, keys)))
        except Exception as error:
            raise self._failure("read", error) from None

    def holds(self, prefix: bytes) -> bool:
        """Whether any key begins with `prefix`."""
        return any(self.scan(prefix))

    def scan(self, prefix: bytes, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        """The records whose keys begin with `prefix`, in order, from `start` on."""
        cursor = self._db.iter()  # `items()` would end without a word at a damaged block
        cursor.seek(max(prefix, start))
        while cursor.valid() and (key := cast(bytes, cursor.key())).startswith(prefix):
            yield key, cursor.value()
            cursor.next()
        try:
            cursor.status()
        except Exception as error:
            raise self._failure("read", error) from None

    def scan_chunks(self, prefix: bytes, size: int) -> Iterator[list[tuple[bytes, bytes]]]:
        records = self.scan(prefix)
        while chunk := list(islice(records, size)):
            yield chunk

    def write(self, writes: Mapping[bytes, bytes | None]) -> None:
        """Apply all the writes or none. None deletes. Runs of sorted keys go in twice as fast."""
        _refuse_after_fork()
        batch = rocksdict.WriteBatch(raw_mode=True)
        for key, value in writes.items():
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        try:
            self._db.write(batch, self._writing)
        except Exception as error:
            raise self._failure("write", error) from None

    def sync(self) -> None:
        try:
            self._db.flush_wal(sync=True)
        except Exception as error:
            raise self._failure("write", error) from None

    def flush_if_due(self) -> None:
        """Call this often, however idle: until a flush, erased bytes stay in the write-ahead log."""
        if time.monotonic() > self._flushed_at + FLUSH_EVERY_S:
            self._flushed_at = time.monotonic()
            try:
                flush_and_age(self._db)
            except Exception as error:
                raise self._failure("write", error) from None

    def purge(self) -> None:
        """Rewrite every file, so that deleted and overwritten values leave the disk.

        Raises StateError if any file is left as it was, since RocksDB does not report a failed compaction.
        """
        options = rocksdict.CompactOptions()
        options.set_bottommost_level_compaction(rocksdict.BottommostLevelCompaction.force())
        try:
            self._db.flush()
            old = self._file_names()
            self._db.compact_range(None, None, options)
        except Exception as error:
            raise self._failure("write", error) from None
        if old & self._file_names():
            raise StateError(
                f"cannot rewrite the files in {self.path}, so erased data is still on the disk; is it full? "
                f"Free {self.size_bytes() // _MB + 1:,} MB there, and run the command again"
            )

    def size_bytes(self) -> int:
        names = "rocksdb.total-sst-files-size", "rocksdb.cur-size-all-mem-tables"
        return sum(self._db.property_int_value(name) or 0 for name in names)

    def close(self) -> None:
        if THREADS.are_lost:  # it is the parent process's to close
            return
        with suppress(Exception):  # it repeats a failure to read or write, and the log holds every write
            self._db.close()
        THREADS.stores.discard(self)

    def _file_names(self) -> set[str]:
        return {file["name"] for file in self._db.live_files()}

    def _failure(self, action: str, error: Exception) -> StateError:
        return StateError(f"cannot {action} the state in {self.path}: {error}")


def _refuse_after_fork() -> None:
    if THREADS.are_lost:
        raise StateError(
            "this process was forked while a state was open; close every Geotagger first, "
            "or start processes with multiprocessing's `spawn` method"
        )


def open_rocksdb(path: Path, memory: Memory, *, in_memory: bool = False) -> rocksdict.Rdict:
    """Open or create a database, tuned the same either way.

    Its files are compacted once their oldest data is `COMPACT_AFTER_S` old, which removes what was deleted or
    overwritten. RocksDB looks for such files after a flush, so a long-lived process flushes every
    `FLUSH_EVERY_S`.
    """
    options = _options(memory)
    if in_memory:
        options.set_env(rocksdict.Env.mem_env())
    # Given only `options`, rocksdict would take an existing database's saved ones: a tiny cache, and no
    # filter.
    database = rocksdict.Rdict(str(path), options, column_families={"default": options})
    _age(database)
    return database


def _options(memory: Memory) -> rocksdict.Options:
    table = rocksdict.BlockBasedOptions()
    table.set_block_cache(memory.cache)
    table.set_bloom_filter(10, False)  # most look-ups are for posts and pairs never seen before
    table.set_data_block_index_type(rocksdict.DataBlockIndexType.binary_and_hash())
    # Indexes and filters grow with the state, so they are split into blocks that live in the cache.
    table.set_cache_index_and_filter_blocks(True)
    table.set_pin_l0_filter_and_index_blocks_in_cache(True)
    table.set_index_type(rocksdict.BlockBasedIndexType.two_level_index_search())
    table.set_partition_filters(True)

    options = rocksdict.Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_block_based_table_factory(table)
    options.set_compression_type(rocksdict.DBCompressionType.lz4())
    options.set_write_buffer_size(memory.write_buffer_bytes)
    options.set_level_zero_file_num_compaction_trigger(_LEVEL_0_FILES)
    options.set_memtable_prefix_bloom_ratio(0.02)
    options.set_memtable_whole_key_filtering(True)
    options.set_max_open_files(512)
    options.set_keep_log_file_num(2)
    return options


def lock_folder(folder: Path, holder: str) -> ExitStack:
    """Make the folder if need be, and lock it against any other such `holder` until the result is closed."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return lock_file(folder / f"{holder}.lock")
    except BlockingIOError:
        raise StateError(f"{folder} is in use by another {holder}; give each its own --state") from None
    except OSError as error:
        raise StateError(f"cannot keep state in {folder}: {error.strerror}") from None


def flush_and_age(database: rocksdict.Rdict) -> None:
    """Empty the write-ahead log, and have RocksDB look for old files even if there was nothing to flush."""
    database.flush(wait=False)
    _age(database)


def _age(database: rocksdict.Rdict) -> None:
    """Have old files compacted in the background.

    `ttl` passes over the deepest level that has files. Where that is level 0, whose files can hold a value
    and its deletion side by side, any file is made to start a compaction until this is next called.
    """
    files = 1 if _is_stuck_in_level_0(database) else _LEVEL_0_FILES
    database.set_options({"ttl": str(COMPACT_AFTER_S), "level0_file_num_compaction_trigger": str(files)})


def _is_stuck_in_level_0(database: rocksdict.Rdict) -> bool:
    files = database.live_files()
    if not files or any(file["level"] for file in files):
        return False
    try:
        written_s = min(Path(database.path(), file["name"].lstrip("/")).stat().st_mtime for file in files)
    except FileNotFoundError:  # they are in memory, or have just been compacted
        return False
    return time.time() - written_s > COMPACT_AFTER_S
