"""A failure at each step of a commit, and each kind of disk that a worker may come back to."""

import logging
import shutil
import threading
import time

import pytest
from confluent_kafka import KafkaError, KafkaException, Producer

from tests.stream.kafka import reference
from tests.stream.kafka.processes import eventually
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client import producers
from tvgeo_stream.kafka.worker import worker
from tvgeo_stream.kafka.worker.processor import Processor
from tvgeo_stream.kafka.worker.router import Router
from tvgeo_stream.monitoring import endpoint


@pytest.fixture(autouse=True)
def info_logs(caplog):
    caplog.set_level(logging.INFO, "tvgeo_stream")


def replayed(caplog):
    total = sum(getattr(record, "replayed", 0) for record in caplog.records)
    caplog.clear()
    return total


@pytest.mark.parametrize("outcome", ["aborted", "committed"])
def test_a_commit_reported_as_failed_counts_once_whatever_became_of_it(
    deployment, tweets, expected, monkeypatch, caplog, outcome
):
    unharmed = {deployment.topics.inbox, deployment.topics.enriched}

    class Unreliable(Producer):
        """Fails each stage's first commit that has posts in it."""

        carries = None

        def produce(self, topic, value, *rest, **options):
            if topic in unharmed and b'"id_str"' in value:
                self.carries = topic
            super().produce(topic, value, *rest, **options)

        def commit_transaction(self, timeout):
            if self.carries not in unharmed:
                return super().commit_transaction(timeout)
            unharmed.remove(self.carries)
            self.flush()
            if outcome == "committed":
                super().commit_transaction()
            raise KafkaException(KafkaError(KafkaError._FAIL))

    monkeypatch.setattr(producers, "Producer", Unreliable)
    deployment.work_through(tweets)

    assert not unharmed and "engines: back to the last commit" in caplog.text
    assert (deployment.checker.count_aborted("tweets-enriched") > 0) == (outcome == "aborted")
    deployment.checker.check_enriched(tweets)
    reference.check_deployment(deployment, expected)


def test_a_producer_that_hangs_is_left_behind_for_a_new_one(deployment, monkeypatch, caplog):
    hung, released = [], threading.Event()

    class Hanging(Producer):
        def send_offsets_to_transaction(self, offsets, *rest):
            if offsets[0].topic == deployment.topics.tweets and not hung:
                hung.append(self)
                released.wait()
            super().send_offsets_to_transaction(offsets, *rest)

    monkeypatch.setattr(producers, "Producer", Hanging)
    try:
        deployment.work_through([{"id": "1", "user": "ada"}])
    finally:
        released.set()

    assert "router: back to the last commit, after: no progress" in caplog.text
    assert len(deployment.enriched()) == 1


@pytest.mark.parametrize("stuck", [Router, Processor])
def test_a_worker_with_one_loop_stuck_is_not_alive(deployment, monkeypatch, stuck):
    is_stuck, released = threading.Event(), threading.Event()

    def hang(_):
        is_stuck.set()
        released.wait()

    monkeypatch.setattr(stuck, "run", hang)
    monkeypatch.setattr(worker, "_LAG_EVERY_S", 0.05)
    monkeypatch.setattr(endpoint, "PATIENCE_S", 1)
    with deployment.working() as health:
        try:
            assert is_stuck.wait(60)
            time.sleep(1.5)
            eventually(lambda: health.why_not_alive)
        finally:
            monkeypatch.undo()
            released.set()


def test_a_disk_replays_only_what_it_has_missed(deployment, tweets, expected, caplog):
    deployment.work_through(tweets[:-30])
    written = sum(deployment.checker.ends("changelog"))
    caplog.clear()
    deployment.work_through([])
    assert replayed(caplog) == deployment.partitions  # the record that each copy ends with

    deployment.work_through(tweets[-30:-15], "empty")
    assert replayed(caplog) > 0.9 * written

    deployment.work_through(tweets[-15:], "a")
    assert deployment.partitions < replayed(caplog) < 0.3 * written
    reference.check_deployment(deployment, expected)


def test_a_disk_from_deleted_topics_is_rebuilt(deployment, tweets, expected, caplog):
    stranger = {"id": "1", "user": "stranger", "time": 1, "profile": "Oslo, Norway"}
    deployment.work_through([stranger, *tweets[:20]])
    deployment.recreate([getattr(deployment.topics, role) for role in deployment.topics.roles()])

    deployment.work_through(tweets)

    assert "a copy of another changelog" in caplog.text
    reference.check_deployment(deployment, expected)


def test_a_worker_does_not_go_on_from_a_changelog_that_was_emptied(deployment):
    deployment.work_through([{"id": "1", "user": "ada"}])
    deployment.recreate([deployment.topics.changelog])
    with pytest.raises(TvgeoError, match="the state is lost"):
        deployment.work_through([])


def test_a_compacted_changelog_restores_the_same_state(deployment, tweets, expected):
    def count():
        return sum(record.partition() == 0 for record in deployment.checker.records("changelog"))

    half = len(tweets) // 2
    deployment.work_through(tweets[: half // 2])
    deployment.work_through(tweets[half // 2 : half])
    written = count()  # the cleaner may not run yet, so nothing has gone, and all of it is dirty
    eager = {"min.compaction.lag.ms": 0, "segment.ms": 1, "min.cleanable.dirty.ratio": 0.01}
    deployment.configure(deployment.topics.changelog, eager)
    ends = deployment.checker.ends("changelog")
    with deployment.working():  # a worker's first commit closes the segment
        eventually(lambda: deployment.checker.ends("changelog")[0] > ends[0])
    deployment.configure(deployment.topics.changelog, {"segment.ms": 3_600_000})
    eventually(lambda: count() < written)
    shutil.rmtree(deployment.folder / "a")

    deployment.work_through(tweets[half:])

    reference.check_deployment(deployment, expected)


def test_other_settings_are_refused_until_the_change_is_asked_for(deployment, tweets, tmp_path):
    deployment.work_through(tweets)
    settings = {"steps": 2, "gamma_km": 5000.0}

    with pytest.raises(TvgeoError, match="--change-settings"):
        deployment.work_through([], "b", settings=settings)
    ends = deployment.checker.ends("changelog")
    with deployment.working("b", settings=settings, change_settings=True):
        eventually(lambda: all(map(int.__gt__, deployment.checker.ends("changelog"), ends)))
        deployment.settle()

    reference.check_deployment(deployment, reference.from_lines(tweets, tmp_path, settings))
