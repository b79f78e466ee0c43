import json
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tvgeo
from tests import command
from tests.app.cli.posts import tweet, village, written
from tests.app.library.test_tag import parsed, sources
from tests.stream.engine.test_withdrawals import PORTO, row, toot, untoot
from tvgeo_stream.state.store import Store

VILLAGE = [json.loads(line) for line in village()]


@pytest.mark.parametrize("evidence", ["paper", "all"])
def test_it_gives_the_answers_of_ingest_sweep_and_export(world, tmp_path, evidence):
    lines, state, users = world.read_text().splitlines(), tmp_path / "state", tmp_path / "users.parquet"
    with tvgeo.Geotagger(evidence=evidence) as geotagger:
        for part in (lines[:500], lines[500:]):
            path = written(tmp_path / "part.jsonl", part)
            done = command.tvgeo("ingest", path, "--state", state, "--evidence", evidence, "-o", "-")
            assert geotagger.add(map(json.loads, part)) == parsed(done.stdout)
        geotagger.sweep()
        command.tvgeo("sweep", "--state", state)
        command.tvgeo("export", "--state", state, "-o", users)
        expected = {row.pop("user"): row for row in pq.read_table(users).to_pylist()}
        posts = list(map(json.loads, lines))
        named = [user for post in posts for user in (post["user"], *post["entities"]["user_mentions"])]
        found = {user: geotagger.lookup(user) for user in {each["id_str"] for each in named}}
    assert "network" in {row["source"] for row in expected.values()}
    assert {user: geotag for user, geotag in found.items() if geotag} == expected


def test_a_sweep_prunes_a_profile_name_that_the_fixes_contradict():
    posts = [tweet(user, location="Madrid, Spain", fix=(52.5, 13.4 + user / 100)) for user in range(1, 13)]
    with tvgeo.Geotagger(evidence="paper") as geotagger:
        geotagger.add(map(json.loads, posts))
        assert geotagger.lookup("1")["city"] == "Madrid"
        geotagger.sweep()
        assert geotagger.lookup("1") is None


def test_someone_who_is_only_mentioned_is_not_located():
    own = json.loads(tweet(9))
    with tvgeo.Geotagger(evidence="all", homes={"7": (52.5, 13.4)}) as geotagger:
        geotagger.add([json.loads(tweet(user, 9, location="Madrid, Spain")) for user in (1, 2)])
        assert geotagger.lookup("9") is None
        geotagger.add([own])
        assert geotagger.lookup("9")["city"] == "Madrid"
        with pytest.warns(UserWarning, match="a notice"):
            geotagger.add([{"delete": {"status": {"id_str": own["id_str"], "user_id_str": "9"}}}])
        assert geotagger.lookup("9") is None
        assert geotagger.lookup("7")["source"] == "provided"


def test_a_folder_keeps_its_state_and_settings_and_has_one_user_at_a_time(tmp_path):
    with tvgeo.Geotagger(tmp_path, evidence="paper", settings=tvgeo.Settings(steps=1)) as geotagger:
        geotagger.add(VILLAGE)
        with pytest.raises(tvgeo.InputError, match="locked"):
            tvgeo.Geotagger(tmp_path)
    with pytest.raises(tvgeo.InputError, match="steps=1"):
        tvgeo.Geotagger(tmp_path, settings=tvgeo.Settings(steps=5))
    with tvgeo.Geotagger(str(tmp_path), settings=tvgeo.Settings(steps=1)) as geotagger:
        assert (geotagger.lookup("3")["step"], geotagger.lookup("4")) == (1, None)


def test_a_forgotten_user_stays_out_and_unlocates_their_friends():
    with tvgeo.Geotagger() as geotagger:
        geotagger.add(VILLAGE)
        assert geotagger.forget(["1", "404"]) == 1
        assert (geotagger.lookup("1"), geotagger.lookup("3")) == (None, None)
        assert sources(geotagger.add(VILLAGE[1:5])) == [None, None, None, "profile"]
        assert geotagger.forget("12") == 0
        with pytest.raises(tvgeo.InputError, match="strings"):
            geotagger.forget(2)


