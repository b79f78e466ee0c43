"""A run destroys neither what an earlier one wrote, nor its own input."""

import csv
import gzip
import io
import json
import subprocess

import pyarrow.parquet as pq
import pytest

from tests.command import TVGEO, tvgeo
from tvgeo_files.compression import decompressed


def post(number):
    return (
        json.dumps({"id": str(number), "user": f"u{number}", "time": 1_700_000_000, "profile": "Oslo"}) + "\n"
    )


def ingest(output, posts, *options, status=0):
    command = "ingest", "-", "--state", output.with_name("state"), "--evidence", "paper", "-o", output
    return tvgeo(*command, *options, input=posts, status=status).stderr


def text_of(path):
    return b"".join(decompressed(iter([path.read_bytes()]))).decode()


def rows_of(path):
    return list(csv.DictReader(io.StringIO(text_of(path), newline="")))


def stored_users(output):
    return [
        line.partition(",")[0]
        for line in tvgeo("export", "--state", output.with_name("state")).stdout.split()[1:]
    ]


@pytest.mark.parametrize("name", ["out.jsonl", "out.jsonl.zst"])
def test_a_second_ingest_adds_to_the_posts_and_the_rejects(tmp_path, name):
    output, rejects = tmp_path / name, tmp_path / "rejects.gz"
    for number in 1, 2:
        ingest(output, f"{post(number)}bad {number}\n", "--rejects", rejects)
    assert [json.loads(line)["id"] for line in text_of(output).splitlines()] == ["1", "2"]
    assert text_of(rejects).splitlines() == ["bad 1", "bad 2"]


def test_more_rows_go_under_the_first_runs_header_and_other_columns_are_refused(tmp_path):
    output = tmp_path / "out.csv.gz"
    ingest(output, "user,text,@note\nada,first,1\n")
    ingest(output, "@note,text,user\n2,second,bo\n")
    rows = [(row["user"], row["text"], row["'@note"]) for row in rows_of(output)]
    assert rows == [("ada", "first", "1"), ("bo", "second", "2")]

    before = output.read_bytes()
    assert "its header lacks the columns 'id'" in ingest(output, post(3), status=1)
    assert (output.read_bytes(), stored_users(output)) == (before, [])


def test_a_line_that_a_kill_cut_off_does_not_spoil_the_next(tmp_path):
    output = tmp_path / "out.jsonl"
    output.write_text('{"id": "1", "us')
    assert "ended in the middle of a line" in ingest(output, post(2))
    torn, whole = output.read_text().splitlines()
    assert (torn, json.loads(whole)["id"]) == ('{"id": "1", "us', "2")


def test_a_row_that_was_cut_off_inside_quotes_does_not_swallow_the_next(tmp_path):
    output = tmp_path / "out.csv"
    ingest(output, 'user,text\nada,"one\ntwo"\n')
    output.write_bytes(output.read_bytes().partition(b"two")[0])
    ingest(output, "user,text\nbo,three\n")
    assert [(row["user"], row["text"]) for row in rows_of(output)] == [("ada", "one\n"), ("bo", "three")]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("out.jsonl.gz", gzip.compress(b'{"id": "1"}\n')[:-8], "cut off"),
        ("out.jsonl", gzip.compress(b'{"id": "1"}\n'), "not compressed as its name says"),
    ],
    ids=["cut off", "misnamed"],
)
def test_a_file_from_which_more_could_not_be_read_is_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert cause in ingest(tmp_path / name, post(2), status=1)
    assert (tmp_path / name).read_bytes() == content


def test_parquet_is_refused_a_second_time_before_the_state_takes_a_post(tmp_path):
    output = tmp_path / "out.parquet"
    ingest(output, post(1))
    assert "name a new file" in ingest(output, post(2), status=1)
    assert (pq.read_table(output)["id"].to_pylist(), stored_users(output)) == (["1"], ["u1"])


@pytest.mark.parametrize(
    "arguments",
    [
        ["ingest", "-", "--state", "state", "-o", "posts"],
        ["ingest", "-", "--state", "state", "--rejects", "posts"],
        ["tag", "-", "-o", "posts"],
        ["tag", "posts"],
    ],
    ids=" ".join,
)
def test_an_input_that_the_shell_redirects_is_not_written_to(tmp_path, arguments):
    path = tmp_path / "posts"
    path.write_text(post(1))
    with path.open() as source, path.open("a") as appended:
        done = subprocess.run(
            [*TVGEO, *arguments], stdin=source, stdout=appended, stderr=subprocess.PIPE, cwd=tmp_path
        )
    assert b"is also an input" in done.stderr
    assert (done.returncode, path.read_text()) == (1, post(1))
