"""What a sweep learns about countries and regions."""

import numpy as np
import pytest

from tvgeo_core.areas import model as area_model
from tvgeo_core.areas.answers import answers_of
from tvgeo_core.areas.clues import Clues, language_of
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.areas.training import is_outdated, learn_areas
from tvgeo_core.method.countries import SUPPORT_BITS
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import locations
from tvgeo_core.method.steps import ThreadRunner, final_rows
from tvgeo_core.places.areas import Area
from tvgeo_core.records import EDGE, HOME, LOCATION, Source
from tvgeo_core.settings import Settings
from tvgeo_schemas.errors import InputError

METHOD = Method(Settings(evidence="all", method="learned"))
NO_HOMES, NO_GRAPH = np.empty(0, HOME), Graph.from_edges(np.empty(0, EDGE))


def authors(*groups):
    """Clues for groups of (how many, stated country, language, time zone)."""
    each = [group[1:] for group in groups for _ in range(group[0])]
    rows = (
        (user, code and Area(code), Source.PROFILE, tuple(hint), None)
        for user, (code, *hint) in enumerate(each)
    )
    return Clues.of(rows)


def inferred(model, language, zone=""):
    (answer,) = answers_of(np.zeros(1, LOCATION), authors((1, None, language, zone)), model)
    return AreaTable.load().country_code[answer["area"]], float(answer["country_confidence"])


def learned(clues, graph=NO_GRAPH):
    return area_model.decode(learn_areas(graph, NO_HOMES, clues, METHOD, ThreadRunner(1)).encode())


def test_many_authors_overrule_the_fallback_and_a_few_do_not():
    many = learned(authors((450, "PT", "pt", ""), (50, "BR", "pt", "")))
    assert inferred(many, "pt") == ("PT", pytest.approx(0.9, abs=0.04))
    assert inferred(learned(authors((2, "PT", "pt", ""))), "pt")[0] == "BR"


def test_a_time_zone_divides_the_writers_of_one_language():
    model = learned(authors((90, "CL", "es", "Santiago"), (90, "ES", "es", "Madrid"), (90, "MX", "es", "")))
    assert [inferred(model, "es", zone)[0] for zone in ("Santiago", "Madrid", "")] == ["CL", "ES", "MX"]


@pytest.mark.parametrize("loyalty", [0.6, 0.95])
def test_the_trust_in_friends_countries_follows_the_data(loyalty):
    rng, codes, size = np.random.default_rng(0), ["KE", "PE", "NO", "NZ"], 1500
    edges = np.ones(4 * size, EDGE)
    edges["user_a"] = everyone = np.arange(4 * size)
    countries = np.where(rng.random(4 * size) < loyalty, everyone // size, (everyone // size + 1) % 4)
    edges["user_b"] = countries * size + rng.integers(size, size=4 * size)
    graph, hidden = Graph.from_edges(edges), everyone[::10]
    clues = authors(*((size, code, "", "") for code in codes)).unstated(hidden)
    rows = final_rows(graph, METHOD, NO_HOMES, clues=clues)[graph.index_of(hidden)]
    answers = answers_of(locations(rows), clues.about(hidden), learned(clues, graph))
    given = answers["area"] > 0
    right = AreaTable.load().country_code[answers["area"]] == np.array(codes)[hidden // size]
    assert given.sum() > 200
    assert answers["country_confidence"][given].mean() == pytest.approx(right[given].mean(), abs=0.06)


def test_a_firm_vote_counts_for_more_than_in_a_model_that_was_stored_without_that_weight():
    found = np.zeros(2, LOCATION)
    found["vote"] = AreaTable.load().number(Area("US")) << SUPPORT_BITS | np.array([3, 8])
    old, new = (
        model.country_probabilities(model.pointers(found, np.zeros(2, int)), authors((2, None, "", "")))[1][
            :, 1
        ]
        for model in map(area_model.decode, [b'{"country_weights": [0.8, 0, 0.8, 0, -0.7]}', None])
    )
    assert new[0] < old[0] < old[1] < new[1]


def test_a_model_is_outdated_only_by_a_real_change():
    model = learned(authors((100, "PT", "pt", "")))
    assert not is_outdated(model, NO_HOMES, authors((102, "PT", "pt", "")))
    assert is_outdated(model, NO_HOMES, authors((100, "PT", "pt", ""), (20, "BR", "pt", "")))


def test_a_model_of_another_version_gives_way_and_a_broken_one_is_refused():
    assert area_model.decode(b'{"version": 99, "counts": [["pt", "", "PT", 9]]}').counts == []
    with pytest.raises(InputError, match="model of areas"):
        area_model.decode(b"{")


def test_language_codes_are_brought_to_one_form():
    assert [language_of(code) for code in ("pt-BR", "in", "ID", "und", "qme")] == ["pt", "id", "id", "", ""]


def test_a_language_or_a_time_zone_of_few_authors_is_not_kept():
    model = learned(authors((5, "DE", "de", "Berlin"), (4, "ES", "qu", "Lima"), (1, "AT", "de", "Vienna")))
    assert model.counts == [("de", "Berlin", "DE", 5), ("", "", "ES", 4), ("de", "", "AT", 1)]


def test_joined_clues_keep_each_users_language_and_zone():
    joined = Clues.joined(
        [authors((1, None, "ja", "Tokyo")), authors((1, None, "pt", ""), (1, None, "ja", "Tokyo"))]
    )
    assert [joined.hints[each] for each in joined.records["hint"]] == [
        ("ja", "Tokyo"),
        ("pt", ""),
        ("ja", "Tokyo"),
    ]
