"""Rebuilds the table of names that profiles are matched against: `python -m scripts.build_gazetteer`."""

from dataclasses import replace

from scripts import geonames
from scripts.gazetteer.areas import all_areas
from scripts.gazetteer.features import feature_columns
from scripts.gazetteer.lexicon import Lexicon
from scripts.gazetteer.quarters import quarters
from scripts.sections import name_of
from tvgeo_core.places.atlas import Features
from tvgeo_core.places.packed import write_packed

_MIN_POPULATION = 1000


def main() -> None:
    areas = all_areas()
    # Neighbours have much in common, so this order compresses well.
    towns = sorted(geonames.towns(_MIN_POPULATION), key=lambda town: (town.region, town.lat))
    towns = [replace(town, name=name_of(town)) for town in towns]
    added = quarters(towns)
    features = feature_columns(areas, towns, list(added))
    write_packed("gazetteer", **features, **Lexicon(Features(features), areas, towns, added).columns())


if __name__ == "__main__":
    main()
