import copy
import csv
import json
import subprocess
import sys
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tvgeo
from tests import command
from tests.app.cli.posts import tweet, village, written

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TALK = {
    "id": [1, 2, 3],
    "user": ["Ida", "kai", "zoe"],
    "created_at": [datetime(2024, 5, day, tzinfo=UTC) for day in (1, 2, 3)],
    "text": ["@kai hi", "@ida hello", "alone"],
    "location": ["Porto, Portugal", None, None],
}
SOURCES = ["profile", "network", None]
tag_all_guesses = partial(tvgeo.tag, min_confidence=0)


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


def sources(posts):
    return [post["geotag"] and post["geotag"]["source"] for post in posts]


def column(table, name):
    return (pa.array(table[name]) if isinstance(table, pd.DataFrame) else pa.table(table)[name]).to_pylist()


@pytest.mark.parametrize(
    ("flags", "chosen"),
    [
        ("", {}),
        ("--evidence paper --min-confidence 0.6", {"evidence": "paper", "min_confidence": 0.6}),
        ("--steps 1 --precision 4", {"settings": tvgeo.Settings(steps=1), "precision": 4}),
    ],
)
def test_paths_and_dicts_get_the_answers_of_the_command(world, flags, chosen):
    expected = parsed(command.tvgeo("tag", world, *flags.split()).stdout)
    assert {"network", "profile"} <= set(sources(expected))
    assert tvgeo.tag(world, **chosen) == expected
    assert tvgeo.tag(iter(parsed(world.read_text())), **chosen) == expected


def test_tables_get_the_answers_of_the_command(world, tmp_path):
    flat, output = tmp_path / "flat.parquet", tmp_path / "tagged.parquet"
    command.tvgeo("tag", world, "-o", flat, "--precision", 0)
    command.tvgeo("tag", flat, "-o", output, "--evidence", "all")
    expected = pq.read_table(output)
    assert "network" in column(expected, "geotag_source")
    assert tvgeo.tag(pq.read_table(flat), evidence="all").equals(expected)
    assert tvgeo.tag(pl.read_parquet(flat), evidence="all").equals(pl.read_parquet(output))
    found = tvgeo.tag(pd.read_parquet(flat), evidence="all")
    assert {name: column(found, name) for name in found} == expected.to_pydict()


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_a_table_comes_back_as_its_kind_with_every_row(kind):
    rows = {name: [None, *values] for name, values in TALK.items()}
    table = kind(rows)
    with pytest.warns(UserWarning, match="row 0 has no geotag: the row names no author") as caught:
        found = tag_all_guesses(table)
    assert caught[0].filename == __file__
    assert type(found) is type(table)
    assert column(found, "geotag_source") == [None, *SOURCES]
    assert table.equals(kind(rows))


def test_pandas_keeps_its_index_and_types_and_a_named_index_is_read():
    frame = pd.DataFrame(TALK).astype({"id": "Int8", "user": "category"}).set_index("created_at")
    frame.insert(0, 7, [np.array([1, 2]), "cut \ud83d", pd.NA])
    found = tag_all_guesses(frame)
    pd.testing.assert_frame_equal(found[frame.columns], frame, check_column_type=False)
    assert column(found, "geotag_source") == SOURCES
    assert found["geotag_geonames_id"].dtype == "Int64"


def test_a_column_of_a_type_that_arrow_lacks_costs_no_row():
    odd = {"a": np.arange(3, dtype=">i4"), "b": pd.Categorical([1, "x", 2]), "c": np.array([1j] * 3)}
    assert column(tag_all_guesses(pd.DataFrame(TALK | odd)), "geotag_source") == SOURCES


def test_an_index_with_repeats_does_not_move_geotags():
    assert column(tag_all_guesses(pd.DataFrame(TALK, index=[2, 0, 2])), "geotag_source") == SOURCES


def test_cells_may_hold_arrays_as_pandas_reads_them_from_parquet():
    mentions = [np.array([{"screen_name": "bo"}, {"screen_name": user}]) for user in ("kai", "ida")]
    frame = pd.DataFrame(TALK).assign(text=pd.NA, mentions=[*mentions, pd.NA])
    frame = frame.rename(columns={"user": "screen_name"})
    assert column(tag_all_guesses(frame), "geotag_source") == SOURCES
    assert sources(tag_all_guesses(frame.to_dict("records"))) == SOURCES


