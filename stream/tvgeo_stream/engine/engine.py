"""The engine, which takes one partition's batch through each stage."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field

from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.method import Method
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import HOME_SOURCES, Source
from tvgeo_core.settings import DEFAULT_TOLERANCE_KM, Settings
from tvgeo_core.snapshot import Trajectories
from tvgeo_schemas.columns import Events, Posts
from tvgeo_schemas.events import Event
from tvgeo_stream.engine.backlog import Backlog
from tvgeo_stream.engine.graph.audiences import Audiences
from tvgeo_stream.engine.graph.mentions import Mentions
from tvgeo_stream.engine.graph.propagation import Propagation
from tvgeo_stream.engine.graph.release import Release
from tvgeo_stream.engine.intake import Intake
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
from tvgeo_stream.engine.tagging import Tagger
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.homes import Homes
from tvgeo_stream.engine.users.withdrawals import Withdrawals
from tvgeo_stream.engine.window import Retention
from tvgeo_stream.rules import clock
from tvgeo_stream.rules.answers import Answerer, Answers
from tvgeo_stream.rules.clock import Dropped
from tvgeo_stream.rules.entries import NONE
from tvgeo_stream.rules.notices import Notices
from tvgeo_stream.rules.signals import Signals
from tvgeo_stream.state import layout
from tvgeo_stream.state.manifest import claim
from tvgeo_stream.state.partitioning import Partition
from tvgeo_stream.state.store import Store

_FRIENDS_PER_MEDIAN = 16
_EFFORT_PER_AGED = 2
_BYTES_PER_WRITE = 250


@dataclass(frozen=True)
class Effects:
    """All that one batch produced, for the runtime to store and send."""

    writes: dict[bytes, bytes | None]
    messages: list[tuple[int, Update]]
    """Each with the partition that it is for."""
    answers: Answers
    locations: list[tuple[str, bytes | None]]
    """Users whose location changed, if the engine tracks that. None means that they have none now."""
    has_erased: bool
    """Whether the writes remove or replace data that someone took back, or that left the window."""


@dataclass(frozen=True)
class Stats:
    """A partition's totals, for summaries and metrics."""

    edges: int = 0
    weak_ties: int = 0
    homes: dict[Source, int] = field(default_factory=dict)
    medians: int = 0
    """How many medians this engine has run since it was made."""
    now_ms: int | None = None
    """The clock, once it has started."""
    lapsed: int = 0
    """Users who lack a home only because their profile is too old."""
    dropped: Dropped = field(default_factory=Dropped)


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
        self._signals = Signals(settings.uses, gazetteer)
        self._cache_bytes = cache_mb << 20
        self._track_locations = track_locations
        self._partition = Partition(partition, partitions)
        self._pending = pending = PendingWrites(store)

        places = gazetteer.digest if gazetteer else None
        old = claim(store, pending.writes, settings, self._partition, places, change_settings=change_settings)
        self._progress = progress = layout.decode_progress(store.get(layout.PROGRESS))
        rules = layout.decode_rules(store.get(layout.RULES))

        self._accounts = accounts = Accounts(pending, publishes=track_locations)
        self._window = Retention(pending, progress, settings.window_days)
        self._homes = Homes(pending, accounts, settings, progress, self._signals.gazetteer)
        self._mentions = Mentions(
            pending,
            self._partition,
            progress,
            Audiences(pending, accounts, settings),
            keeps_blanks=not settings.window_days,
        )
        method = Method(settings, rules.model)
        self._propagation = Propagation(pending, accounts, self._partition, progress, method, tolerance_km)
        self._outbox = Outbox(self._partition)
        self._release = Release(self._propagation, progress, is_alone=partitions == 1)
        parts = pending, progress, accounts, self._window, self._homes, self._mentions, self._propagation
        self._intake = Intake(
            settings, *parts, self._outbox, rules, Withdrawals(pending, accounts, self._window), self._signals
        )
        self._backlog = Backlog(self._intake, self._partition, *parts, self._release)
        answerer = Answerer(self._propagation.last_rows, settings.uses, rules.areas)
        self._tagger = Tagger(pending, accounts, self._window, answerer, geotags or GeotagFormat())
        if old.format == 1:
            progress.now_ms, progress.survey_from = layout.NEVER_MS, layout.ACCOUNT
        if old.format < 3:
            progress.rehome_from, progress.refit = layout.ACCOUNT, True
            if rules.model is None:  # its estimates are those of an earlier shipped model
                progress.recheck_from = layout.FRIENDS
        if old.settings != settings:
            self._start_over(old.settings)

    @property
    def epoch(self) -> int:
        """The epoch of the newest sweep whose rules were adopted."""
        return self._intake.rules.epoch

    @property
    def is_calibrated(self) -> bool:
        return self._intake.rules.model is not None

    @property
    def geotags(self) -> GeotagFormat:
        return self._tagger.geotags

    @property
    def stats(self) -> Stats:
        homes = {source: self._progress.homes.get(source, 0) for source in HOME_SOURCES}
        progress, medians, dropped = self._progress, self._propagation.medians, copy(self._intake.dropped)
        now_ms = self._window.now_ms
        return Stats(progress.edges, progress.weak_ties, homes, medians, now_ms, progress.lapsed, dropped)

    @property
    def effort(self) -> int:
        """How much of the backlog has been done, in small medians.

        Unlike time, it is the same on every run.
        """
        return (
            self._propagation.medians
            + self._propagation.friends_read // _FRIENDS_PER_MEDIAN
            + self._backlog.aged * _EFFORT_PER_AGED
        )

    @property
    def graph_is_stale(self) -> bool:
        """Whether some homes or ties may be out of date."""
        return self._backlog.graph_is_stale

    @property
    def backlog(self) -> int:
        """How much work is left: the dirty marks, plus one for each job that may add more. 0 is settled."""
        return self._backlog.size

    def process(
        self,
        events: Sequence[Event] | Events = (),
        messages: Sequence[Message] = (),
        *,
        wall_ms: int,
        keep_working: Callable[[], bool] = lambda: True,
        tag: bool = True,
    ) -> Effects:
        """Apply a batch, work on the backlog while `keep_working` and memory allow, then `tag` its posts.

        An event's user, if it has one, must belong to this partition. `wall_ms` is the wall clock.
        """
        self._progress.version += 1
        self._intake.start_batch()
        for message in messages:
            self._receive(message, wall_ms)
        events = Events.of(events)
        entries = self._signals.entries_of(events.posts)
        self._intake.enter(events.posts, entries, events.notices, wall_ms)
        if self._homes.may_be_due:
            self._backlog.expire_profiles()
        while (job := self._backlog.next_job(wall_ms, is_quiet=not events)) and keep_working():
            job()
            if not self._make_room():
                break
        answers = self._tagger.tag(
            entries if tag else NONE, self._signals.codes, self._intake.rules.pruned_names
        )
        return self._flush(answers, wall_ms)

    def tag(self, posts: Posts, also: Notices | None = None) -> Answers:
        """The geotags of posts, from the state as it stands and `also` from some notices."""
        self._signals.forget_if_full()
        entries = self._signals.entries_of(posts)
        answers = self._tagger.tag(entries, self._signals.codes, self._intake.rules.pruned_names, also)
        self._accounts.discard()
        self._trim()
        return answers

    def geotag_of(self, account: layout.Account) -> bytes:
        """A user's geotag as JSON, from the state as it stands."""
        found = self._tagger.answerer.of_users(keys_of([account.id]).tolist(), [account])
        self._trim()
        return self.geotags.json(found)[0]

    def go_on_counting(self, dropped: Dropped) -> None:
        """Take over the counts of the engine that this one replaces."""
        self._intake.dropped = dropped

    def await_sweep(self) -> None:
        """Drop the dirty set, because a sweep will follow. Should none finish, every user is rechecked."""
        self._propagation.dirty.clear()
        self._progress.recheck_from = layout.FRIENDS

    def rehome_only(self, users: Iterable[int]) -> None:
        """Promise that the rules just adopted change the home or the GPS median of no other user."""
        self._backlog.to_rehome = sorted(users) if self._progress.rehome_from else None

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

    def _receive(self, message: Message, wall_ms: int) -> None:
        match message:
            case Update():
                if message.leaders:
                    clock.advance(self._progress, message.leaders)
                if message.erased:
                    self._release.note_erasure(wall_ms)
                if message.counts:
                    self._mentions.receive(counts_in(message), message.version)
                if message.users:
                    self._propagation.receive(*trajectories_in(message), message.version)
                if message.resend:
                    self._progress.recheck_from = layout.FRIENDS
            case AdoptRules() if message.epoch > self.epoch:
                self._adopt(message)
            case Correct() if message.epoch >= self.epoch:
                self._propagation.correct(*trajectories_in(message))

    def _adopt(self, message: AdoptRules) -> None:
        names, points = frozenset(message.pruned_names), frozenset(message.default_points)
        rules = layout.StoredRules(message.epoch, message.model, names, points, message.areas)
        if points != self._intake.rules.default_points:
            self._progress.rehome_from, self._progress.refit = layout.ACCOUNT, True
        if rules.areas != self._intake.rules.areas:
            self._tagger.answerer = self._tagger.answerer._replace(areas=rules.areas)
            self._progress.republish_from = layout.ACCOUNT if self._track_locations else None
        if rules.model != self._intake.rules.model:
            self._propagation.method = Method(self.settings, rules.model)
            self._progress.recheck_from = layout.FRIENDS
        if rules.pruned_names != self._intake.rules.pruned_names:
            self._progress.rehome_from = layout.ACCOUNT
        self._intake.rules = rules
        self._pending.writes[layout.RULES] = layout.encode(rules)

    def _flush(self, answers: Answers, wall_ms: int) -> Effects:
        batch = self._intake
        moved = [*self._homes.take_changed(), *self._propagation.take_relocated().tolist()]
        locations = self._tagger.changes([*moved, *batch.to_publish]) if self._track_locations else []
        if batch.has_erased:
            self._release.note_erasure(wall_ms)
            self._outbox.announce_erasure()
        self._release.close_batch(wall_ms)
        if self._window.is_on:
            self._accounts.clear_if(self._window.is_vacant)
            self._window.flush()
        self._accounts.flush()
        self._outbox.send_counts(self._mentions.take_sides())
        self._propagation.flush(self._outbox)
        self._pending.writes[layout.PROGRESS] = layout.encode(self._progress)
        messages = self._outbox.take(self._progress.version)
        self._trim()
        return Effects(self._pending.take(), messages, answers, locations, batch.has_erased)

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
