"""Rebuilds how far each settlement lies from borders: `python -m scripts.build_inland`.

Run it after a change to the settlements, the boundaries or the rules that read them.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.cities import surface_points_km
from tvgeo_core.places.kdtree import KdTree
from tvgeo_core.places.packed import write_packed
from tvgeo_core.places.positions.locator import Locator
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import NONE, Settlements

_PROBES_KM = np.array([radius * np.exp(2j * np.pi * turn / 6) for radius in (8, 25, 70) for turn in range(6)])
"""Around a town, about as far out as the homes of those who are rightly placed in it."""


def main() -> None:
    chunks = np.array_split(np.arange(len(Settlements.load())), 40)
    region, district = np.hstack([inland_percent(chunk) for chunk in chunks])
    write_packed("inland", region_percent=region, district_percent=district)


def inland_percent(chosen: Ints) -> Ints:
    """Two rows: how many of the probes around each settlement are in its region, and in its district.

    Where districts have no shapes, a probe is in that of the region's nearest settlement, however doubtful.
    """
    settlements, region = Settlements.load(), AreaNumbers.load().region
    lat = (settlements.lat[chosen, None] + _PROBES_KM.imag / KM_PER_DEGREE).clip(-89, 89)
    lon = settlements.lon[chosen, None] + _PROBES_KM.real / KM_PER_DEGREE / np.cos(np.radians(lat))
    lat, lon = lat.ravel(), (lon.ravel() + 180) % 360 - 180
    tree, points = KdTree(settlements.points), surface_points_km(lat, lon)
    outlined = Locator(settlements, tree).outlined(lat, lon, points)
    nearest, _ = tree.search(points, settlements.spans[outlined])
    likeliest = np.where(nearest == NONE, outlined, settlements.area[nearest])
    own = settlements.area[chosen].repeat(len(_PROBES_KM))
    inside = np.array([region[outlined] == region[own], (likeliest == own) & (own != region[own])])
    return np.rint(100 * inside.reshape(2, len(chosen), -1).mean(axis=2)).astype(np.int64)


if __name__ == "__main__":
    main()
