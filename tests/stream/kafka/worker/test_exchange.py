"""A sweep's snapshot out of a deployment, and its result back in."""

import random
from contextlib import closing, nullcontext
from dataclasses import dataclass

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition

from tests.stream.kafka import reference
from tests.stream.kafka.processes import eventually
from tvgeo_core.snapshot import Rules
from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.clients import progress_of
from tvgeo_stream.kafka.client.reader import Reader
from tvgeo_stream.kafka.sweeps.results import SweepChannel
from tvgeo_stream.kafka.sweeps.snapshot import snapshot_of
from tvgeo_stream.kafka.worker import loop


@dataclass
class Result:
    pruned_name: str
    meanwhile: object = lambda: None

    @property
    def rules(self):
        return Rules(None, frozenset({self.pruned_name}))

    def corrections(self):
        self.meanwhile()
        yield from ()


def adopted(deployment):
    deployment.settle()
    with snapshot_of(deployment.connection, deployment.folder / "scratch") as snapshot:
        return snapshot.epoch, set(snapshot.rules.pruned_names)


def test_a_snapshot_needs_state_and_leaves_nothing_behind(deployment, tweets, expected):
    scratch = deployment.folder / "scratch"
    with pytest.raises(TvgeoError, match="the state is empty"), snapshot_of(deployment.connection, scratch):
        pass
    with deployment.working():
        deployment.publish(tweets)
        deployment.settle()
        with snapshot_of(deployment.connection, scratch) as snapshot:
            assert reference.outcome_of(snapshot) == expected
    assert not list(scratch.iterdir())


def test_a_snapshot_leaves_a_leader_that_has_gone_silent(deployment, monkeypatch):
    class Stranded(Reader):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self._consumer.consume = lambda *_: []

    deployment.work_through([{"id": "1", "user": "ada", "profile": "Oslo, Norway"}])
    for name, value in {"Reader": Stranded, "_SILENCE_S": 0.5, "_STALL_S": 20}.items():
        monkeypatch.setattr(f"tvgeo_stream.kafka.sweeps.snapshot.{name}", value)
    with snapshot_of(deployment.connection, deployment.folder / "scratch") as snapshot:
        assert reference.outcome_of(snapshot).locations.keys() == {"ada"}


def test_a_newer_sweep_fences_an_older_one_and_epochs_rise(deployment):
    with deployment.working():
        with SweepChannel(deployment.connection) as older, SweepChannel(deployment.connection) as newer:
            newer.send(Result("newer"))
            with pytest.raises(TvgeoError, match="a newer sweep has started"):
                older.send(Result("older"))
        assert adopted(deployment) == (newer.epoch, {"newer"})

        with SweepChannel(deployment.connection) as latest:
            latest.send(Result("latest"))
        assert latest.epoch > newer.epoch
        assert adopted(deployment) == (latest.epoch, {"latest"})

    deployment.recreate([deployment.topics.corrections])
    with SweepChannel(deployment.connection) as anew:
        anew.send(Result("anew"))
    with deployment.working():
        assert adopted(deployment) == (anew.epoch, {"anew"})


def test_tagging_goes_on_while_a_result_is_sent_and_half_of_one_changes_nothing(deployment):
    def tag_and_then_fail():
        eventually(lambda: all(deployment.checker.ends("corrections")))
        deployment.publish([{"id": "1", "user": "ada"}])
        eventually(deployment.enriched)
        raise MemoryError

    with deployment.working():
        with SweepChannel(deployment.connection) as channel, pytest.raises(MemoryError):
            channel.send(Result("half", tag_and_then_fail))
        assert adopted(deployment) == (0, set())


@pytest.mark.parametrize("is_overtaken", [False, True])
def test_a_result_is_sent_again_after_an_abort_unless_a_newer_sweep_has_begun(deployment, is_overtaken):
    topic, name = deployment.topics.corrections, random.Random(1).randbytes(2000).hex()
    limits = [10**6, 100]

    class RefusedOnce(Result):
        @property
        def rules(self):
            deployment.configure(topic, {"max.message.bytes": limits.pop() if limits else 10**6})
            if is_overtaken and not limits:
                with SweepChannel(deployment.connection):
                    pass
            return super().rules

    dropped = pytest.raises(TvgeoError, match="a newer sweep has started")
    with SweepChannel(deployment.connection) as channel, dropped if is_overtaken else nullcontext():
        channel.send(RefusedOnce(name))

    assert not limits
    sent = [name.encode() in record.value() for record in deployment.checker.records("corrections")]
    assert sent == [True] * (0 if is_overtaken else deployment.partitions)


def test_an_idle_worker_commits_the_offsets_of_corrections_again_before_they_expire(deployment, monkeypatch):
    monkeypatch.setattr(loop, "_RENEW_EVERY_S", 0.5)
    connection, part = deployment.connection, (deployment.topics.corrections, 0)
    group = {"group.id": deployment.topics.engine_group, "log_level": 0}
    outsider = Producer(connection.client_config | {"transactional.id": part[0], "log_level": 0})
    outsider.init_transactions()

    def note():
        return progress_of(consumer, [part], deployment.check_alive)[part].note

    with closing(Consumer(connection.client_config | group)) as consumer, deployment.working():
        eventually(note)
        outsider.begin_transaction()
        outsider.send_offsets_to_transaction(
            [TopicPartition(*part, 0, "old")], consumer.consumer_group_metadata()
        )
        outsider.commit_transaction()
        eventually(lambda: note() == "backlog=0")
