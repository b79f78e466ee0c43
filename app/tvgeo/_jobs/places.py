"""Loads the gazetteer, with the names that a user's table adds and blocks."""

from pathlib import Path

from tvgeo_core.places.gazetteer import Gazetteer, Overrides
from tvgeo_core.places.spelling import key_of
from tvgeo_files.posts.writing import Namer


def load_gazetteer(places: Path | None) -> Gazetteer:
    return Gazetteer(_read_overrides(places)) if places else Gazetteer.shipped()


def namer(wanted: bool, gazetteer: Gazetteer | None) -> Namer | None:
    """What adds the places that posts name, if they are wanted."""
    if not wanted:
        return None
    from tvgeo_core.places.named.finder import PlaceFinder  # imports numba, which `place` does not need

    return PlaceFinder(gazetteer or Gazetteer.shipped()).add_to


def _read_overrides(path: Path) -> Overrides:
    from tvgeo_files import tables  # imports pyarrow, which the shipped names do not need

    name = tables.Column("name", ("place", "text", "profile", "city"))
    overrides: Overrides = {}
    for row in tables.read_rows(path, [name, tables.LATITUDE, tables.LONGITUDE]):
        key, position = key_of(row["name"]), row.position()
        if not key:
            raise row.error(f"the name {row['name']!r} has no letters; digits and symbols are not matched")
        if overrides.setdefault(key, position) != position:
            raise row.error(f"an earlier row gives {key!r} another meaning; keep one of them")
    return overrides
