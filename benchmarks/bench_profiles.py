"""Profile matching: its accuracy, its speed, and the start-up of `tvgeo place`."""

import json
import lzma
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, best_seconds
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.places.cities import Cities
from tvgeo_core.places.gazetteer import Gazetteer

_RIGHT_KM = 100


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("profiles: accuracy and matching speed need --data; skipped")
    else:
        yield from _accuracy(data / "profiles" / "profile-vs-gps.jsonl")
        yield from _area_accuracy(data / "profiles" / "profile-vs-gps.jsonl")
        yield from _matching(data / "tweets" / "sample-stream.jsonl.xz")
    yield _coded()
    yield _start()


def _accuracy(path: Path) -> Iterator[Figure]:
    match = Gazetteer.shipped().match
    rows = [json.loads(line) for line in path.read_bytes().splitlines()]
    pairs = [
        (row["lat"], row["lon"], place.lat, place.lon) for row in rows if (place := match(row["profile"]))
    ]
    right = int((distances_km(*np.array(pairs).T.copy()) <= _RIGHT_KM).sum())
    for name, total, target in ("those matched", len(pairs), 85), ("all", len(rows), 50):
        detail = f"{right:,} of {total:,} within {_RIGHT_KM} km of the user's fix"
        yield Figure(f"profiles right, of {name}", 100 * right / total, "%", detail, at_least=target)


def _area_accuracy(path: Path) -> Iterator[Figure]:
    area, cities = Gazetteer.shipped().area, Cities.load()
    countries, regions = [], []
    for row in map(json.loads, path.read_bytes().splitlines()):
        if found := area(row["profile"]):
            city = cities.nearest_to_one(row["lat"], row["lon"])
            countries.append(found.country == cities.country[city])
            if found.region:
                regions.append(countries[-1] and found.region == cities.region[city])
    for name, marks in ("country", countries), ("region", regions):
        detail = f"{sum(marks):,} of {len(marks):,} texts that name no town"
        yield Figure(
            f"profiles with the {name} of the user's fix", 100 * sum(marks) / len(marks), "%", detail
        )


def _coded() -> Figure:
    cities = Cities.load()
    people = np.where(cities.city == np.arange(len(cities)), cities.population, 0)
    share = people[cities.region_code.astype(bool)].sum() / people.sum()
    return Figure("people whose region has an ISO code", 100 * share, "%", "of those in the table of cities")


def _matching(path: Path) -> Iterator[Figure]:
    with lzma.open(path) as file:
        tweets = map(json.loads, filter(bytes.strip, file))
        texts = [tweet["user"].get("location") or "" for tweet in tweets if "user" in tweet]
    gazetteer = Gazetteer.shipped()
    for name, read in ("a town", gazetteer.match), ("only a region or country", gazetteer.area):
        found = sum(read(text) is not None for text in texts)
        yield Figure(
            f"posts whose profile names {name}", 100 * found / len(texts), "%", f"{found:,} of {len(texts):,}"
        )
    for name, chosen in ("per post", texts), ("per new text", list(dict.fromkeys(texts))):
        seconds = min(_seconds_to_match(chosen) for _ in range(3))
        detail = f"{len(chosen):,} texts of the sample stream, starting with an empty cache"
        yield Figure(f"profile matching, {name}", seconds / len(chosen) * 1e6, " µs", detail)


def _seconds_to_match(texts: list[str]) -> float:
    match = Gazetteer().match
    return best_seconds(lambda: list(map(match, texts)), rounds=1, clock=time.process_time)[0]


def _start() -> Figure:
    command = [sys.executable, "-m", "tvgeo", "place"]
    (seconds,) = best_seconds(
        lambda: subprocess.run(command, input=b"Oslo\n", capture_output=True, check=True)
    )
    return Figure("tvgeo place, start to finish", seconds, " s", "one line; includes loading", at_most=1)
