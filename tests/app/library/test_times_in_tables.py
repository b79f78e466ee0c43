"""Times and types in tables: an odd one costs no row, and each means what its table meant."""

import csv
import json
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.command import tvgeo
from tests.schemas.samples import as_zip, workbook_parts
from tvgeo import tag

MAY_MS, FAR_MS = 1_715_938_200_000, 10**16
TIMES = pa.array([MAY_MS, FAR_MS, MAY_MS], pa.timestamp("ms"))
ODD_COLUMNS = {
    "seen": TIMES,
    "zoned": TIMES.cast(pa.timestamp("ms", "Asia/Tokyo")),
    "day": pa.array([0, 10**8, 0], pa.date32()),
    "listed": pa.ListArray.from_arrays([0, 1, 2, 3], TIMES),
    "user": pa.StructArray.from_arrays([TIMES, pa.array(["Oslo"] * 3)], ["seen", "location"]),
}
POSTS = {"username": ["a", "b", "c"], "created_at": pa.array([MAY_MS] * 3, pa.timestamp("ms"))}
TABLE = pa.table(POSTS | ODD_COLUMNS)


def numpy_frame():
    flat = TABLE.select(["username", "created_at", "seen", "zoned"]).to_pandas().assign(location="Oslo")
    return flat.assign(boxed=flat["seen"].astype(object))


@pytest.mark.parametrize(
    "frame",
    [
        lambda: TABLE,
        lambda: pl.from_arrow(TABLE),
        lambda: TABLE.to_pandas(types_mapper=pd.ArrowDtype),
        numpy_frame,
    ],
    ids=["arrow", "polars", "pandas on arrow", "pandas on numpy"],
)
def test_a_far_time_in_a_frame_costs_no_row(frame):
    assert pa.array(tag(frame(), evidence="paper")["geotag_city"]).to_pylist() == ["Oslo"] * 3


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv", "out.parquet"])
def test_a_far_time_in_parquet_costs_no_row(tmp_path, name):
    pq.write_table(TABLE, tmp_path / "in.parquet")
    tvgeo("tag", tmp_path / "in.parquet", "-o", tmp_path / name, "--evidence", "paper")
    if name.endswith("parquet"):
        written = pq.read_table(tmp_path / name)
        assert written["seen"].combine_chunks() == TIMES
        cities = written["geotag_city"].to_pylist()
    elif name.endswith("csv"):
        cities = [row["geotag_city"] for row in csv.DictReader((tmp_path / name).read_text().splitlines())]
    else:
        cities = [json.loads(line)["geotag"]["city"] for line in (tmp_path / name).read_text().splitlines()]
    assert cities == ["Oslo"] * 3


def test_a_post_whose_own_time_is_far_is_undated():
    """In microseconds this one would overflow, and come out as May 2024. A fix needs a date."""
    far = np.datetime64(2**64 // 1000 + MAY_MS, "ms")
    posts = [{"username": "a", "id": day, "date": far + np.timedelta64(10 * day, "D")} for day in range(3)]
    posts = [each | {"lat": 59.91, "lon": 10.75} for each in posts]
    assert [each["geotag"] for each in tag(posts, evidence="paper")] == [None] * 3
    table = pa.table({name: np.array([each[name] for each in posts]) for name in posts[0]})
    assert tag(table, evidence="paper")["geotag_source"].to_pylist() == [None] * 3


ZONED = [
    "2024-05-17 18:30:00+09",
    "2024-05-17 18:30:00.000 +09",
    "2024-05-17 06:30:00-03",
    "17.05.2024 18:30 GMT+9",
    "17 May 2024 6:30 PM +09",
    "Fri May 17 18:30:00 +09 2024",
    "Fri, 17 May 2024 18:30:00 +09",
    "2024-05-17 15:00:00+05:30",
    "2024-05-17 15:00:00 UTC+0530",
    "09:30 17-05-2024",
    "09:30 MAY-17-2024",
    "2024-05-17 18:30:00 (GMT+09:00)",
    "2024-05-17 18:30:00 [+0900]",
    "2024-05-17 18:30:00Z+09:00",
    "2024-05-17 18:30:00 utc+9",
]


def test_a_zone_in_a_table_may_be_hours_alone(tmp_path):
    """The post's time shows in the flat row of a JSON post, which is read by the names of its keys too."""
    posts = [{"username": "a", "text": "hi", "date": each} for each in ZONED]
    posts += [{"id": 1, "user": "a", "time": each} for each in ZONED if each.startswith("Fri")]
    posts += [{"username": "a", "text": "hi", "date": "2024-05-17 18:30:00", "timezone": "+09"}]
    lines = "\n".join(map(json.dumps, posts))
    tvgeo("tag", "-", "-o", tmp_path / "out.parquet", "--evidence", "paper", input=lines)
    assert pq.read_table(tmp_path / "out.parquet")["time"].cast("int64").to_pylist() == [MAY_MS] * len(posts)


@pytest.mark.parametrize(
    ("properties", "day_zero"),
    [("", date(1899, 12, 30)), ('date1904="1"', date(1904, 1, 1)), ('date1904="true"', date(1904, 1, 1))],
)
def test_a_workbooks_dates_count_from_its_own_day_zero(tmp_path, properties, day_zero):
    days = (date(2024, 5, 17) - day_zero).days
    parts = workbook_parts([["Handle", "Date", "Tweet"], ["ida", days + 0.5, "hi"]])
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(
        "<sheets>", f"<workbookPr {properties}/><sheets>"
    )
    (tmp_path / "posts.xlsx").write_bytes(as_zip(parts))
    assert [row["Date"] for row in tag(tmp_path / "posts.xlsx", evidence="paper")] == ["2024-05-17 12:00:00"]


def test_a_column_whose_type_differs_between_inputs_becomes_text(tmp_path):
    for name, likes in ("a", 7), ("b", 2.5):
        row = {"username": name, "text": "hi", "likes": likes, "views": 3}
        pq.write_table(pa.Table.from_pylist([row]), tmp_path / name)
    tvgeo("tag", tmp_path / "a", tmp_path / "b", "-o", tmp_path / "out.parquet", "--evidence", "paper")
    written = pq.read_table(tmp_path / "out.parquet", columns=["likes", "views"])
    assert written.to_pydict() == {"likes": ["7", "2.5"], "views": [3, 3]}
