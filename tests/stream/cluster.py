"""Several partitions on real RocksDB, joined by a network that delays, reorders and repeats messages."""

import itertools
import json
import random

import numpy as np

from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import unlocated
from tvgeo_core.method.steps import supersteps
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import Post
from tvgeo_stream.engine import Engine
from tvgeo_stream.engine.snapshot import StateSnapshot
from tvgeo_stream.rules import clock
from tvgeo_stream.state.store import Memory, Store

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
START_MS = 1_400_000_000_000
WALL_CLOCK_MS = START_MS + 1000 * DAY_MS

BERLIN, PARIS, SYDNEY = (52.5, 13.4), (48.85, 2.35), (-33.87, 151.2)

EVERY_GUESS = GeotagFormat(min_confidence=0)

_ids = itertools.count(1)


def post(user, *mentions, day=0.0, **fields):
    fields.setdefault("id", str(next(_ids)))
    return Post(user=user, mentions=mentions, time_ms=START_MS + int(day * DAY_MS), **fields)


def talk(a, b, times=1):
    return [post(*pair) for pair in [(a, b), (b, a)] * times]


def tick(day):
    """Posts by enough authors to move the clock to that day."""
    return [post(f"clock{number}", day=day) for number in range(clock.AUTHORS)]


def visits(user, position, count=3, day=0.0):
    return [post(user, day=day + i, fix=position) for i in range(count)]


