"""Rebuilds the report's country outlines: `python -m scripts.build_outlines`.

The outlines are Natural Earth's 1:50m countries (public domain).

`outlines.json` has a list of rings for each country's code. Each is flat pairs of longitude and latitude, in
hundredths of a degree, the first pair absolute and the others as differences. None crosses the antimeridian.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from scripts.pinned import npm_file
from tvgeo_core.arrays.kernels import Floats
from tvgeo_core.places.positions.locator import spot_at

FOLDER = Path(__file__).parents[1] / "batch/tvgeo_batch/report"
TOLERANCE_DEGREES = 0.08
MIN_SPAN_DEGREES = 0.25


def main() -> None:
    topology = json.loads(npm_file("world-atlas", "countries-50m.json").read_bytes())
    rings: defaultdict[str, list[list[int]]] = defaultdict(list)
    for ring in _rings(topology):
        if np.ptp(ring, axis=0).max() >= MIN_SPAN_DEGREES:
            for part in _on_each_side(ring):
                rings[_country_in(part)].append(_encoded(part))
    lines = ",\n".join(f'"{code}":{json.dumps(own, separators=(",", ":"))}' for code, own in rings.items())
    (FOLDER / "outlines.json").write_text(f"{{\n{lines}\n}}\n")


def _country_in(ring: Floats) -> str:
    """The country that geotags there have, since the map shades each ring by that country's count."""
    inside = shapely.Polygon(ring).representative_point()
    return spot_at(inside.y, inside.x).area.country


def _on_each_side(ring: Floats) -> list[Floats]:
    """The parts of a ring that runs on past the antimeridian."""
    if np.abs(ring[:, 0]).max() <= 180:
        return [ring]
    turned = shapely.make_valid([shapely.Polygon(ring + np.array([turn, 0])) for turn in (-360, 0, 360)])
    parts = shapely.get_parts(
        shapely.get_parts(shapely.intersection(turned, shapely.box(-180, -90, 180, 90)))
    )
    return [shapely.get_coordinates(part.exterior) for part in parts if part.area]


def _rings(topology: dict[str, Any]) -> Iterator[Floats]:
    """The countries' outer rings. Arcs are simplified first, so that neighbours share a border."""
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
    line = shapely.LineString(points).simplify(TOLERANCE_DEGREES, preserve_topology=False)
    return shapely.get_coordinates(line)


def _encoded(ring: Floats) -> list[int]:
    hundredths = np.rint(ring * 100).astype(int)
    return [int(each) for each in np.diff(hundredths, axis=0, prepend=0).flat]


if __name__ == "__main__":
    main()
