"""What no option gives on real collections of one topic, with a fifth of the location fields hidden."""

import json
import lzma
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tvgeo
from benchmarks.figures import Figure
from tvgeo_batch.evaluation import NEAR_KM
from tvgeo_core.places.positions.locator import spot_at

SETS = "vaccine", "conferences", "ireland", "mexico", "spain"


def measure(data: Path | None, scratch: Path) -> Iterator[Figure]:
    if data is None:
        print("Skipped: needs real posts (--data).")
        return
    for label, options in ("No option", {}), ("The paper's method", {"evidence": "paper"}):
        trials = [_trial(data / "collections" / f"{name}.jsonl.xz", options) for name in SETS]
        errors_km, answered, districts = (np.concatenate(each) for each in zip(*trials, strict=True))
        given = errors_km[~np.isnan(errors_km)]
        detail = f"{len(given):,} of {len(errors_km):,}; {np.mean(given <= NEAR_KM):.1%} within {NEAR_KM} km"
        yield Figure(f"{label}: hidden users who get a city", 100 * len(given) / len(errors_km), "%", detail)
        yield Figure(f"{label}: posts with an answer", 100 * answered.mean(), "%")
        if len(districts):
            yield Figure(
                f"{label}: districts that are right", 100 * districts.mean(), "%", f"of {len(districts)}"
            )


def _trial(path: Path, options: dict[str, str]) -> tuple[list[float], list[bool], list[bool]]:
    """For each hidden user who had named a town, the error or NaN. Then whether each post has a geotag, and
    whether each district that was inferred for such a user is their town's.
    """
    with lzma.open(path) as lines:
        posts = list(map(json.loads, lines))
    hidden = [each for each in posts if zlib.crc32(each["user"].encode()) % 5 == 0]
    texts = {each["user"]: each.pop("profile") for each in hidden if each.get("profile")}
    tagged = tvgeo.tag(posts, **options)
    found = {each["user"]: each["geotag"] or {"lat": None} for each in tagged}
    towns = [(found[user], town) for user, text in texts.items() if (town := tvgeo.profile_home(text))]
    errors_km = [
        np.nan if at["lat"] is None else tvgeo.distance_km((at["lat"], at["lon"]), town) for at, town in towns
    ]
    codes = ((at.get("district_code"), spot_at(*town).area.district) for at, town in towns)
    return errors_km, [each["geotag"] is not None for each in tagged], [a == b for a, b in codes if a and b]
