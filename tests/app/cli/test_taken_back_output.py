"""What an input takes back is not written out."""

import csv
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tvgeo as library
from tests.app.cli.posts import exported, written
from tests.command import tvgeo

LAT, LON, TIME = 47.123456, 8.654321, "2024-05-01T10:00:00Z"
SECRET = {"id": 1, "user": 7, "time": TIME, "text": "a diagnosis", "profile": "Basel"}
DELETE = {"id": 1, "user": 7, "deleted": True}
SCRUB = {"scrub_geo": {"user_id_str": "7", "up_to_status_id_str": "9"}}
POINT, BOX = {"type": "Point", "coordinates": [LON, LAT]}, {"coordinates": [[[LON, LAT]] * 4]}
WITH_FIXES = [
    {"id": 2, "user": 7, "time": TIME, "lat": LAT, "lon": LON, "gps": [LAT], "post_long": LON},
    {
        "id_str": "3",
        "created_at": TIME,
        "text": 'a "geo": {1} joke',
        "user": {"id_str": "7", "geo_enabled": True, "location": "Basel"},
        "geo": {"coordinates": [LAT, LON]},
        "coordinates": POINT,
        "place": {"full_name": "Hideaway", "bounding_box": BOX},
    },
    {"data": {"id": "4", "author_id": "7", "text": "", "geo": {"coordinates": POINT, "place_id": "p"}}}
    | {"includes": {"places": [{"id": "p", "full_name": "Hideaway"}]}},
    {
        "id": "tag:search.twitter.com,2005:5",
        "verb": "post",
        "actor": {"id": "id:twitter.com:7"},
        "postedTime": TIME,
        "geo": {"coordinates": [LAT, LON]},
        "location": {"displayName": "Hideaway", "geo": BOX},
    },
]


def file_of(path, records):
    return written(path, map(json.dumps, records))


def assert_has_no_position(text):
    assert not any(each in text for each in (str(LAT), str(LON), "Hideaway"))


@pytest.mark.parametrize(
    ("command", "name"), [("tag", "out.jsonl"), ("tag", "out.csv"), ("ingest", "out.jsonl")]
)
def test_a_deleted_post_is_left_out_and_a_scrubbed_fix_is_removed(tmp_path, command, name):
    later = {"id": 10, "user": 7, "time": TIME, "lat": 1.25, "lon": 2.5}
    posts = file_of(tmp_path / "in.jsonl", [SECRET, *WITH_FIXES, later, DELETE, SCRUB])

    done = tvgeo(command, posts, "-o", tmp_path / name, "--state", tmp_path / "state")

    output = (tmp_path / name).read_text()
    assert_has_no_position(output)
    assert "diagnosis" not in output and "1.25" in output
    assert "1 deleted post left out; any fix or place tag of 4 posts removed" in done.stderr
    if name.endswith("jsonl"):
        tweet, *others = list(map(json.loads, output.splitlines()))[1:]
        assert tweet == WITH_FIXES[1] | dict.fromkeys(["geo", "coordinates", "place"]) | {
            "geotag": tweet["geotag"]
        }
        assert len(others) == 3


def test_tables_lose_the_same_and_keep_their_types(tmp_path):
    rows = [
        {"id": number, "user_id": 7, "text": text, "place": "Basel", "north": LAT, "east": LON}
        for number, text in [(1, "a diagnosis"), (2, "mine"), (3, "too")]
    ]
    pq.write_table(pa.Table.from_pylist(rows[:2]), tmp_path / "in.parquet")
    pd.DataFrame(rows[2:]).to_csv(tmp_path / "in.csv", index=False)
    notices = file_of(tmp_path / "notices.jsonl", [DELETE, SCRUB])
    columns = "--column=lat=north", "--column=lon=east", "--column=profile=place"

    tvgeo("tag", tmp_path / "in.parquet", notices, *columns, "-o", tmp_path / "out.parquet")
    tvgeo("tag", tmp_path / "in.csv", notices, *columns, "-o", tmp_path / "out.csv")

    table = pq.read_table(tmp_path / "out.parquet").select(list(rows[0]))
    assert table.to_pylist() == [rows[1] | {"north": None, "east": None}]
    assert table.schema == pa.Table.from_pylist(rows).schema
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["text"], row["place"], row["north"], row["east"]) == ("too", "Basel", "", "")


def test_the_library_leaves_it_out_of_a_file_but_a_frame_keeps_its_rows(tmp_path):
    records = [SECRET, WITH_FIXES[0], DELETE]
    found = library.tag(file_of(tmp_path / "in.jsonl", [*records, SCRUB]))
    assert [(each["id"], each["lat"]) for each in found] == [(2, None)]
    with pytest.warns(UserWarning, match="row 2 has no geotag"):
        frame = library.tag(pd.DataFrame([SECRET, SECRET | {"id": 2}, DELETE]))
    assert frame["geotag_city"].notna().tolist() == [False, True, False]


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv", "out.parquet"])
def test_a_file_of_notices_alone_is_applied(tmp_path, name):
    with library.Geotagger(tmp_path / "state") as geotagger:
        assert geotagger.add([SECRET])[0]["geotag"]["city"] == "Basel"
    notices = file_of(tmp_path / "notices.jsonl", [DELETE])
    assert "1 notice" in tvgeo("tag", notices, "--state", tmp_path / "state", "-o", tmp_path / name).stderr
    assert exported(tmp_path / "state") == [] == library.tag(notices)


@pytest.mark.parametrize("loss", ["window", "forget"])
def test_tag_honours_its_own_notices_although_the_state_has_dropped_them(tmp_path, loss):
    later = [
        {"id": 100 + number, "user": 100 + number % 9, "time": f"{2024 + number // 10_500}-06-01"}
        for number in range(21_000)
    ]
    records = [SECRET, WITH_FIXES[0], DELETE, SCRUB, *(later if loss == "window" else [])]
    state = "--state", tmp_path / "state", "--set", "window_days=60"
    if loss == "forget":
        with library.Geotagger(state[1], settings=library.Settings(window_days=60)) as geotagger:
            geotagger.forget("7")

    output = tvgeo("tag", file_of(tmp_path / "in.jsonl", records), *state).stdout

    assert_has_no_position(output)
    assert "diagnosis" not in output and output.count("\n") == len(records) - 3


def test_a_scrub_also_takes_a_position_that_gave_no_fix(tmp_path):
    tweet = {"data": {"id": "4", "author_id": "7", "text": "", "geo": {"place_id": "Hideaway"}}}
    assert_has_no_position(str(library.tag(file_of(tmp_path / "in.jsonl", [tweet, SCRUB]))))
