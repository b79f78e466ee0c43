"""Profile matching: its accuracy, its speed, and the start-up of `tvgeo place`."""

import json
import lzma
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.figures import Figure, best_seconds
from tvgeo_core.geometry.geodesy import distances_km
from tvgeo_core.places.areas import Area, country_name, region_code
from tvgeo_core.places.atlas import flat_km
from tvgeo_core.places.cities import Cities
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import Settlements
from tvgeo_core.places.spelling import key_of

_RIGHT_KM, _TOWN_KM = 100, 35
_DRAWN = 5000
_DRAWS = {
    "of 500 people or more": (500, "", False),
    "of 15,000 people or more": (15_000, "", False),
    "in the US, of 500 people or more": (500, "US", False),
    "of 500 people or more that have no namesake": (500, "", True),
}


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("profiles: accuracy and matching speed need --data; skipped")
    else:
        yield from _accuracy(data / "profiles" / "profile-vs-gps.jsonl")
        yield from _area_accuracy(data / "profiles" / "profile-vs-gps.jsonl")
        yield from _matching(data / "tweets" / "sample-stream.jsonl.xz")
    for name, draw in _DRAWS.items():
        yield from _addresses(name, drawn_towns(*draw, np.random.default_rng()))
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
    area = Gazetteer.shipped().area
    countries, regions = [], []
    for row in map(json.loads, path.read_bytes().splitlines()):
        if found := area(row["profile"]):
            true = spot_at(row["lat"], row["lon"]).area
            countries.append(found.country == true.country)
            if found.region:
                regions.append(countries[-1] and found.region == true.region)
    for name, marks in ("country", countries), ("region", regions):
        detail = f"{sum(marks):,} of {len(marks):,} texts that name no town"
        yield Figure(
            f"profiles with the {name} of the user's fix", 100 * sum(marks) / len(marks), "%", detail
        )


class Drawn(NamedTuple):
    """A town, written "Town, ST" in the US and "Town, Country" elsewhere."""

    text: str
    stated: Area
    region: str
    lat: float
    lon: float
    has_namesake: bool
    """Whether the same text is that of another town of 500 people, which no matcher can tell from it."""


def drawn_towns(least_people: int, country: str, only_sole: bool, random: np.random.Generator) -> list[Drawn]:
    """Towns drawn evenly from GeoNames, in one country or, if that is empty, in all.

    `only_sole` leaves out those that have a namesake.
    """
    towns, areas = Settlements.load(), list(map(AreaNumbers.load().area, range(len(AreaNumbers.load()))))
    stated = {
        town: Area("US", area.region)
        if (area := areas[towns.area[town]]).country == "US"
        else Area(area.country)
        for town in np.flatnonzero(towns.population >= 500).tolist()
    }
    uses = Counter((key_of(towns.name(town)), area) for town, area in stated.items())
    pool = [
        town
        for town, area in stated.items()
        if towns.population[town] >= least_people
        and country in ("", area.country)
        and not (only_sole and uses[key_of(towns.name(town)), area] > 1)
    ]
    drawn = []
    for town in random.choice(pool, _DRAWN, replace=False).tolist():
        name, area = towns.name(town), stated[town]
        state = region_code(area.country, area.region)
        text = f"{name}, {state[3:] if state else country_name(area.country)}"
        region, has_namesake = areas[towns.area[town]].region, uses[key_of(name), area] > 1
        drawn.append(Drawn(text, area, region, towns.lat[town], towns.lon[town], has_namesake))
    return drawn


def _addresses(name: str, drawn: list[Drawn]) -> Iterator[Figure]:
    gazetteer = Gazetteer.shipped()
    outside, misplaced, unmatched = [], [], []
    for town in drawn:
        place = gazetteer.match(town.text)
        area = spot_at(place.lat, place.lon).area if place else gazetteer.area(town.text)
        if area and not (town.stated.holds(area) or area.holds(town.stated)):
            outside.append(town)
        if place is None:
            unmatched.append(town)
        elif flat_km(place.lat, place.lon, town.lat, town.lon) > _TOWN_KM:
            misplaced.append(town)
    outcomes = {
        "outside the stated area": outside,
        f"over {_TOWN_KM} km off": misplaced,
        "with no town": unmatched,
    }
    for outcome, towns in outcomes.items():
        detail = f"of {_DRAWN:,}; {sum(town.has_namesake for town in towns)} have a namesake in that area"
        yield Figure(f"towns {name}, {outcome}", len(towns), "", detail)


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
        yield Figure(
            f"reading a profile for its town and area, {name}", seconds / len(chosen) * 1e6, " µs", detail
        )


def _seconds_to_match(texts: list[str]) -> float:
    gazetteer = Gazetteer()

    def read(text: str) -> object:
        return gazetteer.match(text) or (gazetteer.area(text), gazetteer.ambiguous_name(text))

    return best_seconds(lambda: list(map(read, texts)), rounds=1, clock=time.process_time)[0]


def _start() -> Figure:
    command = [sys.executable, "-m", "tvgeo", "place"]
    (seconds,) = best_seconds(
        lambda: subprocess.run(command, input=b"Oslo\n", capture_output=True, check=True)
    )
    return Figure("tvgeo place, start to finish", seconds, " s", "one line; includes loading", at_most=0.6)
