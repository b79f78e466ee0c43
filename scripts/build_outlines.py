"""Rebuilds the report's country outlines: `python -m scripts.build_outlines`.

The outlines are Natural Earth's 1:50m countries (public domain).

`outlines.json` is a list of rings. Each is flat pairs of longitude and latitude, in hundredths of a degree,
the first pair absolute and the others as differences. A ring that crosses the antimeridian runs on past it.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from scripts.pinned import npm_file
from tvgeo_core.arrays.kernels import Floats

FOLDER = Path(__file__).parents[1] / "batch/tvgeo_batch/report"
TOLERANCE_DEGREES = 0.08
MIN_SPAN_DEGREES = 0.25


def main() -> None:
    topology = json.loads(npm_file("world-atlas", "countries-50m.json").read_bytes())
    rings = [_encoded(ring) for ring in _rings(topology) if np.ptp(ring, axis=0).max() >= MIN_SPAN_DEGREES]
    lines = ",\n".join(json.dumps(ring, separators=(",", ":")) for ring in rings)
    (FOLDER / "outlines.json").write_text(f"[\n{lines}\n]\n")


def _rings(topology: dict[str, Any]) -> Iterator[Floats]:
    """Arcs are simplified before they are joined, so that neighbours keep a common border."""
    scale, offset = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [_simplified(_unwrapped(np.cumsum(arc, axis=0) * scale + offset)) for arc in topology["arcs"]]
    for country in topology["objects"]["countries"]["geometries"]:
        if country["properties"]["name"] == "Antarctica":
            continue
        for outer, *_holes in country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]:
            parts = [arcs[index] if index >= 0 else arcs[~index][::-1] for index in outer]
            ring = _unwrapped(np.concatenate([part[:-1] for part in parts]))
            if len(ring) >= 3:
                yield ring


def _unwrapped(points: Floats) -> Floats:
    return np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])


def _simplified(points: Floats) -> Floats:
    """Douglas and Peucker's algorithm."""
    if len(points) <= 2:
        return points
    chord, offsets = points[-1] - points[0], points - points[0]
    along = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
    gaps = np.linalg.norm(offsets - np.outer(along, chord), axis=1)
    farthest = int(gaps.argmax())
    if gaps[farthest] <= TOLERANCE_DEGREES:
        return points[[0, -1]]
    return np.concatenate([_simplified(points[: farthest + 1])[:-1], _simplified(points[farthest:])])


def _encoded(ring: Floats) -> list[int]:
    hundredths = np.rint(ring * 100).astype(int)
    return [int(each) for each in np.diff(hundredths, axis=0, prepend=0).flat]


if __name__ == "__main__":
    main()