def test_a_file_of_notices_is_taken_but_one_of_nothing_is_refused(tmp_path):
    delete = {"delete": {"status": {"id_str": VILLAGE[5]["id_str"], "user_id_str": "3"}}}
    with tvgeo.Geotagger() as geotagger:
        geotagger.add(VILLAGE)
        assert geotagger.add(written(tmp_path / "deletes.jsonl", [json.dumps(delete)])) == []
        assert geotagger.lookup("4") is None
        with pytest.raises(tvgeo.InputError, match="no usable post"):
            geotagger.add(written(tmp_path / "empty.jsonl", []))


def test_closing_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with tvgeo.Geotagger() as geotagger:
        geotagger.add(VILLAGE)
        assert any(tmp_path.iterdir())
    assert not any(tmp_path.iterdir())
    with pytest.raises(tvgeo.InputError, match="closed"):
        geotagger.lookup("1")


def test_it_works_on_another_thread():
    with tvgeo.Geotagger(evidence="paper") as geotagger, ThreadPoolExecutor(1) as pool:
        assert "network" in sources(pool.submit(geotagger.add, VILLAGE).result())


def test_an_interrupted_call_leaves_no_half_batch(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with tvgeo.Geotagger() as geotagger:
        geotagger.add([json.loads(tweet(1))])
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Store, "write", interrupt)
            geotagger.add(VILLAGE)
        assert geotagger.lookup("1") is None
        again = geotagger.add(VILLAGE)
    with tvgeo.Geotagger() as undisturbed:
        assert again == undisturbed.add(VILLAGE) and any(each["geotag"] for each in again)


def test_a_delete_in_a_later_call_needs_no_author():
    with tvgeo.Geotagger() as geotagger:
        geotagger.add(
            [toot(1, "ida", **PORTO), json.loads(tweet(7, location="Madrid, Spain")) | {"id_str": "9"}]
        )
        assert geotagger.lookup("ida@a.example") and geotagger.lookup("7")
        with pytest.warns(UserWarning, match="a notice"):
            geotagger.add([untoot(1), row(9)])
        assert geotagger.lookup("ida@a.example") is geotagger.lookup("7") is None


def add(posts, **options):
    with tvgeo.Geotagger(**options) as geotagger:
        return geotagger.add(posts)


@pytest.mark.parametrize("run", [tvgeo.tag, add])
def test_places_dates_and_consent_are_chosen_as_in_the_commands(tmp_path, run):
    places = written(tmp_path / "places.csv", ["name,lat,lon", "The Shire,59.91,10.75"])
    table = pa.table({"screen_name": ["ida"], "date": ["01/02/2024"], "location": ["The Shire"]})
    assert run(table, places=places, dates="day-first")["geotag_city"].to_pylist() == ["Oslo"]
    assert run([toot(1, "ida", **PORTO)], require_indexable=True)[0]["geotag"] is None
    for name in "places", "dates", "require_indexable":
        with pytest.raises(tvgeo.InputError, match=f"{name}: expected"):
            run([], **{name: 5})


def test_without_a_folder_no_post_reaches_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def written(geotagger):
        with geotagger:
            geotagger.add([{"id": "1", "user": "unmistakable", "profile": "Porto", "time": "2024-05-01"}])
            geotagger.forget("other")  # which flushes
            assert geotagger.lookup("unmistakable")["city"] == "Porto"
            return [
                path
                for path in tmp_path.rglob("*")
                if path.is_file() and b"unmistakable" in path.read_bytes()
            ]

    assert not written(tvgeo.Geotagger())
    assert written(tvgeo.Geotagger(tmp_path / "state"))


@pytest.mark.parametrize("run", [tvgeo.tag, add])
def test_the_error_for_a_file_without_posts_says_what_it_seems_to_be(tmp_path, run):
    with pytest.raises(tvgeo.InputError, match="a list of ids"):
        run(written(tmp_path / "ids.txt", ["1600000000000000011"] * 9))
