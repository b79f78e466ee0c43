import re
import subprocess
import sys

import pytest
import typer.main

from tests.command import tvgeo
from tvgeo._cli.app import build

HEAVY = {"numpy", "numba", "pyarrow", "rocksdict", "confluent_kafka", "faust", "dask", "prometheus_client"}


def test_help_lists_every_command_and_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "tvgeo", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not HEAVY & imported
    listed = re.findall(r"^\W+([\w-]+)", done.stdout, re.M)
    assert set(typer.main.get_command(build()).commands) <= set(listed)


def test_help_does_not_suggest_that_a_flag_takes_a_value():
    shown = tvgeo("tag", "--help").stdout
    assert "--change-settings" in shown
    assert "bool" not in shown.lower()


def test_the_demo_scores_a_synthetic_world_and_writes_a_report(tmp_path):
    shown = tvgeo("demo", "--users", 500, cwd=tmp_path).stdout
    assert "synthetic" in shown
    assert float(re.search(r"coverage +([\d.]+)%", shown)[1]) > 30  # a fifth have a home
    assert float(re.search(r"([\d.]+)% of the inferred", shown)[1]) > 90
    assert float(re.search(r"median ([\d.]+) km", shown)[1]) < 50
    assert '"source": "network"' in shown
    assert "<svg" in (tmp_path / "tvgeo-demo" / "report.html").read_text()


@pytest.mark.parametrize("command", ["locate", "report", "calibrate"])
def test_a_table_that_is_read_is_never_written_over(command, tmp_path):
    edges, homes = tmp_path / "edges.csv", tmp_path / "homes.csv"
    edges.write_text("user_a,user_b\nada,bo\n")
    homes.write_text(exact := "user,lat,lon\nada,1.23456,2.34567\n")
    done = tvgeo(command, "--edges", edges, "--homes", homes, "-o", homes, status=1)
    assert "is also an input" in done.stderr
    assert homes.read_text() == exact


def test_a_bad_duration_names_its_option():
    assert "--wait" in tvgeo("topics", "create", "--wait", "soon", status=2).stderr
