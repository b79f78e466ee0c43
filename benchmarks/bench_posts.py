"""Accuracy on real posts, from what `tvgeo tag` writes under each kind of evidence."""

import csv
import json
import subprocess
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.bench_ingest import unpacked
from benchmarks.figures import Figure
from tvgeo_batch.evaluation import NEAR_KM
from tvgeo_batch.evaluation.scores import bins_of, expected_calibration_error
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.geometry.geodesy import distances_km

Geotag = dict[str, Any]
LIKELY, SURE = 0.7, 0.8


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("Skipped: needs real posts (--data).")
        return
    yield from _geotext(data / "geotext", scratch)
    for name in "sample-stream", "pheme-threads":
        yield from _tweets(name, unpacked(data / "tweets" / f"{name}.jsonl.xz", scratch), scratch)


def _geotext(folder: Path, scratch: Path) -> Iterator[Figure]:
    with (folder / "homes.csv").open() as file:
        header, *rows = csv.reader(file)
    hidden = set((folder / "test-users.txt").read_text().split())
    with (scratch / "homes.csv").open("w") as file:
        csv.writer(file).writerows([header, *(row for row in rows if row[0] not in hidden)])
    homes = {user: (float(lat), float(lon)) for user, lat, lon in rows if user in hidden}
    table = AreaTable.load()
    states = table.region_name[areas := table.at(*np.array(list(homes.values())).T)]
    for evidence in "paper", "all":
        found = dict(
            _tag(folder / "posts.jsonl.xz", evidence, scratch, "--homes", str(scratch / "homes.csv"))
        )
        yield from _city_figures(f"GeoText, {evidence}", found, homes)
        regions = [found.get(user, {}) for user in homes]
        right = np.array([each.get("region") for each in regions]) == states
        yield Figure(f"GeoText, {evidence}, test users in the right state", 100 * right.mean(), "%")
    yield from _calibration("GeoText, all, states", regions, "region_confidence", right, SURE)
    right = np.array([each.get("district_code") for each in regions]) == table.district_code[areas]
    yield from _calibration("GeoText, all, counties", regions, "district_confidence", right, LIKELY)


def _tweets(name: str, source: Path, scratch: Path) -> Iterator[Figure]:
    tagged = _tag(source, "all", scratch)
    sure = sum(bool(each) and (each["country_confidence"] or 1) >= SURE for _, each in tagged)
    yield Figure(
        f"{name}, posts with a country that is stated or at {SURE} or more", 100 * sure / len(tagged), "%"
    )

    stated = {
        user: each for user, each in tagged if _is_hidden(user) and each.get("source") in ("profile", "place")
    }
    homes = {user: (each["lat"], each["lon"]) for user, each in stated.items() if each["level"] == "city"}
    with source.open() as lines, (scratch / "hidden").open("w") as file:
        file.writelines(json.dumps(_without_places(json.loads(line))) + "\n" for line in lines)
    for evidence in "paper", "all":
        found = dict(_tag(scratch / "hidden", evidence, scratch))
        yield from _city_figures(f"{name}, a tenth hidden, {evidence}", found, homes)
    right = np.array([found[user].get("country") == each["country"] for user, each in stated.items()])
    yield from _calibration(
        f"{name}, countries", [found[user] for user in stated], "country_confidence", right, SURE
    )


def _is_hidden(user: str) -> bool:
    return zlib.crc32(user.encode()) % 10 == 0


def _without_places(tweet: dict[str, Any]) -> dict[str, Any]:
    if "user" in tweet and _is_hidden(tweet["user"]["id_str"]):
        tweet["user"]["location"] = tweet["place"] = tweet["geo"] = tweet["coordinates"] = None
    return tweet


def _tag(source: Path, evidence: str, scratch: Path, *flags: str) -> list[tuple[str, Geotag]]:
    """Each post's author and geotag, which is empty if there is none."""
    command = [sys.executable, "-m", "tvgeo", "tag", str(source), "--evidence", evidence, *flags]
    command += "--min-confidence", "0"
    subprocess.run([*command, "-o", str(scratch / "tagged")], check=True, capture_output=True)
    with (scratch / "tagged").open() as lines:
        posts = (post for post in map(json.loads, lines) if "user" in post)
        return [(_author(post["user"]), post["geotag"] or {}) for post in posts]


def _author(user: Any) -> str:
    return str(user["id_str"] if isinstance(user, dict) else user)


def _city_figures(
    name: str, found: dict[str, Geotag], homes: dict[str, tuple[float, float]]
) -> Iterator[Figure]:
    geotags = [found.get(user, {}) for user in homes]
    estimates = np.array([(each.get("lat"), each.get("lon")) for each in geotags], float)
    located = ~np.isnan(estimates[:, 0])
    km = np.full(len(homes), np.inf)
    km[located] = distances_km(*estimates[located].T, *np.array(list(homes.values()))[located].T)
    detail = f"{located.mean():.1%} of {len(homes):,} have a city"
    detail += f", at a median of {np.median(km[located]):,.0f} km" if located.any() else ""
    yield Figure(f"{name}, test users within {NEAR_KM} km", 100 * (km <= NEAR_KM).mean(), "%", detail)
    yield from _calibration(name, geotags, "confidence", km <= NEAR_KM, LIKELY)


def _calibration(
    name: str, geotags: list[Geotag], key: str, right: np.ndarray, bar: float
) -> Iterator[Figure]:
    confidence = np.array([each.get(key) for each in geotags], float)
    given, high = ~np.isnan(confidence), confidence >= bar
    if high.any():
        detail = (
            f"{given.sum():,} of {len(given):,} have one, and {right[given].mean():.1%} are right; "
            f"{high.sum():,} are at {bar} or more, and {right[high].mean():.1%} are right"
        )
        gap = expected_calibration_error(bins_of(confidence, right)) or 0
        yield Figure(f"{name}, calibration error", 100 * gap, " points", detail)