class Cluster:
    """With `chaos`, a random source, it also crashes partitions and cuts their work short."""

    def __init__(self, folder, partitions=1, settings=None, chaos=None, **options):
        self.settings = settings or Settings()
        self.chaos, self.wall_clock_ms = chaos, WALL_CLOCK_MS
        self.options = {"tolerance_km": 0, "track_locations": True, "geotags": EVERY_GUESS} | options
        memory = Memory(64, partitions)
        self.stores = [Store(folder / str(index), memory=memory) for index in range(partitions)]
        self.restart()
        self.inboxes = [[] for _ in self.stores]
        self.published = {}
        """What a consumer of the locations topic would hold."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for store in self.stores:
            store.close()

    def restart(self, settings=None, **options):
        self.settings = settings or self.settings
        self.engines = [self.new_engine(index, **options) for index in range(len(self.stores))]
        self.options |= options

    def feed(self, events, work=None):
        """Give each partition its events, and return the posts' geotags by post id."""
        owners = partition_of(keys_of([event.user for event in events]), len(self.stores)).tolist()
        geotags = {}
        for index in range(len(self.stores)):
            theirs = [
                event for event, owner in zip(events, owners, strict=True) if owner == index or not event.user
            ]
            effects = self._turn(index, theirs, work)
            ids = [event.id for event in theirs if isinstance(event, Post)]
            geotags |= dict(zip(ids, map(json.loads, effects.answers.geotags.json()), strict=True))
        return geotags

    def run(self, events):
        geotags = self.feed(events)
        self.settle()
        return geotags

    def geotag(self, probe):
        return self.run([probe])[probe.id]

    def deliver(self, messages):
        for index, message in messages:
            self.inboxes[index].append(message)

    def settle(self):
        while busy := [i for i, engine in enumerate(self.engines) if engine.backlog or self.inboxes[i]]:
            self._turn(self.chaos.choice(busy) if self.chaos else busy[0], [], None)

    def snapshot(self):
        return StateSnapshot(self.stores)

    def ties(self, snapshot=None):
        """{(lower key, higher key): weight}, weak ties too."""
        chunks = (snapshot or self.snapshot()).edges()
        ties = {(a, b): weight for chunk in chunks for a, b, weight in chunk.tolist()}
        assert snapshot or len(ties) == sum(each.stats.edges + each.stats.weak_ties for each in self.engines)
        return ties

    def records(self, kind):
        return {key: value for store in self.stores for key, value in store.scan(kind)}

    def edges(self):
        snapshot = self.snapshot()
        edges = np.concatenate([np.empty(0, EDGE), *snapshot.edges()])
        edges = edges[edges["weight"] > 0]
        pairs = zip(
            snapshot.ids_of(edges["user_a"].copy()), snapshot.ids_of(edges["user_b"].copy()), strict=True
        )
        assert len(edges) == sum(engine.stats.edges for engine in self.engines)
        return {
            tuple(sorted(pair)): weight for pair, weight in zip(pairs, edges["weight"].tolist(), strict=True)
        }

    def locations(self):
        """{user: (lat, lon, source)}, unrounded."""
        return {
            user: (lat, lon, Source(source).name.lower())
            for users, found in self.snapshot().locations()
            for user, (lat, lon, source, *_) in zip(users, found.tolist(), strict=True)
            if source
        }

    def homes(self):
        homes = {
            user: found for user, found in self.locations().items() if found[2] not in ("network", "bio")
        }
        assert len(homes) == sum(sum(engine.stats.homes.values()) for engine in self.engines)
        return homes

    def stored_and_swept(self):
        """Every trajectory as the engines hold it, and as supersteps from scratch give it."""
        snapshot = self.snapshot()
        graph = Graph.from_edges(np.concatenate([np.empty(0, EDGE), *snapshot.edges()]))
        homes = np.concatenate([np.empty(0, HOME), *snapshot.homes(snapshot.rules.pruned_names)])
        method = Method(snapshot.settings, snapshot.rules.model)
        swept = np.stack(
            [rows.copy() for rows in supersteps(graph, method, homes, clues=snapshot.clues())], axis=1
        )
        stored = unlocated(*swept.shape[:2])
        for chunk in snapshot.trajectories():
            at = graph.index_of(chunk.users)
            assert (at >= 0).all(), "a user with no edge has a trajectory"
            stored[at] = chunk.rows
        return stored, swept

    def assert_equals_sweep(self):
        np.testing.assert_array_equal(*self.stored_and_swept())

    def new_engine(self, index, **options):
        options = self.options | options
        return Engine(
            self.stores[index], self.settings, partition=index, partitions=len(self.stores), **options
        )

    def _turn(self, index, events, work):
        messages = self._collect(index)
        while True:
            slices = work if work is not None else self.chaos.choice([0, 1, 3, 99]) if self.chaos else 10**9
            left = itertools.count(slices, -1)
            effects = self.engines[index].process(
                events, messages, wall_ms=self.wall_clock_ms, keep_working=lambda left=left: next(left) > 0
            )
            if not self._by_chance(0.05):
                break
            self.engines[index] = self.new_engine(index)  # it crashed before its commit
        self.stores[index].write(effects.writes)
        self.deliver(effects.messages)
        for user, geotag in effects.locations:
            self.published.pop(user, None)
            if geotag:
                self.published[user] = json.loads(geotag)
        if self._by_chance(0.05):
            self.engines[index] = self.new_engine(index)
        return effects

    def _collect(self, index):
        inbox = self.inboxes[index]
        is_unruly = self.chaos and not self.settings.window_days  # a window needs Kafka's order
        if is_unruly:
            self.chaos.shuffle(inbox)
        count = self.chaos.randint(0, len(inbox)) if self.chaos else len(inbox)
        messages = inbox[:count]
        inbox[:count] = [message for message in messages if is_unruly and self._by_chance(0.1)]
        return messages

    def _by_chance(self, probability):
        return self.chaos is not None and self.chaos.random() < probability


def scattered(rng: random.Random):
    """A position near one of a few cities, two of which are within γ of each other."""
    lat, lon = rng.choice([BERLIN, BERLIN, (52.1, 12.6), PARIS, (-16.8, 179.95)])
    return lat + rng.gauss(0, 0.1), (lon + rng.gauss(0, 0.1) + 180) % 360 - 180
