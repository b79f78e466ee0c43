"""Rebuilds the table of cities of 5,000 people or more: `python -m scripts.build_cities`."""

import numpy as np

from scripts import geonames
from scripts.sections import cities_holding, name_of
from tvgeo_core.arrays.kernels import Floats, Ints
from tvgeo_core.places.cities import MIN_POPULATION, surface_points_km
from tvgeo_core.places.kdtree import LEVELS, leaf_bounds
from tvgeo_core.places.packed import write_packed


def main() -> None:
    region_names = geonames.region_names()
    # Of cities on the very same spot, the largest stands for all.
    large = [town for town in geonames.towns_as_listed() if town.population >= MIN_POPULATION]
    cities = list({(town.lat, town.lon): town for town in reversed(large)}.values())
    lat, lon = np.array([(city.lat, city.lon) for city in cities]).T
    order = tree_order(surface_points_km(lat, lon))
    cities = [cities[i] for i in order]
    write_packed(
        "cities",
        name=[name_of(city) for city in cities],
        region=[region_names.get(city.region, "") for city in cities],
        country=[city.country for city in cities],
        geonames_id=np.array([city.geonames_id for city in cities]),
        population=np.array([city.population for city in cities]),
        to_city=cities_holding(cities) - np.arange(len(cities)),
        lat_e5=np.rint(lat[order] * 1e5),
        lon_e5=np.rint(lon[order] * 1e5),
    )


def tree_order(points: Floats) -> Ints:
    """Halve every node along its longest side, down to the leaves."""
    order = np.arange(len(points))
    bounds = leaf_bounds(len(points))
    for level in range(LEVELS):
        for node in np.split(order, bounds[:: 1 << (LEVELS - level)][1:-1]):
            axis = np.ptp(points[node], axis=0).argmax()
            node[:] = node[points[node, axis].argsort(kind="stable")]
    return order


if __name__ == "__main__":
    main()
