"""Shows what bios give on their own, and why."""

from collections.abc import Sequence

import msgspec
import numpy as np

from tvgeo_core.areas.answers import answers_of
from tvgeo_core.areas.clues import NO_HINT, Clues
from tvgeo_core.areas.model import AreaModel
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.places.bios.reading import read_bios
from tvgeo_core.places.bios.signs import LAST_HOME, Kind, Sign
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.records import LOCATION


def explained_bios(texts: Sequence[str], gazetteer: Gazetteer, precision: int) -> list[bytes]:
    """A line of JSON for each: its geotag before any sweep and its `signs`, or null if it has none."""
    bios = read_bios(texts, [""] * len(texts), gazetteer)
    clues = Clues.of((0, None, 0, NO_HINT, bio) for bio in bios)
    geotags = GeotagFormat(precision).json(answers_of(np.zeros(len(bios), LOCATION), clues, AreaModel()))
    lines = []
    for bio, geotag in zip(bios, geotags, strict=True):
        signs = list(map(_described, bio.signs if bio else ()))
        record = (msgspec.json.decode(geotag) or {"source": None}) | {"signs": signs}
        lines.append(msgspec.json.encode(record if signs else None) + b"\n")
    return lines


def _described(sign: Sign) -> dict[str, object]:
    return {
        "why": Kind(sign.kind).name.lower(),
        "is_home": sign.kind <= LAST_HOME,
        "city": sign.town and spot_at(*sign.town).city,
        "region": sign.lies_in.region or None,
        "country": sign.lies_in.country,
    }
