"""What bios and links give on real collections whose location fields are hidden, and what they cost."""

import json
import lzma
import subprocess
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tvgeo
from benchmarks.bench_collections import SETS
from benchmarks.figures import Figure
from tvgeo_batch.evaluation import NEAR_KM
from tvgeo_batch.evaluation.scores import bins_of, expected_calibration_error
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.positions.locator import spot_at

SURE = 0.8
_LEVELS = {"country": "country_confidence", "region": "region_confidence", "city": "confidence"}


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("Skipped: needs real posts (--data).")
        return
    sets = {name: _posts(data / "collections" / f"{name}.jsonl.xz") for name in SETS}
    for label, every in ("a fifth hidden", 5), ("all hidden", 1):
        judged = {name: list(_judged(posts, every)) for name, posts in sets.items()}
        judged["pooled"] = [each for answers in judged.values() for each in answers]
        for name, answers in judged.items():
            for level in _LEVELS:
                confidence, right = np.array([each[1:] for each in answers if each[0] == level]).T
                error = expected_calibration_error(bins_of(confidence, right))
                detail = f"{right[confidence >= SURE].mean():.0%} right; calibration error {error:.3f}"
                yield Figure(f"{name}, {label}: {level}", 100 * np.mean(confidence >= SURE), "%", detail)
    for name, posts in sets.items():
        without = [{key: each[key] for key in each.keys() - {"bio", "link"}} for each in posts]
        yield Figure(f"{name}: time with bios", _seconds(posts, scratch) / _seconds(without, scratch), "×")


def _posts(path: Path) -> list[dict]:
    with lzma.open(path) as lines:
        return list(map(json.loads, lines))


def _judged(posts: list[dict], every: int) -> Iterator[tuple[str, float, bool]]:
    """For each level that a hidden field names, the answer's confidence or NaN, and whether it is right."""
    hidden = (each for each in posts if zlib.crc32(each["user"].encode()) % every == 0)
    texts = {each["user"]: each["profile"] for each in hidden if each.get("profile")}
    shown = [each | {"profile": None} if each["user"] in texts else each for each in posts]
    found = {each["user"]: each["geotag"] or {} for each in tvgeo.tag(shown, min_confidence=0)}
    for user, text in texts.items():
        town, at = Gazetteer.shipped().match(text), found[user]
        area = spot_at(*town[1:]).area if town else Gazetteer.shipped().area(text)
        right = {"country": at.get("country") == area.country} if area else {}
        if area and area.region:
            right["region"] = (at.get("country"), at.get("region")) == area[:2]
        if town:
            km = np.inf if at.get("lat") is None else tvgeo.distance_km((at["lat"], at["lon"]), town[1:])
            right["city"] = km <= NEAR_KM
        yield from ((level, at.get(_LEVELS[level]) or np.nan, each) for level, each in right.items())


def _seconds(posts: list[dict], scratch: Path) -> float:
    """The best of three runs of the command."""
    (path := scratch / "posts.jsonl").write_text("".join(json.dumps(each) + "\n" for each in posts))
    command, times = [sys.executable, "-m", "tvgeo", "tag", path, "-o", scratch / "tagged.jsonl"], []
    for _ in range(3):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return min(times)
