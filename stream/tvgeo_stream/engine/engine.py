"""The engine, which takes one partition's batch through each stage, and the options that it is made with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.method import Method
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import Source
from tvgeo_core.settings import DEFAULT_TOLERANCE_KM, Settings
from tvgeo_core.snapshot import Trajectories
from tvgeo_schemas.events import DAY_MS, Event, Post
from tvgeo_stream.engine.graph.audiences import Audiences
from tvgeo_stream.engine.graph.mentions import Mentions
from tvgeo_stream.engine.graph.propagation import Propagation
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
from tvgeo_stream.engine.users.ledger import Entries, Ledger
from tvgeo_stream.engine.users.posts import KeyedPosts
from tvgeo_stream.state import layout
from tvgeo_stream.state.manifest import claim, settings_for
from tvgeo_stream.state.partitioning import Partition
from tvgeo_stream.state.store import Store

_CLOCK_SKEW_MS = DAY_MS
"""How far past the wall clock a post may be dated and still be believed."""
_SLICE_RECORDS = 2048
_FRIENDS_PER_MEDIAN = 16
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


@dataclass(frozen=True)
class Stats:
    """A partition's totals, for summaries and metrics."""

    edges: int
    weak_ties: int
    homes: dict[Source, int]
    medians: int
    """How many medians this engine has run since it was made."""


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
        self._partition = Partition(partition, partitions)
        self._pending = pending = PendingWrites(store)

        places = gazetteer.digest if gazetteer else None
        old_settings = claim(
            store, pending.writes, settings, self._partition, places, change_settings=change_settings
        )
        self._progress = progress = layout.decode_progress(store.get(layout.PROGRESS))
        self._rules = layout.decode_rules(store.get(layout.RULES))

        self._accounts = accounts = Accounts(pending)
        self._homes = Homes(pending, accounts, settings, progress)
        self._mentions = Mentions(pending, self._partition, progress, Audiences(pending, accounts, settings))
        method = Method(settings, self._rules.model)
        self._propagation = Propagation(pending, accounts, self._partition, progress, method, tolerance_km)
        self._outbox = Outbox(self._partition)
        self._turned: list[int] = []
        """Users who got their first post in this batch, or lost their last."""
        self._tagger = Tagger(pending, accounts, self._propagation.last_rows, geotags or GeotagFormat())
        if old_settings != settings:
            self._start_over(old_settings)

    @property
    def epoch(self) -> int:
        """The epoch of the newest sweep whose rules were adopted."""
        return self._rules.epoch

    @property
    def is_calibrated(self) -> bool:
        return self._rules.model is not None

    @property
    def stats(self) -> Stats:
        sources = Source.PROVIDED, Source.GPS, Source.PROFILE
        homes = {source: self._progress.homes.get(source, 0) for source in sources}
        return Stats(self._progress.edges, self._progress.weak_ties, homes, self._propagation.medians)

    @property
    def effort(self) -> int:
        """How much propagation has been done, in small medians. Unlike time, it is the same on every run."""
        return self._propagation.medians + self._propagation.friends_read // _FRIENDS_PER_MEDIAN

    @property
    def graph_is_stale(self) -> bool:
        """Whether some homes or ties may be out of date. They are seen to before any propagation."""
        return self._homes.may_be_due or bool(self._progress.rehome_from or self._progress.retie_from)

    @property
    def backlog(self) -> int:
        """How much work is left: the dirty marks, plus one for each job that may add more. 0 is settled."""
        return len(self._propagation.dirty) + self.graph_is_stale + (self._progress.recheck_from is not None)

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
        for message in messages:
            self._receive(message)
        posts = KeyedPosts.of(
            [event for event in events if type(event) is Post], self._accounts, self._gazetteer
        )
        self._enter(posts, events, horizon_ms + _CLOCK_SKEW_MS)
        if self._homes.may_be_due:
            self._work()
        while self.backlog and keep_working():
            self._work()
            if not self._make_room():
                break
        return self._flush(self._tagger.tag(posts, self._rules.pruned_names))

    def tag(self, posts: Sequence[Post]) -> Tags:
        """The geotags of posts, from the state as it stands."""
        tags = self._tagger.tag(
            KeyedPosts.of(posts, self._accounts, self._gazetteer), self._rules.pruned_names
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
        self._progress.recheck_from = None

    def _start_over(self, old: Settings) -> None:
        """Derive everything again from the ledger, under new settings."""
        self._progress.rehome_from, self._progress.refit = layout.ACCOUNT, True
        self._progress.recheck_from = layout.FRIENDS
        self._outbox.ask_for_trajectories()
        if (old.evidence, old.max_mentioners) != (self.settings.evidence, self.settings.max_mentioners):
            self._progress.retie_from = layout.COUNTS

    def _receive(self, message: Message) -> None:
        match message:
            case Update():
                self._progress.now_ms = max(self._progress.now_ms, message.now_ms)
                if message.counts:
                    self._mentions.receive(counts_in(message), message.version)
                if message.users:
                    self._propagation.receive(*trajectories_in(message), message.version)
                if message.resend:
                    self._progress.recheck_from = layout.FRIENDS
            case AdoptRules() if message.epoch > self.epoch:
                self._adopt(layout.StoredRules(message.epoch, message.model, frozenset(message.pruned_names)))
            case Correct() if message.epoch >= self.epoch:
                self._propagation.correct(*trajectories_in(message))

    def _adopt(self, rules: layout.StoredRules) -> None:
        if rules.model != self._rules.model:
            self._propagation.method = Method(self.settings, rules.model)
            self._progress.recheck_from = layout.FRIENDS
        if rules.pruned_names != self._rules.pruned_names:
            self._progress.rehome_from = layout.ACCOUNT
        self._rules = rules
        self._pending.writes[layout.RULES] = layout.encode(rules)

    def _enter(self, posts: KeyedPosts, events: Sequence[Event], latest_ms: int) -> None:
        if (newest_ms := posts.newest_ms(latest_ms)) is not None and newest_ms > self._progress.now_ms:
            self._progress.now_ms = newest_ms
            self._outbox.send_clock()
        ledger = Ledger(self._pending, self._accounts)
        ledger.add_notices([event for event in events if not isinstance(event, Post)])
        ledger.add_posts(posts, latest_ms, self.settings.evidence == "all")
        self._derive(ledger.close())

    def _derive(self, entries: Entries) -> None:
        """Carry changes in the ledger through to homes and edges."""
        update_fixes(self._pending, entries, self.settings)
        taken_back = entries.reviewed | entries.withdrawn
        self._refresh_homes({user: entries.authors[user] for user in taken_back}, exact=True)
        self._refresh_homes(entries.authors)
        self._mentions.add(entries.made, entries.retracted)
        self._propagation.change_edges(self._mentions.take_ties(entries.authors))
        if self._track_locations:
            had_posts = entries.had_posts.items()
            self._turned += [user for user, had in had_posts if had != (entries.authors[user].posts > 0)]

    def _refresh_homes(self, accounts: dict[int, layout.Account], *, exact: bool = False) -> None:
        changed = self._homes.refresh(accounts, self._rules.pruned_names)
        self._propagation.change_homes(np.array(changed, np.int64), exact=exact)

    def _work(self) -> None:
        """Do one slice of the most urgent job: expiry, homes, ties, rechecks, or propagation."""
        progress = self._progress
        if self._homes.may_be_due:
            self._refresh_homes(self._homes.take_due(_SLICE_RECORDS))
        elif progress.rehome_from is not None:
            users, progress.rehome_from = self._pending.walk_users(progress.rehome_from, _SLICE_RECORDS)
            self._rehome(users)
            progress.refit &= progress.rehome_from is not None
        elif progress.retie_from is not None:
            keys, progress.retie_from = self._pending.walk(progress.retie_from, _SLICE_RECORDS)
            self._mentions.refresh(layout.pairs_in(keys))
            self._propagation.change_edges(self._mentions.take_ties({}))
        elif progress.recheck_from is not None and len(self._propagation.dirty) < _RECHECK_BACKLOG:
            users, progress.recheck_from = self._pending.walk_users(progress.recheck_from, _SLICE_RECORDS)
            self._propagation.recheck(self._partition.owned(np.array(users, np.int64)))
        else:
            self._propagation.work()

    def _rehome(self, users: list[int]) -> None:
        accounts = dict(zip(users, self._accounts.of(users), strict=True))
        if self._progress.refit:
            ledger = Ledger(self._pending, self._accounts)
            for user, account in accounts.items():
                if account.gps:
                    ledger.review(user, account)
            self._derive(ledger.close())
        self._refresh_homes(accounts)

    def _flush(self, tags: Tags) -> Effects:
        rehomed, relocated = self._homes.take_changed(), self._propagation.take_relocated()
        turned, self._turned = self._turned, []
        locations = self._tagger.changes(rehomed, relocated.tolist(), turned) if self._track_locations else []
        self._outbox.send_counts(self._mentions.take_sides())
        self._accounts.flush()
        self._propagation.flush(self._outbox)
        self._pending.writes[layout.PROGRESS] = layout.encode(self._progress)
        messages = self._outbox.take(self._progress.version, self._progress.now_ms)
        self._trim()
        return Effects(self._pending.take(), messages, tags, locations)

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


@dataclass(frozen=True)
class EngineOptions:
    """The user's choices that every runtime passes on to its engines."""

    settings: dict[str, Any] = field(default_factory=dict)
    """The method's settings that the user gave. The state's own stand in for the rest."""
    change_settings: bool = False
    """Whether they may differ from the state's, which is then recomputed."""
    gazetteer: Gazetteer | None = None
    """For a caller that ingests posts. It must be the one that the state was built with."""
    geotags: GeotagFormat = field(default_factory=GeotagFormat)
    tolerance_km: float = DEFAULT_TOLERANCE_KM

    def new_engine(
        self, store: Store, cache_mb: int, partition: int = 0, partitions: int = 1, *, publishes: bool = False
    ) -> Engine:
        """An engine on that store. One that `publishes` also reports each change of a user's location."""
        return Engine(
            store,
            settings_for(store, self.settings),
            partition=partition,
            partitions=partitions,
            gazetteer=self.gazetteer,
            geotags=self.geotags,
            tolerance_km=self.tolerance_km,
            cache_mb=cache_mb,
            track_locations=publishes,
            change_settings=self.change_settings,
        )
