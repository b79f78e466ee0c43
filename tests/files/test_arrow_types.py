"""Frames and Parquet files whose texts are in Arrow's less usual types."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.files.planned import KNOWING
from tests.schemas.readback import read_all
from tvgeo._library.frames import frame_of
from tvgeo_files.posts.reading import read_held
from tvgeo_files.posts.rows import held
from tvgeo_files.posts.rows.choices import Choices


def test_a_frame_is_read_where_its_texts_lie_past_2_gb():
    data, far = np.zeros((1 << 31) + 3, np.uint8), 1 << 31  # untouched pages take no memory
    data[far:] = list(b"@bo")
    texts = pa.LargeStringArray.from_buffers(1, pa.py_buffer(np.array([far, far + 3])), pa.py_buffer(data))
    table, choices = frame_of(pa.record_batch({"user": ["ada"], "text": texts})), Choices(**KNOWING)
    [batch] = read_held("", lambda: held.table_rows(table.columns, table.length, choices), choices)
    assert [post.mentions for post in batch.events] == [("bo",)]


@pytest.mark.parametrize("kind", ["parquet", "frame"])
def test_a_table_of_string_views_is_read(tmp_path, kind):
    view = pa.string_view()
    types = pa.schema({"user": view, "text": view, "mentions": pa.large_list(view)})
    table = pa.Table.from_pylist([{"user": "ada", "text": "hi", "mentions": ["bo"]}], types)
    table = table.append_column("notes", pa.array([[("a", "b")]], pa.map_(view, view)))
    if kind == "parquet":
        pq.write_table(table, tmp_path / "posts")
        events = read_all(tmp_path / "posts", **KNOWING).events
    else:
        frame, choices = frame_of(table), Choices(**KNOWING)
        [batch] = read_held("", lambda: held.table_rows(frame.columns, frame.length, choices), choices)
        events = batch.events
        assert b'"notes"' in batch.parts[0].take([0]).json()[0]
    assert [(post.user, post.mentions) for post in events] == [("ada", ("bo",))]
