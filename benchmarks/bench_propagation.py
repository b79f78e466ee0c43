"""Delta propagation: its drift, the cost of one edge beside a sweep, and latency around a huge user."""

import random
import time
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure
from benchmarks.replay import conversations, in_batches, pairs_in, post, provided
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_batch.sweep.table_snapshot import TableSnapshot
from tvgeo_batch.synthetic import World
from tvgeo_core.arrays.kernels import Floats, Records
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import Event, ProvideHome
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder

HUB, HUB_FRIENDS = 1, 100_000


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data:
        for share in (0.2, 0.9):
            yield drift(data / "brightkite", share, scratch / f"brightkite-{share}")
    else:
        print("Drift on Brightkite needs --data.")

    world = World(users=1_000_000)
    users = np.concatenate([chunk["user"] for chunk in world.truth()]).tolist()
    rng = random.Random(0)
    with StateFolder(scratch / "million", EngineOptions({"evidence": "paper"}), create=True) as state:
        for batch in in_batches(
            chain(provided(world.homes()), conversations(pairs_in(world.edges()))), 20_000
        ):
            state.ingest_for_sweep(batch)
        swept(state)
        yield one_edge(state, users, rng)
        yield burst(state, users, rng)


def drift(folder: Path, share: float, scratch: Path) -> Figure:
    """Replay Brightkite in random order, homes included, at the default tolerance."""
    tables, rng = TableSnapshot(folder / "edges.tsv", folder / "homes.tsv", Settings()), random.Random(0)
    homes = [home for home in provided(tables.homes(frozenset())) if rng.random() < share]
    events: list[Event] = [*homes, *conversations(pairs_in(tables.edges()))]
    rng.shuffle(events)
    with StateFolder(scratch, EngineOptions({"evidence": "paper"}), create=True) as state:
        for batch in in_batches(events, 1000):
            state.ingest_and_settle(batch)
        streamed, medians = locations(state), state.engine.stats.medians / state.engine.stats.edges
        swept(state)
        exact = locations(state)

    inferred = (streamed["step"] > 0) | (exact["step"] > 0)
    gaps_km = distances_km(streamed["lat"], streamed["lon"], exact["lat"], exact["lon"])[inferred]
    detail = f"of {len(gaps_km):,} users that either one inferred; {medians:.0f} medians per edge"
    name = f"within 5 km of the sweep, Brightkite with {share:.0%} of its homes"
    return Figure(name, 100 * float(np.mean(gaps_km <= 5)), "%", detail, at_least=99.5)


def one_edge(state: StateFolder, users: list[int], rng: random.Random) -> Figure:
    started = time.perf_counter()
    swept(state)
    sweep_s = time.perf_counter() - started
    seconds = []
    for _ in range(1000):
        posts = list(conversations([(rng.choice(users), rng.choice(users))]))
        started = time.perf_counter()
        state.ingest_and_settle(posts)
        seconds.append(time.perf_counter() - started)
    median_s, p99_s = np.percentile(seconds, [50, 99])
    detail = (
        f"{median_s * 1000:.2f} ms against {sweep_s:.1f} s; "
        f"p99 {p99_s * 1000:.1f} ms, or {sweep_s / p99_s:,.0f}×; {state.engine.stats.edges:,} edges"
    )
    return Figure("one new edge settled, beside a sweep of 1M users", sweep_s / median_s, "×", detail, 1000)


def burst(state: StateFolder, users: list[int], rng: random.Random) -> Figure:
    """Half of all posts turn to a user with 100,000 friends, who gains more and whose home keeps moving."""
    friends = rng.sample(users, HUB_FRIENDS)

    def ordinary(posts: int) -> list[Event]:
        """One post in eight is answered."""
        answered = conversations((rng.choice(users), rng.choice(users)) for _ in range(posts // 16))
        return [*answered, *(post(rng.choice(users), rng.choice(users)) for _ in range(posts * 7 // 8))]

    def around_hub() -> list[Event]:
        home = rng.choice([None, (rng.uniform(-50, 60), rng.uniform(-120, 120))])
        old_and_new = [*rng.sample(friends, 25), *rng.sample(users, 25)]
        mentions = [post(user, HUB) for user in rng.sample(users, 400)]
        return [ProvideHome(str(HUB), home), *conversations((HUB, user) for user in old_and_new), *mentions]

    normal_s = latencies(state, [ordinary(1000) for _ in range(300)])
    for batch in in_batches(conversations((HUB, friend) for friend in friends), 20_000):
        state.ingest_and_settle(batch)
    burst_s = latencies(state, [ordinary(500) + around_hub() for _ in range(300)])
    normal, during = np.percentile(normal_s, 99), np.percentile(burst_s, 99)
    detail = f"{during * 1000:.0f} ms against {normal * 1000:.0f} ms, in batches of 1,000 posts"
    return Figure(
        "p99 tagging latency in a burst around 100,000 friends", during / normal, "×", detail, at_most=3
    )


def latencies(state: StateFolder, batches: list[list[Event]]) -> Floats:
    times = [time.perf_counter()]
    for batch in batches:
        state.ingest(batch)
        times.append(time.perf_counter())
    state.settle()
    return np.diff(times)


def swept(state: StateFolder) -> None:
    state.adopt(sweep(snapshot := state.snapshot(), state.scratch, calibrate=False), snapshot)


def locations(state: StateFolder) -> Records:
    return np.concatenate([found for _, found in state.snapshot().locations()])
