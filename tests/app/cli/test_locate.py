import csv
import socket

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.batch.snapshots import towns
from tests.command import tvgeo
from tvgeo_batch.sweep.sweep import sweep


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "edges.csv").write_text("user_a,user_b\nada,007\n007,ada\n007,12\nx,y\nz,z\n")
    (tmp_path / "homes.csv").write_text("user,lat,lon\nada,52.52437,13.41053\nloner,48.85341,2.3488\n")
    return ["--edges", tmp_path / "edges.csv", "--homes", tmp_path / "homes.csv"]


def rows(text):
    return {row["user"]: row for row in csv.DictReader(text.splitlines())}


def test_every_located_user_is_written_homes_without_an_edge_too(inputs):
    done = tvgeo("locate", *inputs)

    found = {user: (row["lat"], row["source"], row["step"]) for user, row in rows(done.stdout).items()}
    assert found == {
        "ada": ("52.52", "provided", ""),
        "loner": ("48.85", "provided", ""),
        "007": ("52.52", "network", "1"),
        "12": ("52.52", "network", "2"),
    }
    assert "5 users, 3 edges" in done.stderr
    assert "the shipped default" in done.stderr


def test_steps_and_precision_shape_the_output(inputs):
    found = rows(tvgeo("locate", *inputs, "--steps", 1, "--precision", 4).stdout)

    assert {user: row["lon"] for user, row in found.items()} == {
        "ada": "13.4105",
        "loner": "2.3488",
        "007": "13.4105",
    }


def test_min_confidence_leaves_out_estimates_and_says_so(inputs):
    done = tvgeo("locate", *inputs, "--min-confidence", 1)

    assert set(rows(done.stdout)) == {"ada", "loner"}
    assert "2 estimates below --min-confidence" in done.stderr


def test_a_given_model_is_used_in_place_of_the_default(inputs, tmp_path):
    (tmp_path / "model.json").write_bytes(sweep(towns(6000), tmp_path).rules.model)

    default, given = tvgeo("locate", *inputs), tvgeo("locate", *inputs, "--model", tmp_path / "model.json")

    assert rows(given.stdout)["007"]["confidence"] != rows(default.stdout)["007"]["confidence"]
    assert "model.json" in given.stderr


def test_both_engines_write_the_same_file(tmp_path):
    world = towns(6000)
    for name, records in ("edges", world.edge_records), ("homes", world.home_records):
        pq.write_table(
            pa.table({each: records[each].copy() for each in records.dtype.names[:3]}),
            tmp_path / f"{name}.parquet",
        )
    inputs = ["--edges", "edges.parquet", "--homes", "homes.parquet", "--precision", 8, "--scratch", "work"]

    for engine in ("local", "dask"):
        tvgeo("locate", *inputs, "--engine", engine, "--threads", 2, "-o", f"{engine}.csv", cwd=tmp_path)

    assert (tmp_path / "local.csv").read_bytes() == (tmp_path / "dask.csv").read_bytes()
    assert len(rows((tmp_path / "dask.csv").read_text())) > 5000
    assert {path.suffix for path in (tmp_path / "work").iterdir()} == {".lock"}


def test_a_bad_row_is_named_and_leaves_no_output(inputs, tmp_path):
    (tmp_path / "homes.csv").write_text("user,lat,lon\nada,151.2,-33.9\n")

    done = tvgeo("locate", *inputs, "-o", tmp_path / "out.csv", status=1)

    assert "homes.csv:2" in done.stderr
    assert not (tmp_path / "out.csv").exists()


def test_a_missing_output_folder_is_reported_before_the_tables_are_read(tmp_path):
    done = tvgeo("locate", "--edges", "e.csv", "--homes", "h.csv", "-o", "no/out.csv", cwd=tmp_path, status=1)

    assert "its folder does not exist" in done.stderr


def test_a_scheduler_that_is_not_there_is_reported(inputs, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.2s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = tvgeo("locate", *inputs, "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}", status=1)

    assert done.stderr.startswith("tvgeo: cannot reach a Dask scheduler at 127.0.0.1:")
