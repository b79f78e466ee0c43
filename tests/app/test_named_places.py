"""`--named-places`, from each way of tagging to the counts."""

import json

import pandas as pd
import polars as pl
import pytest

import tvgeo
from tests.command import in_this_process
from tvgeo_files.posts.rows.texts import text_of

POSTS = [
    {"id": str(at), "user": f"u{at}", "time": "2024-05-01", "text": " 🌊 in Houston" if at < 5 else "hello"}
    for at in range(6)
]
HOUSTON = {"text": "Houston", "start": 6, "end": 13, "level": "city", "country": "US", "region": "Texas"}
HOUSTON |= {"region_code": "US-TX", "district": "Harris County", "district_code": "48201", "city": "Houston"}
HOUSTON |= {"geonames_id": 4699066, "lat": 29.76, "lon": -95.36}
EXPECTED = [[HOUSTON]] * 5 + [[]]


def counted(tagged):
    rows = tvgeo.count(tagged, of="named", by="district")
    rows = rows if isinstance(rows, list) else pl.DataFrame(rows).to_dicts()
    return [(row["area"], row["posts"]) for row in rows]


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "posts.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in POSTS))
    return str(path)


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv", "out.parquet"])
def test_every_output_has_them_once_and_can_be_counted(name, source, tmp_path):
    in_this_process("tag", source, "-o", first := str(tmp_path / name), "--named-places")
    in_this_process("tag", first, "-o", again := tmp_path / "again.jsonl", "--named-places")
    lines = again.read_text("utf-8").splitlines()
    assert [json.loads(line)["named_places"] for line in lines] == EXPECTED
    assert all(line.count('"named_places"') == 1 and line.endswith('"geotag":null}') for line in lines)
    assert counted(first) == [("48201", 5)]


def test_ingest_adds_them_unless_the_header_has_no_room(source, tmp_path):
    ingest = "ingest", source, "--state", tmp_path / "state", "-o"
    in_this_process(*ingest, named := str(tmp_path / "named.csv"), "--named-places")
    assert counted(named) == [("48201", 5)]
    in_this_process(*ingest, plain := tmp_path / "plain.csv")
    with pytest.raises(tvgeo.InputError, match="lacks the columns 'named_places'"):
        in_this_process(*ingest, plain, "--named-places")


def test_the_library_gives_lists(source, tmp_path):
    with pytest.warns(UserWarning, match="row 0"):
        tagged = tvgeo.tag([{"colour": "red"}, *POSTS], named_places=True)
    assert [each["named_places"] for each in tagged] == [[], *EXPECTED]
    assert [each["named_places"] for each in tvgeo.tag(source, named_places=True)] == EXPECTED
    with tvgeo.Geotagger(named_places=True) as geotagger:
        frame, polars = geotagger.add(pd.DataFrame(POSTS)), geotagger.add(pl.DataFrame(POSTS))
    assert frame["named_places"].tolist() == polars["named_places"].to_list() == EXPECTED
    frame.to_csv(tmp_path / "saved.csv")
    assert counted(frame) == counted(polars) == counted(tmp_path / "saved.csv") == [("48201", 5)]


def test_the_text_is_found_in_each_networks_format():
    posts = [
        {"text": "cut…", "extended_tweet": {"full_text": "whole"}},
        {"data": {"text": "cut…", "note_tweet": {"text": "whole"}}},
        {"commit": {"record": {"text": "whole"}}},
        {"content": "whole"},
        {"user": "ada", "Tweet Text": "whole", "data": 7},
        {"text": "other", "said": "whole", "tvgeo_table": {"columns": {"text": "said"}}},
    ]
    assert [text_of(json.dumps(each).encode()) for each in posts] == ["whole"] * len(posts)
