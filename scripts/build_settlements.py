"""Rebuilds the table of all settlements: `python -m scripts.build_settlements`."""

import numpy as np

from scripts import geonames
from scripts.build_cities import tree_order
from scripts.geonames import Town
from scripts.sections import cities_holding, name_of
from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.places.atlas import overlap
from tvgeo_core.places.cities import surface_points_km
from tvgeo_core.places.packed import Blobs, write_packed
from tvgeo_core.places.positions.numbers import AreaNumbers


def main() -> None:
    numbers = AreaNumbers()
    # Towns on the very same spot are of one area, and the largest stands for all.
    towns = list({(town.lat, town.lon): town for town in reversed(geonames.towns())}.values())
    areas = np.array([numbers.number(geonames.area_of(town)) for town in towns])
    order = _order(towns, [areas, numbers.region[areas], numbers.country[areas]])
    towns = [towns[i] for i in order]
    write_packed(
        "settlements",
        name=Blobs.of([name_of(town).encode() for town in towns]),
        geonames_id=np.array([town.geonames_id for town in towns]),
        population=np.array([town.population for town in towns]),
        area=areas[order],
        to_city=_cities(towns) - np.arange(len(towns)),
        lat_e5=np.diff(np.rint([town.lat * 1e5 for town in towns]), prepend=0),
        lon_e5=np.diff(np.rint([town.lon * 1e5 for town in towns]), prepend=0),
    )


def _cities(towns: list[Town]) -> Ints:
    """As `cities_holding`. A place is no section of a city that lies in another region or district."""
    cities = cities_holding(towns)
    for index, town in enumerate(towns):
        if not overlap(geonames.area_of(towns[cities[index]]), geonames.area_of(town)):
            cities[index] = index
    return cities


def _order(towns: list[Town], levels: list[Ints]) -> Ints:
    """Keeps the towns of each area together, and otherwise those that lie close, which speeds up a search."""
    points = surface_points_km([town.lat for town in towns], [town.lon for town in towns])
    ranks = tree_order(points).argsort()
    keys = [ranks]
    for areas in levels:
        by_area = np.lexsort((ranks, areas))
        _, first, group, size = np.unique(
            areas[by_area], return_index=True, return_inverse=True, return_counts=True
        )
        middle_rank = np.empty_like(ranks)
        middle_rank[by_area] = ranks[by_area[first + size // 2]][group]
        keys.append(middle_rank)
    return np.lexsort(keys)


if __name__ == "__main__":
    main()
