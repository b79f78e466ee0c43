"""The output of following: rotation, tables, compression, and taking a batch back."""

import csv
import gzip
import io
import time

import pytest

from tests.stream.live.running import following, texts
from tvgeo_schemas.errors import InputError
from tvgeo_stream.live.output import Appending, GrowingOutput


def test_each_hour_has_its_own_whole_table_even_within_one_batch_and_across_a_restart(bluesky, tmp_path):
    bluesky.now_us = 1_735_732_799_000_000  # a second before noon
    for said in (["a", "b"], ["c"]):
        with following(bluesky, tmp_path, output="my.posts.csv.gz", rotate="hour") as run:
            for text in said:
                bluesky.post("ann", text)
                bluesky.now_us += 10**6
            run.until_counted("written", len(said))
    tables = {
        path.name: [
            (row["text"], row["geotag_city"])
            for row in csv.DictReader(io.StringIO(gzip.decompress(path.read_bytes()).decode()))
        ]
        for path in tmp_path.glob("*.gz")
    }
    assert tables == {
        "my.posts-2025-01-01T11.csv.gz": [("a", "Lisbon")],
        "my.posts-2025-01-01T12.csv.gz": [("b", "Lisbon"), ("c", "Lisbon")],
    }


def test_an_output_that_is_moved_away_starts_again(bluesky, tmp_path, out):
    with following(bluesky, tmp_path) as run:
        bluesky.post("ann", "1")
        run.until_counted("written", 1)
        out.rename(tmp_path / "old")
        bluesky.post("ann", "2")
        run.until_counted("written", 2)
    assert (texts(tmp_path / "old"), texts(out)) == (["1"], ["2"])


@pytest.mark.parametrize(
    ("content", "left"),
    [(b"old new", b"old "), (b"old n", b"old "), (b"old new more", b"old new more"), (b"o", b"o")],
)
def test_only_a_batchs_own_bytes_are_taken_back(out, content, left):
    out.write_bytes(content)
    Appending(str(out), 4, 7).undo()
    assert out.read_bytes() == left


@pytest.mark.parametrize(("path", "rotate"), [("out.parquet", None), ("-", "day")])
def test_an_output_that_cannot_grow_so_is_refused(path, rotate):
    with pytest.raises(InputError):
        GrowingOutput(path, rotate).path_at(int(time.time()))
