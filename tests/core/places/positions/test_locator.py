import subprocess
import sys

import numpy as np
import pytest

from tests.core.places.test_cities import AWKWARD, CENTRES
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.places.areas import Area
from tvgeo_core.places.cities import surface_points_km
from tvgeo_core.places.positions.boundaries import Boundaries
from tvgeo_core.places.positions.locator import Spot, spot_at
from tvgeo_core.places.positions.settlements import Settlements


@pytest.fixture(scope="module")
def table():
    return AreaTable.load()


@pytest.fixture(scope="module")
def settlements():
    return Settlements.load()


@pytest.fixture(scope="module")
def positions(table, settlements):
    """Around any settlements, around those that lie outside their own shapes, and in odd places."""
    random = np.random.default_rng(1)
    some = random.choice(len(settlements), 12_000, replace=False)
    polygons, _ = Boundaries.load().at(settlements.lat[some], settlements.lon[some])
    is_stray = table.region[Boundaries.load().area[polygons]] != table.region[settlements.area[some]]
    towns = np.concatenate([some[:300], some[is_stray], some[is_stray]])
    offsets = random.normal(size=(len(towns), 2)) * random.choice([0.01, 0.02, 0.2], (len(towns), 1))
    return np.vstack([AWKWARD, np.column_stack([settlements.lat[towns], settlements.lon[towns]]) + offsets])


def naive_spot(lat, lon):
    """The rules as the manual states them, by measuring the way to every settlement that could matter."""
    table, settlements, boundaries = AreaTable.load(), Settlements.load(), Boundaries.load()
    [polygon], [offshore_km] = boundaries.at(np.array([lat]), np.array([lon]))
    area = boundaries.area[polygon]
    towns = np.flatnonzero(
        (np.abs(settlements.lat - lat) < 1.5 + offshore_km / 100)
        | (table.country[settlements.area] == table.country[area])
    )
    km = np.linalg.norm(settlements.points[towns] - surface_points_km(lat, lon), axis=1)
    areas = settlements.area[towns]
    regions, countries = table.region[areas], table.country[areas]

    def km_to(chosen):
        return km[chosen].min(initial=np.inf)

    def within(area):
        return (areas == area) | (regions == area) | (countries == area)

    if not len(towns):
        return Spot(table.area(area), None, None)
    nearest = km.argmin()
    is_close = km[nearest] < max(2, offshore_km) and not boundaries.is_exact_country[countries[nearest]]
    leads = km_to(within(area)) >= 1.5 * km[nearest]
    if is_close and leads and not boundaries.is_exact[polygon] and regions[nearest] != table.country[area]:
        area = regions[nearest]
    if table.level[area] == 2 and km_to(regions == area) < 25:
        own = areas == areas[np.where(regions == area, km, np.inf).argmin()]
        if km_to((regions == area) & ~own) >= km_to(own) * (1.7 + 3 / own.sum()):
            area = areas[own][0]
    for chosen in within(area) & (settlements.population[towns] >= 5000) & (km < 40), within(area):
        if chosen.any():
            city = settlements.city[towns[np.where(chosen, km, np.inf).argmin()]]
            return Spot(table.area(area), settlements.name(city), settlements.geonames_id[city])
    return Spot(table.area(area), None, None)


def spots(table, positions):
    found = table.locate(*np.array(positions, float).T)
    columns = zip(found.area, found.city, found.geonames_id, strict=True)
    return [Spot(table.area(area), city, geonames_id or None) for area, city, geonames_id in columns]


def test_many_positions_get_what_the_rules_give_by_brute_force(table, positions):
    assert spots(table, positions) == [naive_spot(*each) for each in positions]


def test_a_position_gets_the_same_alone_in_a_small_batch_and_among_repeats(table, positions):
    alone = [spot_at(*each) for each in positions]
    assert spots(table, np.vstack([positions, positions[::-1]])) == alone + alone[::-1]
    assert [spots(table, [each])[0] for each in positions[:50]] == alone[:50]


