import csv
import json

import pyarrow as pa
import pytest

from tvgeo_files import tables
from tvgeo_schemas.errors import InputError

FORMULAS = ["=1+1", "+1", "-2+3", "@ann", "\t=1", "\r=1", " =1", "＝1", '="7"']
AWKWARD = [
    "007",
    "'",
    "'=x",
    "'7",
    "'t Hooft",
    'a"b',
    "a,b",
    "a;=1",
    "a\nb",
    "# x",
    "% x",
    "1.0",
    "1.2E+17",
    "1,234",
]


def homes_of(users):
    return pa.table([users, [-33.5] * len(users), [-0.25] * len(users)], schema=tables.HOMES)


@pytest.mark.parametrize("name", ["out.csv", "out.TSV", "out.csv.gz", "out.tsv.zst", "out.parquet"])
def test_an_export_reads_back_with_the_same_ids(tmp_path, name):
    homes = homes_of([each for each in FORMULAS + AWKWARD if "\r" not in each])
    written = tables.write_table(str(tmp_path / name), tables.HOMES, [homes[:3], *homes[3:].to_batches()])
    assert written == len(homes)
    assert pa.Table.from_batches(tables.read_homes(tmp_path / name)).equals(homes)


def test_no_text_is_a_formula_yet_negative_numbers_stay_numbers(tmp_path):
    tables.write_table(str(tmp_path / "out.csv"), tables.HOMES, [homes_of(FORMULAS)])
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file))[1:] == [[f"'{each}", "-33.5", "-0.25"] for each in FORMULAS]


def test_plain_cells_are_not_quoted_and_missing_ones_are_empty(tmp_path):
    table = pa.table(
        {
            "city": ["São Paulo", None],
            "confidence": pa.array([0.91, float("nan")], pa.float32()),
            "step": [None, 2],
        }
    )
    tables.write_table(str(tmp_path / "out.csv"), table.schema, [table])
    assert (tmp_path / "out.csv").read_bytes().decode() == "city,confidence,step\nSão Paulo,0.91,\n,,2\n"


def test_geojson_has_longitude_first_and_no_nan(tmp_path):
    table = homes_of(["=a", "b"]).append_column("confidence", pa.array([0.91, float("nan")], pa.float32()))
    tables.write_table(str(tmp_path / "out.geojson"), table.schema, [table[:1], table[:0], table[1:]])
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [-0.25, -33.5]}
    assert [each["properties"] for each in features] == [
        {"user": "=a", "confidence": 0.91},
        {"user": "b", "confidence": None},
    ]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_no_rows_still_make_a_readable_table(tmp_path, name):
    assert tables.write_table(str(tmp_path / name), tables.HOMES, []) == 0
    assert list(tables.read_homes(tmp_path / name)) == []


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.geojson"])
def test_a_failure_leaves_the_earlier_file_as_it_was(tmp_path, name):
    def failing():
        yield homes_of(["1"])
        raise KeyboardInterrupt

    (tmp_path / name).write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        tables.write_table(str(tmp_path / name), tables.HOMES, failing())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_name_that_gives_no_fitting_format_is_refused():
    with pytest.raises(InputError, match=r"out\.xlsx: cannot tell the format"):
        tables.check_output("out.xlsx")
    with pytest.raises(InputError, match="no positions for GeoJSON"):
        tables.check_output("edges.geojson", tables.EDGES)
