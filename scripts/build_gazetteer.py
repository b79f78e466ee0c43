"""Rebuilds the table of names that profiles are matched against: `python -m scripts.build_gazetteer`."""

from scripts import geonames
from scripts.gazetteer.areas import all_areas
from scripts.gazetteer.features import feature_columns, smallest_areas
from scripts.gazetteer.lexicon import Lexicon
from tvgeo_core.places.atlas import Features
from tvgeo_core.places.packed import write_packed

_MIN_POPULATION = 1000


def main() -> None:
    areas = all_areas()
    # Neighbours have much in common, so this order compresses well.
    towns = sorted(geonames.towns(_MIN_POPULATION), key=lambda town: (town.region, town.lat))
    features = feature_columns(areas, towns, smallest_areas(areas, towns))
    write_packed("gazetteer", **features, **Lexicon(Features(features), areas, towns).columns())


if __name__ == "__main__":
    main()
