"""Gives the planner of tables what it cannot reach itself: the gazetteer, and what a state remembers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from tvgeo_core.places.cities import Cities, surface_points_km
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_files.output import open_output
from tvgeo_files.posts.rows.choices import Choices, Memory
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_value.decision import Identity
from tvgeo_schemas.formats.by_value.draft import Geography

_FILE = "tables.json"


def _is_place(text: str) -> bool:
    gazetteer = Gazetteer.shipped()
    return bool(gazetteer.match(text) or gazetteer.area(text) or gazetteer.ambiguous_name(text))


def _town_km(positions: Sequence[tuple[float, float]]) -> float:
    cities = Cities.load()
    towns, points = surface_points_km(cities.lat, cities.lon), surface_points_km(*np.transpose(positions))
    return float(np.median([np.linalg.norm(towns - each, axis=1).min() for each in points]))


def informed(choices: Choices) -> Choices:
    """The user's choices, with the gazetteer and with a memory for one run."""
    return replace(choices, geography=Geography(_is_place, _town_km), memory=choices.memory or Memory())


def remember_in(state: Path, choices: Choices) -> None:
    """Keep in a state's folder how each table's ids were made, so that its next part gets the same."""
    path, memory = state / _FILE, choices.memory or Memory()

    def save() -> None:
        with open_output(str(path)) as file:
            file.write(msgspec.json.encode(memory.identities))

    try:
        memory.identities = msgspec.json.decode(path.read_bytes(), type=dict[str, Identity])
    except FileNotFoundError:
        pass
    except msgspec.DecodeError as error:
        raise InputError(f"{path} is damaged ({error}); delete it, and tables are planned anew") from None
    memory.on_change = save
