"""An id may be typed with an `@` or capitals, although a table's handles are stored without either."""

import pyarrow as pa
import pytest

from tests.command import tvgeo as command
from tvgeo import Geotagger, tag

OSLO, PARIS = (59.91, 10.75), (48.85, 2.35)
HANDLES = pa.table({"username": ["Noor", "Kai"], "text": ["hello @kai", "hello @NOOR"]})


@pytest.fixture
def state(tmp_path):
    with Geotagger(tmp_path / "state", evidence="paper", homes={"noor": OSLO, "kai": PARIS}) as geotagger:
        geotagger.add(HANDLES)
    return tmp_path / "state"


@pytest.mark.parametrize("typed", ["@Noor", "NOOR", "@noor"])
def test_lookup_and_forget_find_a_handle(state, typed):
    with Geotagger(state) as geotagger:
        assert geotagger.lookup(typed)["city"] == "Oslo"
        assert geotagger.forget(typed) == 1
        assert geotagger.lookup("noor") is None


def test_the_commands_find_a_handle(state, tmp_path):
    (tmp_path / "users.txt").write_text("@Noor\n")
    assert "1 hidden" in command("evaluate", "--state", state, "--test-users", tmp_path / "users.txt").stderr
    errors = command("forget", "@Noor", "--state", state).stderr
    assert "1 erased" in errors
    assert "handle" not in errors
    assert "noor" not in command("export", "--state", state).stdout


def test_forget_says_why_a_handle_may_have_found_nobody(state):
    assert "if their posts give an id" in command("forget", "@Ida", "--state", state).stderr


@pytest.mark.parametrize("typed", ["@Noor", "NOOR"])
def test_a_home_reaches_a_handle_that_comes_later_or_is_stored_already(tmp_path, typed):
    assert tag(HANDLES, evidence="paper", homes={typed: OSLO})["geotag_source"][0].as_py() == "provided"

    with Geotagger(tmp_path, evidence="paper") as geotagger:
        geotagger.add(HANDLES)
    Geotagger(tmp_path, homes={typed: OSLO}).close()
    homes = command("export", "--state", tmp_path, "--table", "homes").stdout.splitlines()[1:]
    assert [row.partition(",")[0] for row in homes] == ["noor"]


@pytest.mark.parametrize("users", [["Bo", "bo"], ["bo", "Bo"]], ids=" then ".join)
@pytest.mark.parametrize("homes", [{"Bo": OSLO}, {"Bo": OSLO, "bo": PARIS}], ids=["one home", "two homes"])
def test_an_id_as_it_is_written_comes_before_one_that_differs_in_case(users, homes):
    with Geotagger(evidence="paper", homes=homes) as geotagger:
        for user in users:
            geotagger.add([{"id": "1", "user": user}])
        found = {user: (each["lat"], each["lon"]) for user in users if (each := geotagger.lookup(user))}
    assert found == homes


def test_forgetting_an_id_that_is_in_use_spares_one_that_differs_in_case():
    with Geotagger(homes={"AbC": OSLO, "abc": PARIS}) as geotagger:
        geotagger.add([{"id": "1", "user": "AbC"}, {"id": "1", "user": "abc"}])
        assert (geotagger.forget("AbC"), geotagger.forget("AbC")) == (1, 0)
        assert geotagger.lookup("abc")["city"] == "Paris"


@pytest.mark.parametrize("typed", ["@Noor", "noor"])
def test_forget_reaches_a_handle_whose_id_the_input_never_gave(typed):
    posts = pa.table({"user_id": [1, 2], "screen_name": ["ida", "kai"], "text": ["hi @Noor", "@noor hi"]})
    with Geotagger(homes={"1": OSLO}, min_confidence=0) as geotagger:
        geotagger.add(posts)
        assert geotagger.lookup("2")["city"] == "Oslo"
        assert geotagger.forget(typed) == 1
        assert geotagger.lookup("2") is None
