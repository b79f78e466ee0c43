"""Sweeps of a running deployment, and their race with the posts that keep arriving."""

from dataclasses import replace
from functools import partial

import msgspec
import pytest

from tests.command import tvgeo
from tests.stream.kafka.deployment import eventually
from tests.stream.kafka.reference import EXACT, PRECISION, check_deployment, outcome_of
from tvgeo_batch.runners.dask_cluster import connected
from tvgeo_batch.runners.dask_runner import DaskRunner
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_batch.synthetic import World
from tvgeo_files.posts import reading
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import ForgetUser, ProvideHome
from tvgeo_schemas.topics import SweepStatus
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.sweeps.results import SweepChannel
from tvgeo_stream.kafka.sweeps.snapshot import snapshot_of
from tvgeo_stream.kafka.topics.publishing import Publisher

STEPS = 5


@pytest.fixture(scope="module")
def tweets():
    return list(World(users=800, seed=3, edges_per_user=2, home_share=0.6).tweets())


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with connected(None, tmp_path_factory.mktemp("dask"), workers=2) as client:
        yield client


def from_scratch(tweets, folder, rules=None):
    """All the tweets at once and then one sweep, as in `tvgeo tag`, or else under the given rules."""
    (folder / "tweets.jsonl").write_bytes(b"".join(tweets))
    with StateFolder(folder / "from-scratch", create=True) as state:
        if rules:
            state.adopt_rules(rules)
        for batch in reading.read([str(folder / "tweets.jsonl")]):
            state.ingest_for_sweep(batch.events)
        state.adopt(sweep(snapshot := state.snapshot(), state.scratch, calibrate=not rules), snapshot)
        return outcome_of(state.snapshot())


def swept(deployment, *, keeps_model=True, **options):
    with snapshot_of(deployment.connection, deployment.folder / "scratch") as snapshot:
        if not keeps_model:
            snapshot.rules = replace(snapshot.rules, model=None)
        return sweep(snapshot, deployment.folder / "scratch", **options)


def sweep_amid_tweets(deployment, dask, tweets):
    """Most tweets come first, and the rest during the steps of two sweeps.

    Each sweep is shown no stored model and learns a new one. So it has corrections for nearly everyone, and
    many are out of date.
    """
    cut = len(tweets) * 3 // 4
    deployment.publish(tweets[:cut])
    deployment.settle()
    parts = (tweets[cut + part :: 2 * STEPS] for part in range(2 * STEPS))
    for _ in range(2):
        with SweepChannel(deployment.connection) as channel:
            result = swept(
                deployment,
                keeps_model=False,
                runner=DaskRunner(dask),
                on_step=lambda _: deployment.publish(next(parts)),
            )
            channel.send(result)
        assert result.drift.corrected > 100, "there was nothing to race with"
    deployment.settle()
    return result


def tell(deployment, *events):
    with reaching(deployment.connection) as cluster:
        Publisher(cluster).tell_engines(list(events))
    deployment.settle()


def befriend(deployment, *pairs):
    replies = [*pairs, *(pair[::-1] for pair in pairs)]
    deployment.publish(
        {"id_str": f"{number}", "text": "", "user": {"id_str": author}, "in_reply_to_user_id_str": other}
        for number, (author, other) in enumerate(replies, 1)
    )
    deployment.settle()


def latitudes(deployment):
    return {user: geotag["lat"] for user, geotag in deployment.locations().items()}


def test_at_tolerance_0_sweeps_amid_tweets_leave_the_locations_of_a_run_from_scratch(
    deployment, dask, tweets
):
    for name in "ab":
        deployment.start_worker(name, *EXACT)

    last = sweep_amid_tweets(deployment, dask, tweets)

    check_deployment(deployment, from_scratch(tweets, deployment.folder, last.rules))


def test_at_the_default_tolerance_one_more_sweep_does(deployment, dask, tweets):
    worker = deployment.start_worker("a", f"--precision={PRECISION}", "--min-confidence=0")
    sweep_amid_tweets(deployment, dask, tweets)

    tvgeo("sweep", *deployment.options, "--scheduler", dask.scheduler.address)
    deployment.settle()

    again = swept(deployment)
    expected = from_scratch(tweets, deployment.folder, again.rules)
    check_deployment(deployment, expected)
    assert again.drift.corrected == 0
    eventually(lambda: f"tvgeo_sweep_users_located {len(expected.locations)}.0" in worker.get("/metrics"))


def test_an_older_result_brings_back_no_home_or_user_that_was_removed_since(deployment):
    deployment.start_worker("a", "--tolerance-km=50", "--evidence=paper")
    edges = [("ada", "bo"), ("bo", "cy"), ("dee", "eve"), ("eve", "flo"), ("gus", "hal"), ("hal", "ida")]
    befriend(deployment, *edges)
    for lat in 50.0, 50.1:
        tell(deployment, *(ProvideHome(user, (lat, 10.0)) for user in ("ada", "dee", "gus")))
    assert latitudes(deployment)["ida"] == 50.0

    with SweepChannel(deployment.connection) as channel:
        result = swept(deployment)
        tell(deployment, ProvideHome("ada", None), ForgetUser("eve"))
        channel.send(result)
    deployment.settle()

    assert result.drift.moved == 9
    assert latitudes(deployment) == {"dee": 50.1, "gus": 50.1, "hal": 50.1, "ida": 50.1}


def test_of_two_sweeps_at_once_only_the_later_delivers_and_a_failure_is_reported(deployment):
    deployment.start_worker()
    befriend(deployment, ("ada", "bo"))
    tell(deployment, ProvideHome("ada", (50.0, 10.0)))
    command = partial(tvgeo, "sweep", *deployment.options)

    with SweepChannel(deployment.connection) as earlier:
        result = swept(deployment)
        command()
        with pytest.raises(TvgeoError, match="a newer sweep has started"):
            earlier.send(result)
    refusal = command("--gamma", 7, status=1).stderr

    assert "the workers run with gamma_km=100.0, not 7.0" in refusal
    statuses = [
        msgspec.json.decode(each.value(), type=SweepStatus) for each in deployment.checker.records("sweeps")
    ]
    assert [status.outcome for status in statuses] == ["succeeded", "failed"]
