"""Rebuilds the tables of names that profiles are matched against: `python -m scripts.build_gazetteer`."""

from dataclasses import replace

from scripts import geonames
from scripts.gazetteer.areas import all_areas
from scripts.gazetteer.features import feature_columns
from scripts.gazetteer.lexicon import Lexicon
from scripts.gazetteer.minor import minor_columns
from scripts.gazetteer.postal import postal_places
from scripts.gazetteer.quarters import quarters
from scripts.gazetteer.towns import with_twins_names
from scripts.sections import name_of
from tvgeo_core.places.atlas import Features
from tvgeo_core.places.packed import write_packed

_MIN_POPULATION = 1000
"""A smaller place is found only in an address."""


def main() -> None:
    areas = all_areas()
    # Neighbours have much in common, so this order compresses well.
    places = sorted(geonames.towns(), key=lambda town: (town.region, geonames.area_of(town), town.lat))
    places = [replace(town, name=name_of(town)) for town in with_twins_names(places)]
    towns = [town for town in places if town.population >= _MIN_POPULATION]
    villages = [town for town in places if town.population < _MIN_POPULATION]
    added = quarters(towns, villages)
    villages += postal_places(places, {name for area in areas.values() for name in area.names})
    columns = feature_columns(areas, towns, [*added, *villages])
    features = Features(columns)
    lexicon = Lexicon(features, areas, towns, added)
    numbered = enumerate([*towns, *added, *villages], features.first_town)
    real = {number: town for number, town in numbered if town not in added}
    minor = minor_columns(features, areas, real, lexicon.readings)
    write_packed("gazetteer", **columns, **lexicon.columns(set(minor["key"])))
    write_packed("gazetteer-minor", **minor)


if __name__ == "__main__":
    main()
