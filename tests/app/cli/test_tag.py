import gzip
import json
import os
import signal
import subprocess
from functools import partial

import pytest

from tests.app.cli.posts import exported, sources, tweet, village, written
from tests.command import TVGEO, tvgeo, without_compiling
from tests.stream.kafka.processes import eventually

VILLAGE_SOURCES = ["network", "gps", "gps", "gps", "profile", "network", None]
DELETE = '{"delete":{"status":{"id_str":"1","user_id_str":"1"}}}'


@pytest.mark.usefixtures("paper")
def test_every_post_comes_back_in_order_with_one_more_key(tmp_path):
    lines = village()
    source = written(tmp_path / "in.jsonl", [*lines[:2], DELETE, '{"limit":{"track":3}}', *lines[2:]])
    done = tvgeo("tag", source, "-o", tmp_path / "out.jsonl.gz")

    output = gzip.decompress((tmp_path / "out.jsonl.gz").read_bytes()).decode()
    assert [line.rpartition(',"geotag":')[0] + "}" for line in output.splitlines()] == lines
    assert sources(output) == VILLAGE_SOURCES
    geotag = json.loads(output.splitlines()[0])["geotag"]
    assert 0 < geotag.pop("confidence") < 1
    assert geotag == {
        "lat": 52.52,
        "lon": 13.41,
        "source": "network",
        "dispersion_km": 0,
        "neighbours": 1,
        "step": 2,
        "city": "Berlin",
        "region": geotag["region"],
        "country": "DE",
        "geonames_id": 2950159,
    }
    assert "7 posts and 1 notice" in done.stderr
    assert "6 (85.7%): 3 gps, 1 profile, 2 network" in done.stderr


def test_a_table_is_tagged_into_a_table_and_the_summary_shows_its_columns(tmp_path):
    source = written(tmp_path / "in.csv", ["Wer,date,text,location", "ida,05/06/2024,=1+1,Berlin"])
    done = tvgeo("tag", source, "-o", tmp_path / "out.csv", "--column", "user=Wer", "--dates", "day-first")

    header, row = (tmp_path / "out.csv").read_text().splitlines()
    assert header.startswith("Wer,date,text,location,geotag_lat,")
    assert row.startswith("ida,05/06/2024,'=1+1,Berlin,52.52,13.41,profile,")
    assert "user=Wer ida time=date 05/06/2024 text=text" in " ".join(done.stderr.split())


@pytest.mark.usefixtures("paper")
def test_a_pipe_can_be_tagged_and_so_can_the_result():
    once = tvgeo("tag", "-", input="\n".join(village())).stdout
    assert sources(once) == VILLAGE_SOURCES
    assert tvgeo("tag", "-", input=once).stdout == once


@pytest.mark.usefixtures("paper")
def test_options_reach_the_output_and_the_state(tmp_path):
    homes = written(tmp_path / "homes.csv", ["user,lat,lon", "5,-33.8678,151.2073"])
    source, state = written(tmp_path / "in.jsonl", village()), tmp_path / "state"
    output = tvgeo("tag", source, "--state", state, "--homes", homes, "--steps", 1, "--precision", 3).stdout
    assert sources(output) == [None, *VILLAGE_SOURCES[1:-1], "provided"]
    assert json.loads(output.splitlines()[-1])["geotag"]["lat"] == -33.868
    assert [row["user"] for row in exported(state)] == ["1", "2", "3", "5"]


def test_a_bad_line_is_named_and_kept_and_the_run_goes_on(tmp_path):
    source = written(tmp_path / "in.jsonl", [tweet(1), '{"id_str": "5", "user": {', tweet(2)])
    done = tvgeo("tag", source, "--rejects", tmp_path / "rejects")
    assert len(done.stdout.splitlines()) == 2
    assert f"{source}:2: " in done.stderr
    assert "1 unreadable" in done.stderr
    assert (tmp_path / "rejects").read_text() == '{"id_str": "5", "user": {\n'


@pytest.mark.parametrize("lines", [[], ["name,age", "Ada,36"]])
def test_input_without_a_post_is_an_error_and_leaves_the_old_output(tmp_path, lines):
    output = written(tmp_path / "out.jsonl", ["earlier"])
    done = tvgeo("tag", written(tmp_path / "in.jsonl", lines), "-o", output, status=1)
    assert "no usable post" in done.stderr
    assert "expected posts as JSON lines" in done.stderr
    assert output.read_text() == "earlier\n"


@pytest.mark.parametrize("flag", ["-o", "--rejects"])
def test_the_input_is_never_overwritten(tmp_path, flag):
    source = written(tmp_path / "in.jsonl", lines := village())
    assert "is also an input" in tvgeo("tag", source, flag, source, status=1).stderr
    assert source.read_text().splitlines() == lines


def test_a_closed_pipe_ends_it_quietly(tmp_path):
    source = written(tmp_path / "in.jsonl", [tweet(user) for user in range(1, 3000)])
    with subprocess.Popen([*TVGEO, "tag", source], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["geotag"] is None
        process.stdout.close()
        assert without_compiling(process.stderr.read().decode()) == ""
    assert process.returncode == 141


def test_the_summary_says_why_nothing_was_tagged(tmp_path):
    homes = written(tmp_path / "homes.csv", ["user,lat,lon", "Ada Lovelace,52.5,13.4"])
    summary = tvgeo("tag", "-", "--homes", homes, input='{"id": "1", "user": "ada"}').stderr
    assert "1 post, giving no GPS home" in summary
    assert "no post's author is in" in summary


@pytest.mark.parametrize("command", ["tag", "ingest"])
def test_a_table_has_the_columns_of_the_levels_even_if_nobody_is_located(tmp_path, command):
    posts, output = written(tmp_path / "posts.jsonl", [tweet(1)]), tmp_path / "out.csv"
    tvgeo(command, posts, "-o", output, "--state", tmp_path / "state", "--evidence", "all")
    assert output.read_text().splitlines()[0].endswith(",geotag_district_code,geotag_district_confidence")


def test_a_hang_up_leaves_no_files_behind(tmp_path):
    command = [*TVGEO, "tag", "-", "-o", tmp_path / "out.jsonl"]
    usual = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    variables = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=variables, preexec_fn=usual) as process:
        eventually(lambda: list(tmp_path.glob("tvgeo-*.part")))
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 128 + signal.SIGHUP
    assert not list(tmp_path.iterdir())


def test_control_characters_in_a_header_are_shown_as_text(tmp_path):
    table = written(tmp_path / "posts.csv", ["username,text,lo\x1bcation", "ida,hi,Oslo"])
    assert "profile=lo\\x1bcation" in tvgeo("tag", table, "--evidence", "paper").stderr
