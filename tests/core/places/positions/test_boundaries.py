import numpy as np
import pytest
import shapely

from tvgeo_core.places.areas import Area
from tvgeo_core.places.positions.boundaries import Boundaries, pack_polygon, unpack_polygon
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import Settlements


def test_a_polygon_keeps_its_holes_and_is_rounded_to_four_decimals():
    holes = [[(1, 1), (2, 1), (2, 2)], [(-5, -5), (-4, -5), (-4, -4), (-5, -4)]]
    shell = [(-179.99996, -80), (170.12344, -80), (0, 85)]
    rounded = shapely.Polygon([(-180, -80), (170.1234, -80), (0, 85)], holes)
    assert unpack_polygon(pack_polygon(shapely.Polygon(shell, holes))).equals_exact(rounded, 1e-9)


def test_land_is_at_no_distance_and_the_sea_at_that_of_the_shore():
    # Colorado, and the Atlantic due east of Cape Spear, which is at 52.62° W
    _, km = Boundaries.load().at(np.array([39.0, 47.52]), np.array([-105.5, -52.0]))
    assert km.tolist() == [0, pytest.approx(46.5, abs=2)]


def test_the_nearest_shape_can_lie_across_the_antimeridian():
    boundaries = Boundaries.load()
    [polygon], _ = boundaries.at(np.array([-9.4]), np.array([-179.9]))
    assert AreaNumbers.load().country_code[boundaries.area[polygon]] == "TV"


def test_land_just_beyond_the_census_border_is_the_neighbours():
    boundaries, lon = Boundaries.load(), np.linspace(-114, -97, 2000)
    polygons, _ = boundaries.at(np.full(len(lon), 49.003), lon)
    assert (AreaNumbers.load().country_code[boundaries.area[polygons]] == "CA").all()
    # The Rio Grande's bends, which the rougher shapes cut short
    lat, lon = np.random.default_rng(1).uniform((25.95, -98.6), (26.3, -97.6), (5000, 2)).T
    assert (boundaries.at(lat, lon)[1] > 0).mean() < 0.002


@pytest.mark.parametrize(
    ("position", "area"),
    [
        ((48.2, -3.3), Area("FR", "Brittany")),  # Natural Earth has departments
        ((-0.95, 37.12), Area("KE", "Murang'A")),  # and Kenya's former provinces
        ((-0.35, 37.0), Area("KE", "Nyeri County")),
        ((49.25, -2.093), Area("JE", "Trinity")),  # and Jersey in one piece
        ((-8.3, 140.4), Area("ID", "South Papua")),
        ((18.02, -66.6), Area("PR", "Ponce")),
    ],
)
def test_shapes_that_are_finer_or_older_give_the_regions_of_today(position, area):
    [polygon], _ = Boundaries.load().at(*np.array([position]).T)
    assert AreaNumbers.load().area(Boundaries.load().area[polygon]) == area


def test_a_shape_lacks_a_region_only_if_all_the_settlements_of_its_country_do():
    numbers, outlined, settled = AreaNumbers.load(), Boundaries.load().area, Settlements.load().area
    without = set(outlined[numbers.level[outlined] == 1])
    assert numbers.number(Area("SG")) in without
    assert without.isdisjoint(numbers.country[settled[numbers.level[settled] > 1]])


def test_every_county_and_every_inhabited_country_has_a_shape():
    numbers, outlined = AreaNumbers.load(), Boundaries.load().area
    counties = np.flatnonzero((numbers.country_code == "US") & (numbers.level == 3))
    assert len(counties) == 3142
    assert set(counties) <= set(outlined)
    assert set(numbers.country[Settlements.load().area]) <= set(numbers.country[outlined])
