"""The rows from which a table's plan is decided."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.files.planned import KNOWING, posts_by, read
from tests.schemas.conversation import lines
from tests.schemas.readback import read_all
from tests.schemas.samples import NOON
from tvgeo._library.frames import frame_of
from tvgeo_files.posts.reading import read_held
from tvgeo_files.posts.rows import held, planning, records
from tvgeo_files.posts.rows.choices import Choices


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet", "frame"])
def test_the_sample_is_from_across_a_long_table(tmp_path, monkeypatch, kind):
    """Only its last fifth has coordinates."""
    monkeypatch.setattr(planning, "_HELD_BYTES", 1000)
    monkeypatch.setattr(records, "_HELD_BYTES", 1000)
    monkeypatch.setattr(held, "_ROWS_AT_ONCE", 500)
    text = "@u1 " + "bread\n" * 3 + "and more bread " * 60
    rows = posts_by(3000, text=text, date=NOON, spot=lambda n: "41.15, -8.61" * (n > 2400))
    rows, path = [{"kuka": "@" + row.pop("user")} | row for row in rows], tmp_path / "posts"
    if kind == "frame":
        table, choices = frame_of(pa.Table.from_pylist(rows)), Choices(**KNOWING)
        *_, batch = read_held("", lambda: held.table_rows(table.columns, table.length, choices), choices)
        events = list(batch.events)
    elif kind == "parquet":
        pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=500)
        events = read_all(path, **KNOWING).events
    else:
        events = read(tmp_path, rows if kind == "csv" else lines(rows)).events
    assert events[-1].fix == (41.15, -8.61)


def test_noise_from_further_on_in_a_compressed_file_leaves_the_sample_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_HELD_BYTES", 1000)
    monkeypatch.setattr(records, "stretches_of", lambda path: [b'\x9c\n{"\xf1\x07\n'])
    rows = posts_by(60, text="@u1 and more bread", date=NOON, spot=lambda n: "41.15, -8.61" * (n > 0))
    assert read(tmp_path, lines(rows)).events[-1].fix == (41.15, -8.61)
