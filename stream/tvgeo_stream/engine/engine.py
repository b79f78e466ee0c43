"""The engine, which takes one partition's batch through each stage."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.method import Method
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import HOME_SOURCES, Source
from tvgeo_core.settings import DEFAULT_TOLERANCE_KM, Settings
from tvgeo_core.snapshot import Trajectories
from tvgeo_schemas.events import DAY_MS, Event, Post
from tvgeo_stream.engine import clock
from tvgeo_stream.engine.graph.audiences import Audiences
from tvgeo_stream.engine.graph.mentions import Mentions
from tvgeo_stream.engine.graph.propagation import Propagation
from tvgeo_stream.engine.graph.release import Release
from tvgeo_stream.engine.partitions.messages import (
    AdoptRules,
    Correct,
    Message,
    Outbox,
    Update,
    counts_in,
    trajectories_in,
)
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.tagging import Tagger, Tags
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.homes import Homes, update_fixes
from tvgeo_stream.engine.users.ledger import Ledger
from tvgeo_stream.engine.users.posts import KeyedPosts
from tvgeo_stream.engine.users.timelines import LONG_HISTORY
from tvgeo_stream.engine.window import Window
from tvgeo_stream.state import layout
from tvgeo_stream.state.locations import Locator
from tvgeo_stream.state.manifest import claim
from tvgeo_stream.state.partitioning import Partition
from tvgeo_stream.state.store import Store

_CLOCK_SKEW_MS = DAY_MS
"""How far past the wall clock a post may be dated and still be believed."""
_SLICE_RECORDS = 2048
_FRIENDS_PER_MEDIAN = 16
_EFFORT_PER_AGED = 2
_RECHECK_BACKLOG = 1_000_000
"""A recheck of every user pauses while the dirty set is larger than this."""
_BYTES_PER_WRITE = 250


@dataclass(frozen=True)
class Effects:
    """All that one batch produced, for the runtime to store and send."""

    writes: dict[bytes, bytes | None]
    messages: list[tuple[int, Update]]
    """Each with the partition that it is for."""
    tags: Tags
    locations: list[tuple[str, bytes | None]]
    """Users whose location changed, if the engine tracks that. None means that they have none now."""
    has_erased: bool
    """Whether the writes remove or replace data that someone took back, or that left the window."""


@dataclass(frozen=True)
class Stats:
    """A partition's totals, for summaries and metrics."""

    edges: int
    weak_ties: int
    homes: dict[Source, int]
    medians: int
    """How many medians this engine has run since it was made."""


@dataclass
class _Batch:
    """What the engine keeps about the batch in hand."""

    wall_ms: int
    is_quiet: bool
    """Whether it has no events."""
    has_erased: bool = False
    to_publish: list[int] = field(default_factory=list)
    """Users whose geotag may have changed, although their home and their estimate have not."""


