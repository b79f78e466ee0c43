"""What a window does in a long stream: to the size of the state, the time per post, and users who move."""

import random
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.figures import Figure
from tvgeo_batch.synthetic import World
from tvgeo_batch.synthetic.timeline import START_MS
from tvgeo_core.arrays.kernels import Bools, Floats, Records
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.method.neighbourhoods import RIGHT_KM
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.records import LOCATION, Source
from tvgeo_files.posts import reading
from tvgeo_schemas.events import DAY_MS, DeletePost, Event, Post
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.state.store import Store

STEADY_WINDOW, EARLY, LATE = 14, 2, 8
"""In days, and then in windows."""
STEADY = {
    "paper": World(users=2000, days=LATE * STEADY_WINDOW, stay_days=28),
    "all": World(users=800, days=LATE * STEADY_WINDOW, stay_days=28, edges_per_user=0.5, contacts_per_user=8),
}
DELETED_SHARE, UNSEEN_SHARE = 0.02, 0.01

MOVE_WINDOW = 30
MOVING = World(users=800, days=300, move_share=0.25, home_share=0.5)
FAR_KM = 500
SOURCES = {"GPS": Source.GPS, "profile": Source.PROFILE, "the network": Source.NETWORK}


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    for evidence, world in STEADY.items():
        yield from steady(with_deletes(daily_posts(world, scratch)), evidence, scratch / evidence)
    yield from moves(daily_posts(MOVING, scratch), scratch)


