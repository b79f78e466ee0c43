"""The quick ways to read and write posts give what the general ones do."""

import errno
import json
import os
import random
import threading
from collections import Counter
from contextlib import suppress

import pyarrow as pa
import pytest

from tests.files.test_post_tables import csv_rows, tagged
from tests.schemas.readback import read_content
from tvgeo_files.lines import Lines
from tvgeo_files.posts import writing
from tvgeo_files.posts.rows.planned import PlannedRows
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import open_posts
from tvgeo_files.tables import delimited
from tvgeo_schemas import limits
from tvgeo_schemas.columns import NO_POSTS, Posts
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post
from tvgeo_schemas.formats.by_name.roles import Hints
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags

CELLS = [
    *(b"1", b"22", b"ann", b"", b"Total", b"id", "é".encode(), b"\xe9", b"a\rb", b"\xef\xbb\xbf7"),
    *(
        b'"a,b"',
        b'"a\nb"',
        b'"a\r\n\nb"',
        b'"say ""hi"""',
        b'a"b',
        b' "a"',
        b' "a,b"',
        b'"a" ',
        b'"open',
        b'"a\\"b"',
    ),
]


@pytest.mark.parametrize("seed", range(4))
def test_plain_rows_are_cut_as_any_others_would_be(tmp_path, monkeypatch, seed):
    draw = random.Random(seed)
    rows = (
        b",".join(draw.choices(CELLS, [20, 20] + [1] * (len(CELLS) - 2), k=draw.choice([3] * 9 + [1, 2, 4])))
        + draw.choice([b"\n"] * 9 + [b"\r\n", b"\n\n"])
        for _ in range(600)
    )
    content = b"id,user,text\n" + b"".join(rows) + b"1,2,last"
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 24)
    parsed, parse = [], delimited.DelimitedText._parsed
    monkeypatch.setattr(
        delimited.DelimitedText, "_parsed", lambda *given: parsed.append(parse(*given)) or parsed[-1]
    )
    quick = read_content(tmp_path, content)
    monkeypatch.setattr(delimited.DelimitedText, "_parsed", lambda *_: None)
    slow = read_content(tmp_path, content)
    assert (quick.events, quick.originals, quick.skipped) == (slow.events, slow.originals, slow.skipped)
    assert Counter(quick.rejects) == Counter(slow.rejects) and sorted(quick.kept) == sorted(slow.kept)
    assert len(quick.events) > 200 and quick.rejects and sum(each is not None for each in parsed) > 30


VALUES = {
    "id": ["7", "x7", "1.2E+18", "9" * 600],
    "user_id": ["1", "2", "ann", "'3", "-1"],
    "screen_name": ["ann", "Bo", "'@Cy", "Jo B", " NA", "12", "a\nb", "a.b"],
    "created_at": [
        *("2024-05-17 12:00:00", "2024-05-17T12:00:00.1239", "2024-05-17T12:00:00+05:30", "2024-05-17"),
        *("Fri May 17 12:00:00 +0000 2024", "1969-12-31 23:59:59", "2024-05-17 12:00:00.5"),
        "2024-02-30 12:00:00",
    ],
    "time": ["12:30", "1715947200"],
    "timezone": ["+09", "530"],
    "text": ["hi", "RT @ann: hi", "\u2003@zed \\n", "'=1", "[1]", "null"],
    "mentions": ["[]", "2", "5 6", '[{"id": "8", "username": "zed"}]'],
    "location": ["Oslo", "{}", "x" * 300],
    "user": ['{"location": "Lima", "id": 4}', "dee"],
    "coordinates": ["[1, 2]", "3 4"],
    "lang": ["pt", "['en']"],
}


def random_table(draw):
    """Each column has one to three kinds of value, so that many are in a plain form and many are not."""
    names = ["screen_name", "text", "created_at", *(name for name in VALUES if draw.random() < 0.25)]
    kinds = {name: draw.sample([*VALUES[name], None], draw.randint(1, 3)) for name in names}
    return {name: pa.array(draw.choices(each, k=6), pa.string()) for name, each in kinds.items()}


