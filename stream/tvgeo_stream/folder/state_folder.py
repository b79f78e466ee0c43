"""The file runtime: one partition's engine, run in this process on a state folder.

Each batch is one atomic write, and a post counts once, so after a crash the same input can be given again.
"""

import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Self

from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.settings import DEFAULT_MEMORY_MB
from tvgeo_core.snapshot import Rules, SweepResult
from tvgeo_schemas.columns import Events
from tvgeo_schemas.events import Event
from tvgeo_stream.clock import now_ms
from tvgeo_stream.engine import Effects, EngineOptions, Stats
from tvgeo_stream.engine.partitions.dividing import Placed, divided
from tvgeo_stream.engine.partitions.merging import merged
from tvgeo_stream.engine.partitions.messages import AdoptRules, Message
from tvgeo_stream.engine.snapshot import StateSnapshot
from tvgeo_stream.state.layout import ACCOUNT, Account, decode_account, user_keys
from tvgeo_stream.state.manifest import Manifest, read_manifest
from tvgeo_stream.state.store import Keeping, Memory, StateError, Store

SCRATCH = "tvgeo-scratch"
_DATABASE = "rocksdb"
_UNPURGED = b"~unpurged"
_PROCESS_MB = 500
"""What Python, the libraries, the gazetteer and the work on a batch take at their peak."""
_EFFORT_PER_EVENT, _LEAST_EFFORT = 6, 4000