def daily_posts(world: World, scratch: Path) -> list[list[Post]]:
    path = scratch / "tweets.jsonl"
    with path.open("wb") as file:
        file.writelines(world.tweets())
    days: defaultdict[int, list[Post]] = defaultdict(list)
    for batch in reading.read([str(path)]):
        for event in batch.events:
            if isinstance(event, Post) and event.time_ms:
                days[(event.time_ms - START_MS) // DAY_MS].append(event)
    path.unlink()
    return [days[day] for day in range(max(days) + 1)]


def with_deletes(days: list[list[Post]]) -> list[list[Event]]:
    """Add notices for some of the day before's posts, and for posts never seen, half of them by strangers."""
    rng = random.Random(0)

    def notices(posts: list[Post]) -> Iterator[DeletePost]:
        for post in rng.sample(posts, round(DELETED_SHARE * len(posts))):
            yield DeletePost(post.id, post.user)
        for post in rng.sample(posts, round(UNSEEN_SHARE * len(posts))):
            yield DeletePost(str(rng.getrandbits(60)), rng.choice([post.user, str(rng.getrandbits(50))]))

    return [[*today, *notices(before)] for before, today in zip([[], *days], days, strict=False)]


def opened(path: Path, **settings: Any) -> StateFolder:
    return StateFolder(path, EngineOptions(settings, gazetteer=Gazetteer.shipped()), create=True)


def steady(days: list[list[Event]], evidence: str, scratch: Path) -> Iterator[Figure]:
    """Three states take turns, a day at a time, so that a change in the machine's speed favours none.

    The early one starts last, and is in its second window while the others are in their eighth.
    """
    runs = {"late": (STEADY_WINDOW, LATE), "no window": (0, LATE), "early": (STEADY_WINDOW, EARLY)}
    us: defaultdict[str, list[float]] = defaultdict(list)
    with ExitStack() as stack:
        states = {
            name: stack.enter_context(opened(scratch / name, evidence=evidence, window_days=window))
            for name, (window, _) in runs.items()
        }
        for today in range(len(days)):
            for name, (_, windows) in runs.items():
                if (day := today - (LATE - windows) * STEADY_WINDOW) >= 0:
                    us[name].append(cpu_us_per_post(states[name], days[day]))
    yield from sizes(scratch, evidence)
    late, endless, early = (float(np.mean(us[name][-STEADY_WINDOW:])) for name in runs)
    detail = f"{late:.1f} µs in window {LATE}, {early:.1f} µs in window {EARLY}"
    yield Figure(f"CPU time per post, late against early, {evidence}", late / early, "×", detail, at_most=1.1)
    whole, whole_endless = (np.mean(us[name][STEADY_WINDOW:]) for name in ("late", "no window"))
    detail = f"{whole:.1f} µs against {whole_endless:.1f} µs; {late / endless:.2f}× in window {LATE} alone"
    name = f"CPU time per post from window 2 on, against no window, {evidence}"
    yield Figure(name, float(whole / whole_endless), "×", detail, at_most=1.3)


def cpu_us_per_post(state: StateFolder, events: list[Event]) -> float:
    started = time.process_time()
    state.ingest_and_settle(events)
    return 1e6 * (time.process_time() - started) / sum(isinstance(event, Post) for event in events)


def sizes(scratch: Path, evidence: str) -> Iterator[Figure]:
    late, early, endless = (weights(scratch / name) for name in ("late", "early", "no window"))
    for kind in late:
        detail = f"{late[kind]:,} against {early[kind]:,}; {endless[kind]:,} with no window"
        name = f"{kind} after {LATE} windows against {EARLY}, {evidence}"
        yield Figure(name, late[kind] / early[kind], "×", detail, at_most=1.25)


def weights(state: Path) -> dict[str, int]:
    """The size of a closed folder, and of its live records, which are what a compacted changelog holds."""
    on_disk = sum(path.stat().st_size for path in state.rglob("*") if path.is_file())
    with Store(state / "rocksdb") as store:
        lengths = [len(key) + len(value) for key, value in store.scan(b"")]
    return {"bytes on disk": on_disk, "live records": len(lengths), "bytes of live records": sum(lengths)}


def moves(days: list[list[Post]], scratch: Path) -> Iterator[Figure]:
    """Only those count who move far, and who were located in the old place on the eve of their move."""
    moved, truth = MOVING.moves(), np.sort(np.concatenate(list(MOVING.truth())), order="user")
    homes = truth[truth["user"].searchsorted(moved["user"])]
    old, new = (moved["from_lat"], moved["from_lon"]), (homes["lat"], homes["lon"])
    move_days = (moved["time_ms"] - START_MS) / DAY_MS
    for window in MOVE_WINDOW, 0:
        with opened(scratch / f"moves-{window}", window_days=window) as state:
            found = np.stack([locations_after(state, posts, moved) for posts in days])
        eve = found[move_days.astype(int) - 1, np.arange(len(moved))]
        counts = is_near(eve, *old) & (distances_km(*np.array([*old, *new])) > FAR_KM)
        waits = waits_days(np.stack([is_near(day, *new) for day in found]), move_days)
        for name, source in SOURCES.items():
            theirs = waits[counts & (eve["source"] == source)]
            median, most = np.quantile(theirs, [0.5, 0.9], method="higher")
            detail = f"{len(theirs)} movers; 90% within {most:.0f} days; {np.isinf(theirs).sum()} never"
            title = f"median time to follow a move, by {name}, window_days={window}"
            yield Figure(title, float(median), " days", detail)


def locations_after(state: StateFolder, posts: list[Post], users: Records) -> Records:
    state.ingest_and_settle(posts)
    known = {
        user: each
        for ids, found in state.snapshot().locations()
        for user, each in zip(ids, found, strict=True)
    }
    nowhere = np.zeros(1, LOCATION)[0]
    return np.array([known.get(str(user), nowhere) for user in users["user"].tolist()], LOCATION)


def is_near(found: Records, lat: Floats, lon: Floats) -> Bools:
    gaps_km = distances_km(*np.array([found["lat"], found["lon"], lat, lon]))
    near: Bools = (found["source"] != Source.NONE) & (gaps_km <= RIGHT_KM)
    return near


def waits_days(has_arrived: Bools, move_days: Floats) -> Floats:
    """From each move to the end of the first day on which it was followed, or infinity."""
    waits = np.arange(1, len(has_arrived) + 1)[:, None] - move_days
    return np.asarray(np.where(has_arrived & (waits > 0), waits, np.inf).min(axis=0))