class Engine:
    """Turns one partition's batches of events and messages into `Effects`.

    It never writes. Write each batch's `writes` to the store before the next batch, or discard the engine.
    """

    def __init__(
        self,
        store: Store,
        settings: Settings,
        *,
        partition: int = 0,
        partitions: int = 1,
        gazetteer: Gazetteer | None = None,
        geotags: GeotagFormat | None = None,
        tolerance_km: float = DEFAULT_TOLERANCE_KM,
        cache_mb: int = 256,
        track_locations: bool = False,
        change_settings: bool = False,
    ) -> None:
        self.settings = settings
        self._gazetteer = gazetteer
        self._cache_bytes = cache_mb << 20
        self._track_locations = track_locations
        self._aged, self._is_windows_turn = 0, True
        self._partition = Partition(partition, partitions)
        self._pending = pending = PendingWrites(store)

        places = gazetteer.digest if gazetteer else None
        old = claim(store, pending.writes, settings, self._partition, places, change_settings=change_settings)
        self._progress = progress = layout.decode_progress(store.get(layout.PROGRESS))
        self._rules = layout.decode_rules(store.get(layout.RULES))

        self._accounts = accounts = Accounts(pending, publishes=track_locations)
        self._window = Window(pending, progress, settings.window_days)
        self._homes = Homes(pending, accounts, settings, progress, gazetteer)
        self._mentions = Mentions(
            pending,
            self._partition,
            progress,
            Audiences(pending, accounts, settings),
            keeps_blanks=not settings.window_days,
        )
        method = Method(settings, self._rules.model)
        self._propagation = Propagation(pending, accounts, self._partition, progress, method, tolerance_km)
        self._outbox = Outbox(self._partition)
        self._release = Release(self._propagation, progress, is_alone=partitions == 1)
        self._batch = _Batch(0, is_quiet=True)
        locator = Locator(self._propagation.last_rows, settings, self._rules.areas)
        self._tagger = Tagger(pending, accounts, self._window, locator, geotags or GeotagFormat())
        if old.format == 1:
            progress.now_ms, progress.survey_from = layout.NEVER_MS, layout.ACCOUNT
        if old.settings != settings:
            self._start_over(old.settings)

    @property
    def epoch(self) -> int:
        """The epoch of the newest sweep whose rules were adopted."""
        return self._rules.epoch

    @property
    def is_calibrated(self) -> bool:
        return self._rules.model is not None

    @property
    def stats(self) -> Stats:
        homes = {source: self._progress.homes.get(source, 0) for source in HOME_SOURCES}
        return Stats(self._progress.edges, self._progress.weak_ties, homes, self._propagation.medians)

    @property
    def effort(self) -> int:
        """How much of the backlog has been done, in small medians.

        Unlike time, it is the same on every run.
        """
        return (
            self._propagation.medians
            + self._propagation.friends_read // _FRIENDS_PER_MEDIAN
            + self._aged * _EFFORT_PER_AGED
        )

    @property
    def graph_is_stale(self) -> bool:
        """Whether some homes or ties may be out of date."""
        progress = self._progress
        walks = progress.survey_from, progress.age_from, progress.rehome_from, progress.retie_from
        return self._homes.may_be_due or self._window.may_be_due or any(walks)

    @property
    def backlog(self) -> int:
        """How much work is left: the dirty marks, plus one for each job that may add more. 0 is settled."""
        progress = self._progress
        jobs = (
            self.graph_is_stale,
            bool(progress.recheck_from),
            bool(progress.republish_from),
            self._release.is_owed,
        )
        return len(self._propagation.dirty) + sum(jobs)

    def process(
        self,
        events: Sequence[Event] = (),
        messages: Sequence[Message] = (),
        *,
        horizon_ms: int,
        keep_working: Callable[[], bool] = lambda: True,
    ) -> Effects:
        """Apply a batch, work on the backlog while `keep_working` and memory allow, then tag its posts.

        Events must be those of users that this partition owns. `horizon_ms` is the wall clock.
        """
        self._progress.version += 1
        self._batch = _Batch(horizon_ms, is_quiet=not events)
        for message in messages:
            self._receive(message)
        posts = KeyedPosts.of(
            [event for event in events if type(event) is Post], self._accounts, self._gazetteer, self.settings
        )
        self._enter(posts, events, horizon_ms + _CLOCK_SKEW_MS)
        if self._homes.may_be_due:
            self._expire_profiles()
        while (job := self._next_job()) and keep_working():
            job()
            if not self._make_room():
                break
        return self._flush(self._tagger.tag(posts, self._rules.pruned_names))

    def tag(self, posts: Sequence[Post]) -> Tags:
        """The geotags of posts, from the state as it stands."""
        tags = self._tagger.tag(
            KeyedPosts.of(posts, self._accounts, self._gazetteer, self.settings), self._rules.pruned_names
        )
        self._accounts.discard()
        self._trim()
        return tags

    def await_sweep(self) -> None:
        """Drop the dirty set, because a sweep will follow. Should none finish, every user is rechecked."""
        self._propagation.dirty.clear()
        self._progress.recheck_from = layout.FRIENDS

    def overwrite(self, swept: Trajectories) -> None:
        """Store a sweep's trajectories unchecked. Only for a sole partition, unchanged since the snapshot."""
        self._propagation.overwrite(swept.users, swept.rows)

    def finish_sweep(self) -> None:
        """Drop the pending propagation, once all of a sweep's corrections have been through `overwrite`."""
        self._propagation.dirty.clear()
        self._release.cancel()
        self._progress.recheck_from = None

    def _start_over(self, old: Settings) -> None:
        """Derive everything again from the ledger, under new settings."""
        self._progress.rehome_from, self._progress.refit = layout.ACCOUNT, True
        self._progress.recheck_from = layout.FRIENDS
        self._outbox.ask_for_trajectories()
        if (old.evidence, old.max_mentioners) != (self.settings.evidence, self.settings.max_mentioners):
            self._progress.retie_from = layout.COUNTS
        if self._window.is_on and not old.window_days:
            self._progress.age_from, self._progress.retie_from = layout.POST, layout.COUNTS

    def _receive(self, message: Message) -> None:
        match message:
            case Update():
                if message.leaders:
                    clock.advance(self._progress, message.leaders)
                if message.erased:
                    self._release.note_erasure(self._batch.wall_ms)
                if message.counts:
                    self._mentions.receive(counts_in(message), message.version)
                if message.users:
                    self._propagation.receive(*trajectories_in(message), message.version)
                if message.resend and self.settings.evidence == "all":  # format 1 dropped the sides' flags
                    self._progress.retie_from = layout.COUNTS
                if message.resend:
                    self._progress.recheck_from = layout.FRIENDS
            case AdoptRules() if message.epoch > self.epoch:
                self._adopt(message)
            case Correct() if message.epoch >= self.epoch:
                self._propagation.correct(*trajectories_in(message))

    def _adopt(self, message: AdoptRules) -> None:
        names, points = frozenset(message.pruned_names), frozenset(message.default_points)
        rules = layout.StoredRules(message.epoch, message.model, names, points, message.areas)
        if points != self._rules.default_points:
            self._progress.rehome_from, self._progress.refit = layout.ACCOUNT, True
        if rules.areas != self._rules.areas:
            self._tagger.locator = self._tagger.locator._replace(areas=rules.areas)
            self._progress.republish_from = layout.ACCOUNT if self._track_locations else None
        if rules.model != self._rules.model:
            self._propagation.method = Method(self.settings, rules.model)
            self._progress.recheck_from = layout.FRIENDS
        if rules.pruned_names != self._rules.pruned_names:
            self._progress.rehome_from = layout.ACCOUNT
        self._rules = rules
        self._pending.writes[layout.RULES] = layout.encode(rules)

    def _enter(self, posts: KeyedPosts, events: Sequence[Event], latest_ms: int) -> None:
        self._advance_clock(posts.stamps(self._progress.now_ms, latest_ms))
        with self._ledger() as ledger:
            ledger.add_notices([event for event in events if not isinstance(event, Post)])
            ledger.add_posts(posts, latest_ms)

    def _advance_clock(self, stamps: Iterable[tuple[int, int]]) -> None:
        if clock.advance(self._progress, stamps):
            self._outbox.send_clock(self._progress.leaders)

    @contextmanager
    def _ledger(self) -> Iterator[Ledger]:
        """A ledger to make entries in. When the block ends, they are carried through to homes and ties."""
        ledger = Ledger(self._pending, self._accounts, self._window, self.settings)
        yield ledger
        entries = ledger.close()
        update_fixes(self._pending, entries, self.settings, self._rules.default_points)
        taken_back = entries.reviewed | entries.withdrawn
        self._refresh_homes({user: entries.authors[user] for user in taken_back}, exact=True)
        self._refresh_homes(entries.authors)
        self._mentions.add(entries.made, entries.retracted)
        self._propagation.change_edges(self._mentions.take_ties(entries.authors))
        self._batch.has_erased |= entries.has_erased
        if self.settings.evidence == "all":  # an estimate is shown only while its user has a post
            self._batch.to_publish += entries.authors
        elif self._window.is_on:  # these may vanish with a geotag that other settings gave them
            self._batch.to_publish += [user for user, each in entries.authors.items() if not each.posts]

    def _refresh_homes(self, accounts: dict[int, layout.Account], *, exact: bool = False) -> None:
        changed = self._homes.refresh(accounts, self._rules.pruned_names)
        self._propagation.change_homes(np.array(changed, np.int64), exact=exact)

    def _next_job(self) -> Callable[[], None] | None:
        """The most urgent job in the backlog. Each does one slice of its work."""
        progress, dirty = self._progress, len(self._propagation.dirty)
        jobs: list[tuple[object, Callable[[], None]]] = [
            (progress.survey_from, self._survey),
            (progress.age_from, self._index_old_records),
            (self._homes.may_be_due, self._expire_profiles),
            (progress.rehome_from, self._rehome),
            (progress.retie_from, self._retie),
            (self._window.may_be_due and (self._is_windows_turn or not dirty), self._age),
            (progress.recheck_from and dirty < _RECHECK_BACKLOG, self._recheck),
            (self._release.is_due(self._batch.wall_ms, self._batch.is_quiet), self._release_moves),
            (dirty, self._propagate),
            (progress.republish_from, self._republish),
        ]
        return next((job for is_waiting, job in jobs if is_waiting), None)

    def _walk_accounts(self, start: bytes | None) -> tuple[dict[int, layout.Account], bytes | None]:
        users, following = self._pending.walk_users(start, _SLICE_RECORDS)
        return dict(zip(users, self._accounts.of(users), strict=True)), following

    def _survey(self) -> None:
        """Migrate accounts from format 1: set the clock from them, and give the busiest a timeline."""
        accounts, self._progress.survey_from = self._walk_accounts(self._progress.survey_from)
        self._advance_clock((each.newest.time_ms, user) for user, each in accounts.items() if each.newest)
        with self._ledger() as ledger:
            for user, account in accounts.items():
                if account.posts > LONG_HISTORY and not account.has_timeline:
                    ledger.recount(user, account)
        if self._progress.survey_from is None:  # a clock that one post had moved may have expired homes
            self._progress.rehome_from = layout.ACCOUNT

    def _index_old_records(self) -> None:
        """Bring what was stored with no window under one: first the posts, then the blank trajectories."""
        start = self._progress.age_from if self._window.is_on else None
        keys, self._progress.age_from = self._pending.walk(start, _SLICE_RECORDS)
        if start and start.startswith(layout.POST):
            with self._ledger() as ledger:
                ledger.age(layout.pairs_in(keys).tolist(), are_indexed=False)
            self._aged += len(keys)
            self._progress.age_from = self._progress.age_from or layout.TRAJECTORY
        else:
            values = zip(keys, self._pending.get_many(keys), strict=True)
            self._pending.writes.update(
                {key: None for key, value in values if len(value or b"") <= layout.VERSION.size}
            )

    def _expire_profiles(self) -> None:
        self._refresh_homes(self._homes.take_due(_SLICE_RECORDS))

    def _rehome(self) -> None:
        progress = self._progress
        accounts, progress.rehome_from = self._walk_accounts(progress.rehome_from)
        if progress.refit:
            with self._ledger() as ledger:
                for user, account in accounts.items():
                    ledger.date_old_notices(user, account)
                    if account.gps:
                        ledger.review(user, account)
            self._batch.to_publish += accounts
        self._refresh_homes(accounts)
        progress.refit &= progress.rehome_from is not None

    def _retie(self) -> None:
        keys, self._progress.retie_from = self._pending.walk(self._progress.retie_from, _SLICE_RECORDS)
        self._mentions.refresh(layout.pairs_in(keys), resend=True)
        self._propagation.change_edges(self._mentions.take_ties({}))

    def _age(self) -> None:
        due = self._window.take_due(_SLICE_RECORDS)
        if due and self._window.is_on:
            with self._ledger() as ledger:
                ledger.age(due, are_indexed=True)
        self._aged, self._is_windows_turn = self._aged + len(due), not len(self._propagation.dirty)

    def _propagate(self) -> None:
        self._propagation.work()
        self._is_windows_turn = True  # the two take turns, so that neither holds the other up

    def _recheck(self) -> None:
        progress = self._progress
        users, progress.recheck_from = self._pending.walk_users(progress.recheck_from, _SLICE_RECORDS)
        self._propagation.recheck(self._partition.owned(np.array(users, np.int64)))

    def _republish(self) -> None:
        users, self._progress.republish_from = self._pending.walk_users(
            self._progress.republish_from, _SLICE_RECORDS
        )
        self._batch.to_publish += users
        self._accounts.of(users)  # so that they count towards the batch's memory, and its time

    def _release_moves(self) -> None:
        self._release.run(self._batch.wall_ms)

    def _flush(self, tags: Tags) -> Effects:
        batch = self._batch
        moved = [*self._homes.take_changed(), *self._propagation.take_relocated().tolist()]
        locations = self._tagger.changes([*moved, *batch.to_publish]) if self._track_locations else []
        if batch.has_erased:
            self._release.note_erasure(batch.wall_ms)
            self._outbox.announce_erasure()
        self._release.close_batch(batch.wall_ms)
        if self._window.is_on:
            self._accounts.clear_if(self._window.is_vacant)
            self._window.flush()
        self._accounts.flush()
        self._outbox.send_counts(self._mentions.take_sides())
        self._propagation.flush(self._outbox)
        self._pending.writes[layout.PROGRESS] = layout.encode(self._progress)
        messages = self._outbox.take(self._progress.version, self._progress.now_ms)
        self._trim()
        return Effects(self._pending.take(), messages, tags, locations, batch.has_erased)

    @property
    def _cached_bytes(self) -> int:
        return self._accounts.cached_bytes + self._propagation.cached_bytes

    def _make_room(self) -> bool:
        """Evict cached accounts if memory is short. Returns whether the batch then fits."""
        room_bytes = self._cache_bytes - len(self._pending.writes) * _BYTES_PER_WRITE
        if self._cached_bytes > room_bytes:
            self._accounts.evict()
        return self._cached_bytes <= room_bytes

    def _trim(self) -> None:
        """Leave a quarter of the memory to the next batch. Accounts go first, as they cost least to read."""
        for cache in (self._accounts, self._propagation):
            if self._cached_bytes > 0.75 * self._cache_bytes:
                cache.evict()