def test_each_dict_gets_one_result_and_a_warning_says_why_some_have_no_geotag():
    looped = {}
    looped["self"] = looped
    page = {"statuses": [json.loads(tweet(user, location="Madrid, Spain")) for user in (8, 9)]}
    delete = {"delete": {"status": {"id_str": "1", "user_id_str": "77"}}}
    posts = [{"colour": "red"}, None, page, delete, {"limit": {"track": 1}}, *map(json.loads, village())]
    before = copy.deepcopy(posts)
    with pytest.warns(UserWarning) as caught:
        found = tvgeo.tag([*posts, looped], evidence="paper")
    assert sources(found) == [*[None] * 5, "network", "gps", "gps", "gps", "profile", "network", None, None]
    assert posts == before
    causes = {0: "colour", 1: "expected a dict", 2: "2 posts", 3: "a notice", 4: "skipped", 12: "itself"}
    for line, (row, cause) in zip(str(caught[0].message).splitlines(), causes.items(), strict=True):
        assert line.startswith(f"row {row} ") and cause in line


def test_the_warning_lists_only_the_first_rows():
    with pytest.warns(UserWarning, match=r"row 19 .*\nand 5 more rows"):
        assert tvgeo.tag([{}] * 25) == [{"geotag": None}] * 25


def test_a_bad_line_of_a_file_is_named(tmp_path):
    with pytest.warns(UserWarning, match=r"posts\.jsonl:2: "):
        assert len(tvgeo.tag([written(tmp_path / "posts.jsonl", [tweet(1), "{oops", tweet(2)])])) == 2


def test_a_mention_by_handle_finds_an_id_in_a_later_row():
    assert column(tag_all_guesses(pa.table(TALK | {"user_id": [11, 12, 13]})), "geotag_source") == SOURCES


@pytest.mark.parametrize("rows", [0, 1])
def test_the_columns_and_types_do_not_depend_on_who_is_located(rows):
    table = pa.table(TALK)
    schema = tvgeo.tag(table.slice(2, rows), evidence="all").schema
    assert schema == tvgeo.tag(table, evidence="all").schema
    assert schema.field("geotag_region_confidence").type == pa.float64()
    assert tvgeo.tag([]) == []


def test_columns_and_homes_can_be_given(tmp_path):
    posts = [{"who": "ida", "said": "@kai"}, {"who": "kai", "said": "@ida"}]
    columns, table = {"user": "who", "text": "said"}, written(tmp_path / "homes.csv", ["ida,41.15,-8.61"])
    assert sources(tag_all_guesses(posts, columns=columns, homes={"ida": (41.15, -8.61)})) == [
        "provided",
        "network",
    ]
    found = tag_all_guesses(pd.DataFrame(posts), columns=columns, homes=table)
    assert list(found["geotag_lat"]) == [41.15, 41.15]
    with pytest.warns(UserWarning, match="profile=where gave nothing"):
        tag_all_guesses(posts, columns=columns | {"profile": "where"})


def test_settings_bring_the_defaults_of_their_evidence_for_what_is_left_out():
    def has_levels(**chosen):
        return "geotag_level" in tvgeo.tag(pa.table(TALK), **chosen).column_names

    assert has_levels(settings=tvgeo.Settings(window_days=30))
    assert not has_levels(settings=tvgeo.Settings(evidence="paper"))
    assert not has_levels(settings=tvgeo.Settings(window_days=30), evidence="paper")
    usual, papers = tvgeo.Settings(profile_days=30), tvgeo.Settings(evidence="paper")
    assert (usual.evidence, usual.method, usual.profile_days) == ("all", "learned", 30)
    assert (papers.method, papers.profile_days) == ("paper", 90)


@pytest.mark.parametrize(
    ("posts", "chosen", "message"),
    [
        ({"user": "ida"}, {}, "put it in a list"),
        (7, {}, "not int"),
        (['{"user": "ida"}'], {}, "json.loads"),
        ("missing.jsonl", {}, "no such file"),
        (__file__, {}, "no usable post"),
        (pl.LazyFrame(TALK), {}, "collect"),
        (pd.DataFrame({"who": ["ida"]}), {}, "columns="),
        ([], {"columns": {"who": "user"}}, "the roles are"),
        ([], {"evidence": "any"}, "evidence"),
        ([], {"precision": 1.5}, "precision"),
        ([], {"settings": {"steps": 1}}, "Settings"),
        ([], {"homes": {1: (0, 0)}}, "strings"),
    ],
)
def test_bad_arguments_are_explained(posts, chosen, message):
    with pytest.raises(tvgeo.InputError, match=message):
        tvgeo.tag(posts, **chosen)


def test_neither_pandas_nor_polars_is_needed():
    code = """
import sys

class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "polars"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import pyarrow, tvgeo
print(tvgeo.tag(pyarrow.table({"user": ["a"], "text": ["b"]}), homes={"a": (1, 2)})["geotag_lon"][0])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2.0\n"


def test_the_rows_of_a_dict_reader_are_a_table_even_if_they_resemble_json():
    text = "id,user,time,mentions,profile\n1,Ann,2024-05-01,bo,Porto\n2,bo,2024-05-01,ann cy,\n"
    assert [post["geotag"]["city"] for post in tag_all_guesses(csv.DictReader(text.splitlines()))] == [
        "Porto"
    ] * 2
