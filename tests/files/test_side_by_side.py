"""Reading with helpers gives exactly what reading alone does."""

import bz2
import io
import json
import random
import sys
import tarfile
import threading
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from msgspec.structs import asdict

from tests.stream.kafka.processes import eventually
from tvgeo._jobs import inputs
from tvgeo_files import processes
from tvgeo_files.ahead import OnThread, looking_ahead
from tvgeo_files.posts import blocks, reading
from tvgeo_files.posts.blocks import blocks_of
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.spool import PostBatch, Spool
from tvgeo_files.sources import find_inputs
from tvgeo_schemas.columns import NO_POSTS

ODD_LINES = [
    b'{"id": "cut", "user"',
    b'{"colour": "red"}',
    b'{"id": "a", "user": "x"}{"id": "b", "user": "y"}',
    b'{"id": "c", "user": "x", "geotag": null}',
    b'{"data": [{"id": "5", "author_id": "6", "text": ""}, {"id": 1.5, "author_id": "6", "text": ""}]}',
    b'{"data": [{"id": "7", "author_id": "6", "text": ""}, {"id": "8", "author_id": "6", "text": ""}]}',
    b'{"delete": {"status": {"id_str": "1", "user_id_str": "2"}}}',
    b'{"limit": {"track": 3}}',
    b'{"id": "d", "who": "z", "text": "hi"}',
    b'{"id": "e", "user": "x", "who": "z"}',
    b'{"uri": "https://a.example/1", "account": {"acct": "ada@a.example"}, "mentions": []}',
]


def lines(count, seed):
    """Posts that do not compress well, and now and then an odd line."""
    draw = random.Random(seed)
    posts = (
        {
            "id": str(draw.getrandbits(62)),
            "user": str(draw.getrandbits(62)),
            "mentions": [str(draw.getrandbits(62))],
        }
        for _ in range(count)
    )
    return b"".join(
        (draw.choice(ODD_LINES) if draw.random() < 0.01 else json.dumps(post).encode()) + b"\n"
        for post in posts
    )


def rows(count):
    """The first rows mention nobody. Later ones mention, by handle, authors before and after them."""
    return [
        {
            "id": str(n),
            "user_id": str(n),
            "screen_name": f"u{n}",
            "text": f"@u{n * 7 % (count + 99)}" if n > 5000 else "é",
        }
        for n in range(1, count)
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "lines").write_bytes(lines(12_000, 0))
    table = "".join(
        ",".join(row.values()) + (",more\n" if row["id"] == "4321" else "\n") for row in rows(9000)
    )
    (folder / "table").write_bytes(b"id,user_id,screen_name,text\n" + table.encode())
    pq.write_table(pa.Table.from_pylist(rows(7000)), folder / "parquet")
    members = {f"{n}.bz2": bz2.compress(lines(3000, n)) for n in range(3)}
    members |= {"cut.bz2": members["0.bz2"][:-9], "notes": b"no\nposts\n", "last": lines(9, 9)}
    (folder / "folder").mkdir()
    with tarfile.open(folder / "tar", "w") as tar, zipfile.ZipFile(folder / "zip", "w") as zipped:
        for name, content in members.items():
            (folder / "folder" / name).write_bytes(content)
            tar.add(folder / "folder" / name, name)
            zipped.writestr(name, content)
    (folder / "cut tar").write_bytes((folder / "tar").read_bytes()[:-100_000])
    return folder


@pytest.fixture
def helped(monkeypatch):
    """The number of records in each run that a helper decoded."""
    sizes, with_runs = [], reading.with_runs

    def watched(*given):
        for block in with_runs(*given):
            sizes.extend(run.stop - run.start for runs in block.runs or () for run in runs)
            yield block

    monkeypatch.setattr(reading, "with_runs", watched)
    return sizes


def everything(path, helpers, **choices):
    kept = io.BytesIO()
    batches = reading.read([str(path)], rejects_to=kept, choices=Choices(**choices), helpers=helpers)
    plain = [
        asdict(batch) | {"bytes_read": 0, "events": list(batch.events), "parts": PostBatch.of(batch).json()}
        for batch in batches
    ]
    return plain, kept.getvalue()


@pytest.mark.parametrize("name", ["lines", "table", "parquet", "folder", "tar", "cut tar", "zip"])
def test_batches_and_rejects_are_the_same_with_helpers(folder, name, helped):
    alone = everything(folder / name, 0)
    assert not helped
    assert everything(folder / name, 2) == alone
    assert (sum(helped) > 2000) == (name not in ("table", "parquet"))


def test_helpers_go_on_after_a_bad_record(folder, helped):
    everything(folder / "lines", 1)
    assert sum(helped) > 9000


