import numpy as np
import pytest

from scripts.build_inland import inland_percent
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.places.areas import Area
from tvgeo_core.places.positions.settlements import Settlements

US, TEXAS, HARRIS = Area("US"), Area("US", "Texas"), Area("US", "Texas", "48201")


@pytest.fixture(scope="module")
def table():
    return AreaTable.load()


def test_countries_keep_the_numbers_that_rows_store(table):
    assert [table.number(Area(code)) for code in ("AA", "AD", "US", "ZZ")] == [1, 4, 539, 676]


def test_every_area_has_one_number_and_wider_areas_come_first(table):
    assert list(map(table.number, table.areas)) == list(range(len(table)))
    assert table.level.tolist() == sorted(sum(map(bool, area)) for area in table.areas)


def test_an_unknown_area_counts_as_the_one_around_it(table):
    unknown = [Area("US", "Texas", "48000"), Area("US", "Atlantis"), Area("??"), None]
    assert list(map(table.number, unknown)) == [table.number(TEXAS), table.number(US), 0, 0]


def test_the_columns_describe_each_level(table):
    us, texas, harris = numbers = list(map(table.number, [US, TEXAS, HARRIS]))
    assert table.country[numbers].tolist() == [us, us, us]
    assert table.region[numbers].tolist() == [us, texas, texas]
    columns = (
        table.country_code,
        table.region_name,
        table.region_code,
        table.district_name,
        table.district_code,
    )
    assert [[column[number] for column in columns] for number in (us, texas, harris)] == [
        ["US", None, None, None, None],
        ["US", "Texas", "US-TX", None, None],
        ["US", "Texas", "US-TX", "Harris County", "48201"],
    ]


def test_a_district_also_counts_for_its_region_and_country(table):
    us, texas, harris = map(table.number, [US, TEXAS, HARRIS])
    assert table.count(np.array([0, us, texas, harris, harris])) == {us: 4, texas: 3, harris: 2}


def test_shares_of_people_add_up_and_resemble_the_census(table):
    us, texas, harris = map(table.number, [US, TEXAS, HARRIS])
    assert table.share_of_country[(table.country == us) & (table.level == 2)].sum() == pytest.approx(1)
    counties = (table.region == texas) & (table.level == 3)
    assert table.share_of_region[counties].sum() == pytest.approx(1)
    assert table.share_of_country[counties].sum() == pytest.approx(table.share_of_country[texas])
    assert table.share_of_country[texas] == pytest.approx(0.09, abs=0.02)
    assert table.share_of_region[harris] == pytest.approx(0.16, abs=0.03)


def test_a_section_counts_once_for_its_country_and_also_for_its_own_district(table):
    assert table.country_population[table.number(Area("AU"))] < 30e6
    districts = table.at(np.array([-37.9, -37.79, -37.8]), np.array([145.05, 145.15, 144.89]))  # in Melbourne
    assert table.level[districts].max() == 3
    assert (table.share_of_region[districts] > 0.002).all()


@pytest.mark.parametrize("size", [0, 1, 2, 5])
def test_a_missing_position_has_no_area_and_no_city(table, size):
    found = table.locate(np.full(size, np.nan), np.zeros(size))
    assert found.area.tolist() == found.geonames_id.tolist() == [0] * size
    assert found.city.tolist() == [None] * size
    assert table.inland_share(found.settlement).tolist() == [0] * size


def test_a_town_by_a_border_is_less_inland(table):
    austin_and_texarkana = table.locate(np.array([30.26715, 33.42513]), np.array([-97.74306, -94.04769]))
    region = table.inland_share(austin_and_texarkana.settlement)
    district = table.district_inland_share(austin_and_texarkana.settlement)
    assert region[0] == 1
    assert 0.2 < region[1] < 0.6
    assert ((district > 0) & (district < region)).all()


def test_the_shipped_inland_shares_are_those_that_the_shipped_shapes_give(table):
    chosen = np.arange(0, len(Settlements.load()), 500)
    shipped = [table.inland_share(chosen), table.district_inland_share(chosen)]
    assert np.array_equal(shipped, inland_percent(chosen) / 100)
