import json
import random
import signal
import struct
import subprocess
from contextlib import contextmanager

import pyarrow.parquet as pq
import pytest

from tests.app.cli.posts import exported, sources, tweet, village, written
from tests.command import TVGEO, tvgeo
from tests.stream.cluster import talk
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_batch.synthetic import World
from tvgeo_schemas.events import ProvideHome
from tvgeo_stream.folder.state_folder import StateFolder


@contextmanager
def following(state, *options):
    """An ingest that waits on its standard input."""
    command = [*TVGEO, "ingest", "-", "--state", state, "-o", "-", *options]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def answer(process, line):
    print(line, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())["geotag"]


@pytest.mark.usefixtures("paper")
def test_a_live_stream_is_tagged_with_what_is_known_by_then_until_ctrl_c(tmp_path):
    with following(tmp_path) as process:
        assert answer(process, tweet(2, 1)) is None
        assert answer(process, tweet(1, 2, location="Madrid, Spain"))["source"] == "profile"
        assert answer(process, tweet(2))["city"] == "Madrid"
        assert "another tvgeo is using" in tvgeo("export", "--state", tmp_path, status=1).stderr
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        errors = process.stderr.read()
    assert "3 posts" in errors
    assert "Traceback" not in errors
    assert len(exported(tmp_path)) == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_waits_until_a_piped_batch_is_written(tmp_path, number):
    record = json.loads(tweet(1)) | {"text": "a" * 500_000}
    with following(tmp_path) as process:
        print(json.dumps(record), file=process.stdin, flush=True)
        start = process.stdout.read(1)  # the rest does not fit the pipe, so the command is still writing
        process.send_signal(number)
        output = start + process.stdout.read()
        assert process.wait() == 128 + number
    assert json.loads(output) == record | {"geotag": None}


def test_a_post_that_was_answered_survives_a_kill(tmp_path):
    with following(tmp_path) as process:
        answer(process, tweet(1, location="Madrid, Spain"))
        process.kill()
    assert [(row["user"], row["city"]) for row in exported(tmp_path)] == [("1", "Madrid")]


@pytest.mark.usefixtures("paper")
def test_a_later_call_carries_on_under_the_states_settings(tmp_path):
    lines, state = village(), tmp_path / "state"
    tvgeo("ingest", written(tmp_path / "a.jsonl", lines[:4]), "--state", state, "--steps", 1)
    later = written(tmp_path / "b.jsonl", [*lines[4:], tweet(4)])
    assert sources(tvgeo("ingest", later, "--state", state, "-o", "-").stdout) == [
        "profile",
        "network",
        None,
        None,
    ]

    refusal = tvgeo("ingest", later, "--state", state, "--steps", 2, status=1).stderr
    assert "was built with steps=1 (not 2)" in refusal
    tvgeo("ingest", later, "--state", state, "--steps", 2, "--change-settings")
    assert [row["user"] for row in exported(state)] == ["1", "2", "3", "4"]


def test_a_later_call_needs_the_same_places_file(tmp_path):
    command = ["ingest", written(tmp_path / "in.jsonl", [tweet(1)]), "--state", tmp_path / "state"]
    places = written(tmp_path / "places.csv", ["name,lat,lon", "The Lab,46.2,6.1"])
    other = written(tmp_path / "other.csv", ["name,lat,lon", "The Lab,41.8,-88.3"])
    tvgeo(*command, "--places", places)

    assert "another --places file" in tvgeo(*command, "--places", other, status=1).stderr
    assert "must be given again" in tvgeo(*command, status=1).stderr
    tvgeo(*command, "--places", places)


def test_forget_takes_a_home_off_the_disk_with_what_a_failed_sweep_left(tmp_path):
    def on_disk():
        files = (path.read_bytes() for path in state.rglob("*") if path.is_file())
        return any(struct.pack(order, home[0]) in content for content in files for order in ("<d", ">d"))

    home, state = (12.3456789, 98.7654321), tmp_path / "state"
    with StateFolder(state, create=True) as folder:
        folder.ingest_and_settle([ProvideHome("1", home), *talk("1", "2")])
        with pytest.raises(ZeroDivisionError):
            sweep(folder.snapshot(), folder.scratch, on_step=lambda step: 1 / 0)
    assert on_disk()
    assert list(state.rglob("*.rows"))

    assert "1 erased" in tvgeo("forget", 1, "--state", state).stderr

    assert not on_disk()
    assert not list(state.rglob("*.rows"))