def test_every_settlement_keeps_its_areas_and_its_city_when_stored_in_single_precision(table, settlements):
    phi, lam = np.radians([settlements.lat, settlements.lon])
    vectors = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], np.float32)
    x, y, z = vectors.astype(np.float64)
    found = table.locate(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
    assert (found.area == settlements.area).all()
    assert (found.settlement != np.arange(len(settlements))).sum() < 20  # a metre or so from another


@pytest.mark.parametrize(
    ("position", "area", "city"),
    [
        ((40.71427, -74.00597), Area("US", "New York"), "New York City"),  # spans five counties
        ((-37.814, 144.96332), Area("AU", "Victoria"), "Melbourne"),  # most of its sections lie elsewhere
        ((40.7143, -74.0062), Area("US", "New York", "36061"), "New York City"),  # 20 m from it
        ((41.76371, -72.68509), Area("US", "Connecticut", "09003"), "Hartford"),  # not a planning region
        ((38.81195, -94.5319), Area("US", "Missouri", "29037"), "Belton"),  # GeoNames gives no county
        ((50.18295, -5.41809), Area("GB", "England", "GB.ENG.C6"), "Hayle"),
    ],
)
def test_a_town_has_its_own_district_unless_it_spans_several(position, area, city):
    assert spot_at(*position)[:2] == (area, city)


@pytest.mark.parametrize(
    ("position", "area", "city"),
    [
        ((33.43, -94.041), Area("US", "Arkansas", "05091"), "Texarkana"),
        ((33.44, -94.045), Area("US", "Texas", "48037"), "Texarkana"),
        ((32.672, -115.47), Area("US", "California", "06025"), "Calexico"),
    ],
)
def test_in_the_us_the_county_shape_decides(position, area, city):
    assert spot_at(*position)[:2] == (area, city)


def test_no_settlement_moves_a_point_into_or_out_of_a_county(table, settlements):
    towns = np.flatnonzero(np.isin(table.country_code[settlements.area], ["US", "CA", "MX"]))
    boundaries = Boundaries.load()
    for north in -0.012, 0.012:
        lat, lon = settlements.lat[towns] + north, settlements.lon[towns]
        outlined, found = boundaries.area[boundaries.at(lat, lon)[0]], table.at(lat, lon)
        is_abroad = table.country_code[outlined] != "US"
        assert "US" not in table.country_code[found[is_abroad]]
        assert (found != outlined)[~is_abroad].sum() <= 1  # it may land on another town


@pytest.mark.parametrize(
    ("position", "country"),
    [
        ((47.699, 8.692), "DE"),  # Büsingen, within Switzerland
        ((42.466, 1.984), "ES"),  # Llívia, within France
        ((48.572, 7.812), "DE"),  # Kehl, across the Rhine from Strasbourg
        ((52.352, 14.562), "PL"),  # Słubice, across the Oder from Frankfurt
        ((31.325, -110.945), "MX"),  # Nogales, south of the fence
        ((44.3, 22.2), "RS"),  # whose shape takes in a few Romanian towns
        ((78.23, 15.5), "SJ"),  # which Natural Earth files under Norway
        ((4.5, -53.0), "GF"),
        ((45.2, 34.3), "UA"),  # Crimea, as GeoNames has it
    ],
)
def test_enclaves_border_towns_and_territories_have_their_own_country(position, country):
    assert spot_at(*position).area.country == country


@pytest.mark.parametrize(
    ("position", "area"),
    [
        ((29.0, -94.7), Area("US", "Texas", "48167")),
        ((52.3, -179.99), Area("US", "Alaska", "02016")),
        ((-27.0, 160.0), Area("AU")),
    ],
)
def test_a_position_at_sea_has_the_nearest_shape(position, area):
    assert area.holds(spot_at(*position).area)


def test_a_district_is_left_out_by_its_border_and_far_from_any_settlement():
    assert spot_at(50.3, -5.0).area == Area("GB", "England", "GB.ENG.C6")
    assert spot_at(50.62, -4.305).area == Area("GB", "England")  # on the Tamar
    assert spot_at(-26.0, 125.0).area == Area("AU", "Western Australia")


def test_the_city_is_a_large_one_in_the_district_or_else_a_small_one_or_none():
    assert spot_at(30.3, -104.6)[:2] == (Area("US", "Texas", "48377"), "Marfa")
    assert spot_at(30.59, -104.0)[:2] == (Area("US", "Texas", "48243"), "Fort Davis")
    assert spot_at(30.2, -103.25)[:2] == (Area("US", "Texas", "48043"), "Alpine")  # beside Marathon
    assert spot_at(-80.0, 0.0) == Spot(Area("AQ"), None, None)


def test_a_far_city_of_the_district_gives_way_to_a_village():
    assert spot_at(35.51, 12.59).city == "Lampedusa"


def test_a_section_is_named_as_a_city_only_if_that_city_lies_in_its_areas(table, settlements):
    own, citys = settlements.area, settlements.area[settlements.city]
    assert (table.holds(citys, own) | table.holds(own, citys)).all()
    assert spot_at(-37.82, 145.03)[:2] == (Area("AU", "Victoria", "AU.07.21110"), "Melbourne")


def test_the_centre_of_a_big_city_is_not_named_after_a_section():
    assert [spot_at(*position).city for position in CENTRES.values()] == list(CENTRES)


def test_a_town_needs_no_shapes_and_no_position_needs_compiled_code():
    program = """
import sys
from tvgeo_core.places.positions.locator import spot_at
for position in (59.91273, 10.74609), (59.92, 10.75):
    print(spot_at(*position).city, sorted({"numba", "shapely"} & set(sys.modules)))
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert printed.stdout.splitlines() == ["Oslo []", "Oslo ['shapely']"]
