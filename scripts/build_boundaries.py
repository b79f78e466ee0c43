"""Rebuilds the shapes of counties and regions: `python -m scripts.build_boundaries`.

Natural Earth's regions are often finer or older than GeoNames', so the settlements in each shape vote on
which region it is. They also overrule its country, so that shapes and towns take one view of a dispute.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import shapely

from scripts import census, geonames
from scripts.pinned import conda_file, read_shapes
from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.places.areas import Area
from tvgeo_core.places.packed import Blobs, write_packed
from tvgeo_core.places.positions.boundaries import STEPS_PER_DEGREE, pack_polygon
from tvgeo_core.places.positions.numbers import AreaNumbers

NATURAL_EARTH = "share/cartopy/shapefiles/natural_earth/cultural/ne_10m_admin_1_states_provinces_lakes.shp"
_ERROR_DEGREES = 0.03
"""How far off Natural Earth's borders can be."""
_CLEAR_SHARE = 0.85
"""A shape is one region's if that has half of its settlements, and this share of those away from its edge."""
_QUORUM = 3

_Outline = tuple[Area, shapely.Geometry]


class _Voters:
    """The settlements, each of which votes for its own country and region."""

    def __init__(self) -> None:
        towns = list({(town.lat, town.lon): town for town in geonames.towns()}.values())
        self._areas = [geonames.area_of(town)._replace(district="") for town in towns]
        self._country = np.array([town.country for town in towns])
        self._region_in = np.array([area.country if area.region else "" for area in self._areas])
        """The country of each town that has a region. The others have no vote on regions."""
        self._tree = shapely.STRtree(shapely.points([(town.lon, town.lat) for town in towns]))

    def country_of(self, shape: shapely.Geometry, listed: str, outlined: set[str]) -> str:
        """The listed country, unless several settlements well inside the shape say otherwise.

        One is enough for a territory that has no outline under its own code, such as Svalbard.
        """
        nearby = Counter(self._country[self._within(shape.buffer(_ERROR_DEGREES, 1))].tolist())
        for leader, _ in nearby.most_common(1):
            if listed not in nearby and (leader not in outlined or not listed.isalpha()):
                return leader
        inner = self._country[self._within(shape.buffer(-_ERROR_DEGREES, 1))].tolist()
        for leader, count in Counter(inner).most_common(1):
            if count >= _QUORUM:
                return leader
        return listed

    def regions_of(self, shape: shapely.Geometry, country: str, listed: str) -> Iterator[_Outline]:
        """The shape with its region, or cut into several. The region's listed code has one vote."""
        inside = self._within(shape, country)
        name = geonames.region_names().get(listed) if listed.startswith(country) else None
        votes = Counter([Area(country, name)] if name else []) + Counter(self._areas[i] for i in inside)
        if not votes:
            yield from self._shared_out(shape, np.flatnonzero(self._region_in == country), country)
            return
        [(winner, count)] = votes.most_common(1)
        inner = [self._areas[i] for i in self._within(shape.buffer(-_ERROR_DEGREES, 1), country)]
        if 2 * count >= votes.total() and inner.count(winner) >= _CLEAR_SHARE * len(inner):
            yield winner, shape
        else:
            yield from self._shared_out(shape, inside, country)

    def _shared_out(self, shape: shapely.Geometry, towns: Ints, country: str) -> Iterator[_Outline]:
        """Each part of the shape goes to the region of the nearest of these towns."""
        areas = [self._areas[i] for i in towns]
        if len(set(areas)) < 2:
            yield areas[0] if areas else Area(country), shape
            return
        sites = shapely.multipoints(self._tree.geometries[towns])
        cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=shape, ordered=True))
        touching = np.flatnonzero(shapely.intersects(shape, cells))
        for area in sorted({areas[i] for i in touching}):
            yield area, shape & shapely.union_all([cells[i] for i in touching if areas[i] == area])

    def _within(self, shape: shapely.Geometry, country: str | None = None) -> Ints:
        found = np.sort(self._tree.query(shape, "intersects"))
        return found if country is None else found[self._region_in[found] == country]


def main() -> None:
    numbers, voters = AreaNumbers(), _Voters()
    exact = list(_census_shapes(voters))
    areas, shapes = zip(*exact, *_natural_earth_shapes(voters), strict=True)
    polygons, owner = shapely.get_parts(shapes, return_index=True)
    kept = shapely.area(polygons) > STEPS_PER_DEGREE**-2
    polygons, owner = polygons[kept], owner[kept]
    west, south, east, north = np.rint(shapely.bounds(polygons).T * STEPS_PER_DEGREE)
    write_packed(
        "boundaries",
        area=np.array([numbers.number(area) for area in areas])[owner],
        is_exact=owner < len(exact),
        west=west,
        south=south,
        east=east,
        north=north,
        polygon=Blobs.of([pack_polygon(polygon) for polygon in polygons]),
    )


def _census_shapes(voters: _Voters) -> Iterator[_Outline]:
    """A territory is a country to GeoNames, and its counties are regions."""
    for county in census.counties():
        if state := geonames.region_names().get(f"US.{county.state}"):
            yield Area("US", state, county.fips), county.shape
        else:
            code = f"{county.state}.{county.fips[2:]}"
            yield from voters.regions_of(county.shape, county.state, code)


def _natural_earth_shapes(voters: _Voters) -> Iterator[_Outline]:
    """Those of all other countries. The US's neighbours are stretched to the Census Bureau's border."""
    rows = read_shapes(conda_file("cartopy_offlinedata", NATURAL_EARTH))
    covered = {"US"} | {c.state for c in census.counties() if f"US.{c.state}" not in geonames.region_names()}
    outlined = {row["iso_a2"] for row, _ in rows}
    states = shapely.STRtree([shape for row, shape in rows if row["iso_a2"] == "US"])
    counties = shapely.STRtree([county.shape for county in census.counties()])
    for row, shape in rows:
        if row["iso_a2"] in covered:
            continue
        country = voters.country_of(shape, row["iso_a2"], outlined)
        if len(touched := states.geometries[states.query(shape, "intersects")]):
            strip = shape.buffer(_ERROR_DEGREES, 1) & shapely.union_all(touched)
            strip -= shapely.union_all(counties.geometries[counties.query(strip, "intersects")])
            shape |= strip
        if country.isalpha():  # not land that has neither a country nor a settlement
            yield from voters.regions_of(shape, country, row["gn_a1_code"])


if __name__ == "__main__":
    main()
