"""The quick ways to read and write posts give what the general ones do."""

import errno
import json
import os
import random
import threading

import pytest

from tests.files.test_post_tables import csv_rows
from tests.files.test_side_by_side import everything
from tests.schemas.readback import read_content
from tvgeo_files.posts import writing
from tvgeo_files.posts.rows.delimited import CsvFramer
from tvgeo_files.posts.rows.table import Choices, Header
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.window import Window
from tvgeo_files.posts.writing import open_posts
from tvgeo_schemas import limits
from tvgeo_schemas.events import Post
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
    (path := tmp_path / "posts.csv").write_bytes(b"id,user,text\n" + b"".join(rows) + b"1,2,last")
    quick = everything(path, 0)
    monkeypatch.setattr(CsvFramer, "_plain_rows", lambda self: iter(()))
    assert quick == everything(path, 0)
    assert len(quick[0][0]["events"]) > 200 and quick[0][0]["rejects"]


def test_a_row_is_whole_wherever_the_buffer_ends(tmp_path):
    texts = ["x" * 50_000 + str(number) for number in range(60)]
    table = "user,text\n" + "".join(f"1,{text}\n" for text in texts)
    assert [json.loads(row)["text"] for row in read_content(tmp_path, table.encode()).originals] == texts


def test_a_plain_row_is_held_to_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 100)
    monkeypatch.setattr(limits, "RECORD_BYTES", 200)
    window = Window(iter([b"1," + b"x" * 200 + b"\n"]), [].append)
    first = next(CsvFramer(window, b",", Header(["user", "text"], Choices())).frames())
    assert "over the limit" in first.cause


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
    batch = PostBatch([Post("1", "2")] * len(rows), list(rows), dict.fromkeys(range(len(rows))))
    with open_posts(str(path)) as writer:
        writer.write(batch, Geotags.nulls(Geotag, len(rows)))


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (b'{"b": "4"}', {"a": "", "b": "4"}),
        (b'{"a": "3", "c": "2020-01-02"}', {"a": "3", "b": "", "c": "2020-01-02"}),
        (b'{"a": [3], "b": 4}', {"a": "[3]", "b": "4"}),
        (b'{"a": "3", "tvgeo_table": {"day_first": true}}', {"a": "3", "b": ""}),
    ],
)
def test_a_row_unlike_the_first_keeps_its_cells(tmp_path, second, expected):
    write_rows(tmp_path / "out.csv", b'{"a": "1", "b": null}', second)
    row = csv_rows(tmp_path / "out.csv")[1]
    assert {name: cell for name, cell in row.items() if not name.startswith("geotag_")} == expected


@pytest.mark.parametrize("batches", [1, 2])
def test_a_failure_on_the_writing_thread_is_raised_and_leaves_no_file(tmp_path, monkeypatch, batches):
    def write(file, originals, geotags):
        if originals:
            raise OSError(errno.EIO, "lost")

    monkeypatch.setattr(writing, "write_spliced", write)
    with pytest.raises(OSError, match="lost"), open_posts(str(tmp_path / "out")) as writer:
        for originals in [[b"{}"], []][:batches]:
            writer.write(PostBatch([], originals, {}), Geotags.nulls(Geotag))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "is_behind"), [("out", True), (os.devnull, False)])
def test_only_a_regular_file_is_written_on_a_thread(tmp_path, monkeypatch, name, is_behind):
    threads = []
    monkeypatch.setattr(writing, "write_spliced", lambda *_: threads.append(threading.current_thread()))
    write_rows(tmp_path / name, b"{}")
    assert (threads != [threading.current_thread()], len(threads)) == (is_behind, 1)