def test_twice_shuffled_or_killed_the_edges_are_the_worlds(tmp_path):
    world = World(users=400)
    lines = [line.decode().strip() for line in world.tweets()]
    random.Random(0).shuffle(lines)
    state = tmp_path / "state"
    with following(state) as process:
        for line in lines[:50]:
            answer(process, line)
        print(*lines[50:60], sep="\n", file=process.stdin, flush=True)
    source = written(tmp_path / "in.jsonl", lines)
    tvgeo("ingest", source, source, "--state", state, "--tolerance-km", 0)

    found = {tuple(map(int, row.values())) for row in exported(state, "--table", "edges")}
    assert found == {edge for chunk in world.edges() for edge in chunk.tolist()}
    streamed = exported(state)
    tvgeo("sweep", "--state", state, "--no-calibrate")
    assert exported(state) == streamed


@pytest.mark.usefixtures("paper")
def test_sweep_every_leaves_no_drift(tmp_path):
    def ingest(lat, *options):
        homes = written(tmp_path / "homes.csv", ["user,lat,lon", f"1,{lat},10"])
        done = tvgeo("ingest", source, "--state", state, "--homes", homes, "--tolerance-km", 50, *options)
        return [row["lat"] for row in exported(state)], done.stderr

    source, state = written(tmp_path / "in.jsonl", [tweet(1, 2), tweet(2, 1)]), tmp_path / "state"
    ingest(50.1)
    assert ingest(50.2)[0] == ["50.2", "50.1"]
    lats, summary = ingest(50.2, "--sweep-every", "1h")
    assert lats == ["50.2", "50.2"]
    assert "sweeps" in summary


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    state = tmp_path_factory.mktemp("state")
    tvgeo("ingest", "-", "--state", state, input="\n".join(village()))
    return state


def test_export_writes_each_table_in_the_format_of_its_extension(state, tmp_path):
    assert [list(row.values()) for row in exported(state, "--table", "edges")] == [
        ["1", "3", "1"],
        ["3", "4", "1"],
    ]
    tvgeo("export", "--state", state, "--table", "homes", "-o", tmp_path / "homes.parquet")
    homes = pq.read_table(tmp_path / "homes.parquet", columns=["user", "source"])
    assert homes.to_pydict() == {"user": ["1", "2"], "source": ["gps", "profile"]}
    tvgeo("export", "--state", state, "--min-confidence", 1, "--precision", 1, "-o", tmp_path / "all.geojson")
    features = json.loads((tmp_path / "all.geojson").read_text())["features"]
    assert [each["geometry"]["coordinates"] for each in features] == [[13.4, 52.5], [-3.7, 40.4]]


def test_a_folder_without_state_is_named_and_left_alone(tmp_path):
    assert "holds no state" in tvgeo("export", "--state", tmp_path, status=1).stderr
    assert not list(tmp_path.iterdir())


def test_input_without_a_post_is_an_error_that_leaves_the_old_output(tmp_path):
    output, source = written(tmp_path / "out", ["earlier"]), written(tmp_path / "in", ["no tweet"])
    assert (
        "no usable post" in tvgeo("ingest", source, "--state", tmp_path / "s", "-o", output, status=1).stderr
    )
    assert output.read_text() == "earlier\n"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--state", "in/state"], "inside an input folder"),
        (["--state", "state", "--homes", "homes.csv", "-o", "homes.csv"], "also an input"),
        (["--state", "state", "-o", "out", "--rejects", "./out"], "two outputs"),
    ],
)
def test_paths_that_would_spoil_each_other_are_refused(tmp_path, options, cause):
    (tmp_path / "in").mkdir()
    written(tmp_path / "in" / "posts.jsonl", village())
    written(tmp_path / "homes.csv", ["user,lat,lon"])
    assert cause in tvgeo("ingest", "in", *options, cwd=tmp_path, status=1).stderr