def spare_mb(memory_mb: int) -> int:
    """What a cap on the whole process leaves for data. However small the cap, a batch gets room."""
    return max(memory_mb - _PROCESS_MB, min(memory_mb * 3 // 4, 192))


def _never() -> bool:
    return False


def _manifest_of(store: Store) -> Manifest:
    if manifest := read_manifest(store):
        return manifest
    raise StateError(f"{store.path} holds no state")


def holds_state(path: Path) -> bool:
    return (path / _DATABASE).is_dir()


def refuse_existing(path: Path) -> None:
    if holds_state(path):
        raise StateError(f"{path} already holds a state; name a new folder")


def assemble(path: Path, stores: Sequence[Store], scratch: Path, memory_mb: int) -> Stats:
    """Make a settled state folder from all of a deployment's partitions. It appears whole or not at all.

    `scratch` must be empty, and on the same disk.
    """
    with DraftState(path, scratch, memory_mb) as draft:
        for records in merged(stores, _manifest_of(stores[0])):
            draft.store.write(records)
        draft.store.flush()
        draft.store.close()
        with StateFolder(scratch, EngineOptions(tolerance_km=0), memory_mb=memory_mb) as folder:
            folder.settle()
            folder.purge()  # which also brings everything to the disk
        draft.keep()
    return folder.engine.stats


class DraftState:
    """An empty store beside a folder's state to be, which it becomes only if `keep` is called.

    `scratch` must be on the same disk.
    """

    def __init__(self, path: Path, scratch: Path, memory_mb: int) -> None:
        self._path, self._draft = path, scratch / _DATABASE
        self.store = Store(self._draft, memory=Memory(spare_mb(memory_mb) // 8), keeping=Keeping.FOR_NOW)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    def keep(self) -> None:
        self.store.close()
        refuse_existing(self._path)
        self._draft.rename(self._path / _DATABASE)

    def discard(self) -> None:
        self.store.close()
        shutil.rmtree(self._draft, ignore_errors=True)


class StateFolder:
    """An open state folder, which no other process can use until it is closed.

    An erasure marks a purge as due in its own write. The purge is made when the folder is closed or, if that
    fails or the process is killed, when it is next opened.
    """

    def __init__(
        self,
        path: Path,
        options: EngineOptions | None = None,
        *,
        create: bool = False,
        memory_mb: int = DEFAULT_MEMORY_MB,
        keeping: Keeping = Keeping.DURABLY,
    ) -> None:
        if not create and not holds_state(path):
            raise StateError(f"{path} holds no state; make one with `tvgeo ingest FILE --state {path}`")
        self.path, self.scratch = path, path / SCRATCH
        store_mb, engine_mb = (spare_mb(memory_mb) * tenths // 10 for tenths in (3, 7))
        self._store = Store(path / _DATABASE, memory=Memory(store_mb), keeping=keeping)
        self._new_engine = partial((options or EngineOptions()).new_engine, self._store, engine_mb)
        try:
            self.engine = self._new_engine()
            self._purge_if_due()
        except BaseException:
            self._store.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, failure: object, _traceback: object) -> None:
        """Close the folder. If anything was erased its bytes go first, even if the run was stopped."""
        hidden = (StateError,) if isinstance(failure, Exception) else ()  # the first error says more
        with self._store, suppress(*hidden):
            self._purge_if_due()

    def recover(self) -> None:
        """Carry on from the last whole batch, after a call that was cut short."""
        dropped, self.engine = self.engine.stats.dropped, self._new_engine()
        self.engine.go_on_counting(dropped)
        self.settle()

    def ingest(self, events: Sequence[Event] | Events) -> Effects:
        """Apply a batch, do a limited amount of propagation, and tag its posts.

        The limit is counted in medians, not seconds, so that the same files always give the same output.
        """
        limit = self.engine.effort + max(_EFFORT_PER_EVENT * len(events), _LEAST_EFFORT)
        return self._commit(events, keep_working=lambda: self.engine.effort < limit)

    def sync(self) -> None:
        """Make the batches so far survive a power cut too."""
        self._store.sync()

    def catch_up(self, seconds: float) -> None:
        """Use a pause in the input to work on the backlog."""
        deadline = time.monotonic() + seconds
        self._store.flush_if_due()
        if self.engine.backlog:
            self._commit(keep_working=lambda: time.monotonic() < deadline)

    def ingest_and_settle(self, events: Sequence[Event] | Events) -> None:
        """Apply a batch, and propagate until nothing is pending."""
        self.ingest(events)
        self.settle()

    def ingest_for_sweep(self, events: Sequence[Event] | Events) -> None:
        """Apply a batch without propagating or tagging, which is quicker when a sweep comes next."""
        self.engine.await_sweep()
        self._commit(events, keep_working=_never, tag=False)

    def settle(self) -> None:
        """Finish whatever is pending, also from a run that was cut short."""
        while self.engine.backlog:
            self._commit()

    def snapshot(self) -> StateSnapshot:
        """A view of the state with its homes up to date. It is valid until the state next changes."""
        self._settle_graph()
        return StateSnapshot([self._store])

    def adopt(self, result: SweepResult, swept: StateSnapshot) -> None:
        """Store the result of a sweep of a snapshot that is still valid.

        It may take many writes. If they are cut short, `settle` computes the rest.
        """
        self.engine.await_sweep()
        self._send_rules(result.rules)
        self.engine.rehome_only(swept.outdated)
        self._settle_graph()
        for corrections in result.corrections():
            self.engine.overwrite(corrections)
            self._commit(keep_working=_never)
        self.engine.finish_sweep()
        self._commit(keep_working=_never)

    def adopt_rules(self, rules: Rules) -> None:
        """Switch to another model or other pruned names, and recompute what depends on them."""
        self._send_rules(rules)
        self.settle()

    def accounts_of(self, users: Sequence[str]) -> list[Account]:
        """What the state holds about each user. The account of one who was never seen has no id."""
        values = self._store.get_many(user_keys(ACCOUNT, keys_of(users)))
        return [decode_account(value) if value else Account("") for value in values]

    def divided(self, partitions: int) -> tuple[Manifest, Iterator[Placed]]:
        """Settle the state, and give its manifest and its other records as so many partitions hold them."""
        self._commit()  # which writes the manifest, if it is new or migrated
        self.settle()
        return _manifest_of(self._store), divided(self._store, partitions)

    def purge(self) -> None:
        """Remove from the disk what was deleted or overwritten, and what an unfinished sweep left.

        Raises StateError if that fails, as on a full disk. The purge is then still due.
        """
        self._store.write({_UNPURGED: b"\1"})
        shutil.rmtree(self.scratch, ignore_errors=True)
        self._store.purge()
        self._store.write({_UNPURGED: None})

    def _purge_if_due(self) -> None:
        """Settle first: until then, friends' estimates may hold an erased position."""
        if self._store.keeping is Keeping.DURABLY and self._store.get(_UNPURGED):
            self.recover()
            self.purge()

    def _send_rules(self, rules: Rules) -> None:
        message = AdoptRules.of(rules, self.engine.epoch + 1)
        self._commit(messages=[message], keep_working=_never)

    def _settle_graph(self) -> None:
        while self.engine.graph_is_stale:
            self._commit(keep_working=lambda: self.engine.graph_is_stale)

    def _commit(
        self,
        events: Sequence[Event] | Events = (),
        messages: Sequence[Message] = (),
        keep_working: Callable[[], bool] = lambda: True,
        tag: bool = True,
    ) -> Effects:
        effects = self.engine.process(events, messages, wall_ms=now_ms(), keep_working=keep_working, tag=tag)
        if effects.has_erased:
            effects.writes[_UNPURGED] = b"\1"
        self._store.write(effects.writes)
        self._store.flush_if_due()
        return effects