def test_rows_mean_together_what_each_means_alone():
    """A worker gets each row on its own, as JSON."""
    draw, posts = random.Random(0), 0
    for _ in range(400):
        rows = PlannedRows(pa.record_batch(random_table(draw)), Hints())
        together = rows.read(Decoder().handles)
        for row, record in enumerate(rows.json()):
            try:
                alone = Decoder().decode(record).events
            except InputError:
                assert row in together.failed()
            else:
                assert ([together.posts[row]], row in together.others) == (alone, False)
                posts += 1
    assert 1200 < posts < 2300


def test_records_that_are_read_together_mean_what_each_means_alone(tmp_path):
    draw = random.Random(1)
    tables = (PlannedRows(pa.record_batch(random_table(draw)), Hints()) for _ in range(100))
    records = [record for rows in tables for record in rows.json() if b"@" not in record]
    alone = []
    for record in records:
        with suppress(InputError):
            alone += Decoder().decode(record).events
    result = read_content(tmp_path, b"\n".join(records))
    assert [(post.id, post.user, post.time_ms) for post in result.events] == [
        (post.id, post.user, post.time_ms) for post in alone
    ]
    assert len(alone) + sum(each.count for each in result.rejects) == len(records) > len(alone) > 100


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_typed_time_means_what_its_text_does(unit):
    times = pa.array([1_715_947_200_123_999_999, None]).cast(pa.timestamp("ns", "Asia/Tokyo"))
    cells = {"username": ["a", "b"], "date": times.cast(pa.timestamp(unit, "Asia/Tokyo"), safe=False)}
    rows = PlannedRows(pa.record_batch(cells), Hints())
    assert rows.read(Decoder().handles).posts == [Decoder().decode(each).events[0] for each in rows.json()]


def test_a_row_is_whole_wherever_the_buffer_ends(tmp_path):
    texts = ["x" * 50_000 + str(number) for number in range(60)]
    table = "user,text\n" + "".join(f"1,{text}\n" for text in texts)
    assert [json.loads(row)["text"] for row in read_content(tmp_path, table.encode()).originals] == texts


def test_a_plain_row_is_held_to_the_limit(tmp_path):
    result = read_content(tmp_path, b"user,text\n1,a\n2," + b"x" * limits.RECORD_BYTES + b"\n3,b\n")
    assert [post.user for post in result.events] == ["1", "3"]
    assert "over the limit" in result.rejects[0].cause


def test_the_scan_finds_authors_as_the_reading_does(tmp_path):
    table = (
        "id,user_id,url,visibility,text\n"
        "1,10,https://x.com/ann/status/1,,@bo @cy\n"
        "2,20,https://x.com/bo/status/2,,\n"
        "3,30,https://x.com/cy/status/3,direct,\n"
    )
    first = read_content(tmp_path, table.encode()).events[0]
    assert (first.mentions, first.handles) == (("20",), ("@cy",))


def write_rows(path, *rows):
    batch = PostBatch(Posts.of([Post("1", "2")] * len(rows)), [Lines.of(rows)])
    with open_posts(str(path)) as writer:
        writer.write(batch, Geotags.nulls(Geotag, len(rows)))


def test_rows_under_a_second_header_keep_their_cells(tmp_path):
    path, _ = tagged(tmp_path, "out.csv", b"user,text,a\nida,hi,1\nuser,text,b\nkai,ho,2\n")
    assert [(row["user"], row["a"], row["b"]) for row in csv_rows(path)] == [
        ("ida", "1", ""),
        ("kai", "", "2"),
    ]


@pytest.mark.parametrize("batches", [1, 2])
def test_a_failure_on_the_writing_thread_is_raised_and_leaves_no_file(tmp_path, monkeypatch, batches):
    def splice(originals, geotags):
        raise OSError(errno.EIO, "lost")

    monkeypatch.setattr(writing, "spliced_lines", splice)
    with pytest.raises(OSError, match="lost"), open_posts(str(tmp_path / "out")) as writer:
        for originals in [[b"{}"], []][:batches]:
            writer.write(PostBatch(NO_POSTS, [Lines.of(originals)]), Geotags.nulls(Geotag))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "is_behind"), [("out", True), (os.devnull, False)])
def test_only_a_regular_file_is_written_on_a_thread(tmp_path, monkeypatch, name, is_behind):
    threads = []
    monkeypatch.setattr(
        writing, "spliced_lines", lambda *_: threads.append(threading.current_thread()) or b""
    )
    write_rows(tmp_path / name, b"{}")
    assert (threads != [threading.current_thread()], len(threads)) == (is_behind, 1)
