"""What is read of whole columns at once is what a plain rule gives for each cell."""

import csv
import json
import random
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tvgeo
from tests.schemas.readback import read_content
from tvgeo_files.posts import directory
from tvgeo_files.posts.reading import read
from tvgeo_files.posts.rows.planned import PlannedRows
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import open_posts
from tvgeo_schemas.columns import Packed
from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.formats.by_name import posts
from tvgeo_schemas.formats.by_name.roles import Hints
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags


def posts_of(**columns):
    return PlannedRows(pa.record_batch(columns), Hints()).read(Decoder().handles).posts


def test_mentions_in_a_column_of_texts_are_those_that_a_pattern_finds_in_each():
    draw, mention = random.Random(0), re.compile(r"(?<![\w@/&])@(\w{1,20})(?![\w@])", re.ASCII)
    pieces = [*"@@@＠ ./&é_", "ann", "Bo", "x" * 20]
    texts = ["".join(draw.choices(pieces, k=draw.randint(0, 8))) for _ in range(3000)]
    expected = [tuple(dict.fromkeys(mention.findall(each.replace("＠", "@").lower()))) for each in texts]
    assert [post.mentions for post in posts_of(username=["zed"] * 3000, text=texts)] == expected
    assert sum(map(bool, expected)) > 200


def test_one_odd_time_or_position_leaves_the_rest_of_its_column_alone():
    times = ["Fri May 17 12:00:00 +0000 2024"] * 20 + ["17 May 2024 12:00", "soon", None]
    lats = ["52.5"] * 20 + ["52,5", "91", "0"]
    found = posts_of(username=["a"] * 23, created_at=times, lat=lats, lon=["13"] * 22 + ["0"])
    assert [(post.time_ms, post.fix) for post in found] == [
        *[(1_715_947_200_000, (52.5, 13.0))] * 21,
        *[(None, None)] * 2,
    ]


def test_the_digest_of_a_row_without_an_id_is_the_one_that_states_hold():
    [post] = posts_of(
        username=["Ann"], date=["2024-05-17 12:00:00"], text=["hi\\n@bo"], lat=["1.5"], lon=["2"]
    )
    assert post.id == "row:cd3e320a77f5778f28ea7ef1"


@pytest.mark.parametrize("run_bytes", [200, 1 << 20])
def test_a_handle_finds_its_user_unless_two_have_had_it(tmp_path, monkeypatch, run_bytes):
    monkeypatch.setattr(directory, "_RUN_BYTES", run_bytes)
    draw, users, new = random.Random(0), {}, directory.NewDirectory(tmp_path)
    for _ in range(60):
        numbers = [draw.randrange(200) for _ in range(5)]
        pairs = [(f"h{each}", str(each**3) if draw.random() < 0.9 else "other") for each in numbers]
        new.add(*map(Packed.of_texts, zip(*pairs, strict=True)))
        for handle, user in pairs:
            users.setdefault(handle, set()).add(user)
    new.flush()
    handles = [f"h{each}" for each in range(200)]
    expected = [min(own) if len(own := users.get(each, ())) == 1 else "" for each in handles]
    assert directory.Directory(tmp_path).users_named(Packed.of_texts(handles)).texts() == expected
    assert (len(list(tmp_path.iterdir())) > 10) == (run_bytes == 200)


@pytest.fixture
def sizes(monkeypatch):
    """How many rows each table that is read has."""
    found, posts_in = [], posts.posts_in
    monkeypatch.setattr(
        posts, "posts_in", lambda cells, *rest: found.append(cells.count) or posts_in(cells, *rest)
    )
    return found


FLAT = [{"screen_name": f"u{each}", "text": "hi @u1", "date": "2024-05-17"} for each in range(300)]


@pytest.mark.parametrize(
    "wrap", [dict, lambda post: {"schema": None, "payload": post}, lambda post: {"rows": [post]}]
)
def test_records_are_read_as_one_table_even_in_wrappers(sizes, wrap):
    decoder, decoded, records = Decoder(), Decoded(), [json.dumps(wrap(each)).encode() for each in FLAT * 2]
    decoder.expect(records)
    for record in records:
        decoder.decode_into(decoded, record)
    assert ([post.user for post in decoded.events], sizes) == (
        [each["screen_name"] for each in FLAT * 2],
        [300],
    )


def test_a_programs_dicts_are_read_as_one_table(sizes):
    assert len(tvgeo.tag(FLAT, evidence="paper")) == 300 == max(sizes)
    assert len(sizes) < 150


def test_a_row_with_too_many_mentions_is_refused_alone(tmp_path):
    many = " ".join(f"@u{each}" for each in range(1001))
    result = read_content(tmp_path, f"username,text\nann,@bo\nbo,{many}\ncy,@ann\n".encode())
    assert [post.mentions for post in result.events] == [("bo",), ("ann",)]
    assert [(each.line, "1,001 mentions" in each.cause) for each in result.rejects] == [(3, True)]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_a_table_whose_layouts_are_known_has_the_columns_of_its_last_rows(tmp_path, name):
    (first := tmp_path / "a.csv").write_text("username,text,geotag_lat\nann,hi,1\n")
    (second := tmp_path / "b.csv").write_text("username,text,likes\nbo,ho,2\n")
    [batch] = read([str(first), str(second)])
    with open_posts(str(tmp_path / name), None, batch.layouts()) as writer:
        writer.write(PostBatch.of(batch), Geotags.nulls(Geotag, 2))
    with (tmp_path / name).open() as file:
        rows = (
            list(csv.DictReader(file)) if name.endswith("csv") else pq.read_table(tmp_path / name).to_pylist()
        )
    assert [(row["likes"] or None, row["geotag_lat"] or None) for row in rows] == [(None, None), ("2", None)]
    assert list(rows[0])[:4] == ["username", "text", "likes", "geotag_lat"]


def test_an_overlong_link_in_a_profiles_fields_costs_only_itself():
    fields = [{"name": "Ort", "value": "Köln"}, {"name": "Web", "value": "https://" + "語" * 1500}]
    [post] = posts_of(username=["ann"], **{"account.fields": [json.dumps(fields)]})
    assert (post.profile, post.link) == ("Köln", "")


def test_a_bare_carriage_return_does_not_end_a_row(tmp_path):
    result = read_content(tmp_path, b"username,text\nann,hi\rbo,ho\ncy,hey\n")
    assert "bo" not in [post.user for post in result.events]