def test_bad_records_that_open_a_file_are_reported_alike(tmp_path):
    (tmp_path / "a").write_bytes(lines(3000, 0))
    (tmp_path / "b").write_bytes(b'{"colour": "red"}\n' * 3 + b'{"id": "1", "user": "2"}\n')
    assert everything(tmp_path, 1) == everything(tmp_path, 0)


@pytest.mark.parametrize("chosen", [{"columns": {"user": "who"}}, {"require_indexable": True}])
def test_helpers_follow_what_the_user_has_chosen(folder, chosen):
    assert (
        everything(folder / "lines", 1, **chosen)
        == everything(folder / "lines", 0, **chosen)
        != everything(folder / "lines", 0)
    )


def test_helpers_look_handles_up_once_the_input_is_scanned(tmp_path, helped):
    (tmp_path / "lines").write_text("\n".join(map(json.dumps, rows(16_000)[5000:])))
    batches, _ = everything(tmp_path / "lines", 1)
    mentions = {post.id: post.mentions for batch in batches for post in batch["events"]}
    assert mentions["15000"] == (str(15_000 * 7 % 16_099),)
    assert sum(helped) > 8000


@pytest.mark.parametrize("program", ["raise SystemExit", f"print('welcome'); {processes._PROGRAM}", None])
def test_a_helper_that_fails_or_cannot_start_loses_nothing(folder, monkeypatch, program):
    monkeypatch.setattr(*((processes, "_PROGRAM", program) if program else (sys, "executable", "/nowhere")))
    assert everything(folder / "lines", 2) == everything(folder / "lines", 0)


def test_stopping_early_leaves_no_process_or_thread(folder, monkeypatch):
    children, start = [], processes.subprocess.Popen
    monkeypatch.setattr(
        processes.subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[-1]
    )
    threads = set(threading.enumerate())
    batches = reading.read([str(folder / "folder")] * 5, helpers=2)
    next(batches)
    batches.close()
    assert [child.poll() is None for child in children] == [False, False]
    eventually(lambda: set(threading.enumerate()) <= threads)


def test_a_dropped_stream_ends_its_thread():
    threads = set(threading.enumerate())
    endless = OnThread(iter(lambda: b"more", None))
    assert next(endless) == b"more"
    del endless
    eventually(lambda: set(threading.enumerate()) <= threads)


def test_a_thread_queues_large_chunks_in_parts():
    assert list(map(len, OnThread(iter([bytes(2**20 + 1), b""])))) == [2**20, 1, 0]


def test_refused_rows_count_towards_the_size_of_a_block(tmp_path):
    (path := tmp_path / "posts.csv").write_bytes(
        b"user,text\n" + b"a,b\n" * 1000 + (b"a" * 10**6 + b"\n") * 9
    )
    cut = blocks.blocks_of([("", find_inputs([str(path)]))], Choices(), 0)
    assert max(sum(type(piece) is bytes for piece in block.pieces) for block in cut) <= 5


def test_a_frozen_program_does_not_start_itself_as_a_helper(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert processes.Processes(2).submit(len, []).result() is None


def test_looking_ahead_stops_at_an_item_that_may_not_be_passed():
    asked = []
    items = (asked.append(item) or item for item in range(9))
    seen = [(item, asked[-1]) for item in looking_ahead(items, 2, lambda item: item != 4)]
    assert seen == [(0, 2), (1, 3), (2, 4), (3, 4), (4, 4), (5, 7), (6, 8), (7, 8), (8, 8)]


@pytest.mark.parametrize("name", ["lines", "parquet"])
def test_the_spool_gives_back_what_it_was_given(folder, name, tmp_path):
    batches = [PostBatch(NO_POSTS, []), *map(PostBatch.of, reading.read([str(folder / name)]))]
    with Spool(tmp_path) as spool:
        for batch in batches:
            spool.add(batch)
        assert [(list(each.posts), each.json()) for each in spool] == [
            (list(each.posts), each.json()) for each in batches
        ]
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("cores", "memory_mb", "helpers"),
    [(1, 9000, 0), (2, 1024, 2), (16, 1024, 3), (16, 512, 0), (16, 9000, 8)],
)
def test_helpers_are_as_many_as_cores_and_memory_allow(monkeypatch, cores, memory_mb, helpers):
    monkeypatch.setattr(inputs, "available_cores", lambda: cores)
    assert inputs.helpers_within(memory_mb) == helpers


def test_large_refused_rows_are_not_held_together(tmp_path):
    (tmp_path / "table").write_bytes(b"user,text\n" + b"a,b,%b\n" % (b"c" * 100_000) * 200 + b"ann,hi\n")
    blocks = blocks_of([("", find_inputs([str(tmp_path / "table")]))], Choices(), 0)
    held = [sum(len(piece) for piece in block.pieces if type(piece) is bytes) for block in blocks]
    assert sum(held) > 20_000_000 > 10 * max(held)
