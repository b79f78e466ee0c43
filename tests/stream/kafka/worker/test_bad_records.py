"""A record that an engine cannot take halts its partition and nothing else."""

import base64
import json
from itertools import count
from types import SimpleNamespace

import pytest

from tests.command import tvgeo
from tests.stream.kafka.processes import eventually
from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import HideUser, Post
from tvgeo_schemas.topics import Origin
from tvgeo_stream.engine import Engine, EngineOptions
from tvgeo_stream.engine.partitions.messages import AdoptRules
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.topics.envelopes import Envelope
from tvgeo_stream.kafka.topics.inbox import Parcel, message_record, parcel_record
from tvgeo_stream.kafka.worker.bad_records import BrokenEngine, Skip
from tvgeo_stream.kafka.worker.processor import RunningPartition
from tvgeo_stream.kafka.worker.router import Backpressure
from tvgeo_stream.state.store import StateError, Store

BAD_MODEL = message_record(AdoptRules(2**60, b"no model", []))
NEWER = b'{"version": 3}'
EMPTY = parcel_record(Parcel())


def user_in(partition):
    return next(user for user in map(str, count(1)) if partition_of(keys_of([user]), 3)[0] == partition)


def posts_record(user, *ids):
    originals = [json.dumps({"id": each}).encode() for each in ids]
    origins = [Envelope("tweets", 0, number) for number in range(len(ids))]
    return parcel_record(Parcel([Post(each, user) for each in ids], originals, origins))


def test_a_bad_record_halts_its_partition_alone_until_it_is_skipped(deployment, tmp_path):
    inbox, corrections = deployment.topics.inbox, deployment.topics.corrections
    before, after = ([posts_record(user_in(0), each) for each in ids] for ids in ("abc", "de"))
    deployment.publish([*before, BAD_MODEL, *after, *[EMPTY] * 200], inbox, partition=0)
    deployment.publish([NEWER, NEWER], corrections, partition=1)
    worker = deployment.start_worker()

    def enriched():
        return "".join(sorted(post["id"] for post in deployment.enriched()))

    halts = {(each["topic"], each["partition"], each["offset"]) for each in worker.wait_for("is halted", 2)}
    assert halts == {(inbox, 0, 3), (corrections, 1, 0)}
    assert f"--skip-record {inbox}:0:3" in worker.log
    deployment.publish([{"id": id, "user": user_in(partition)} for partition, id in enumerate("fgh")])
    worker.until(lambda: enriched() == "abcgh")
    assert f'tvgeo_halted{{offset="3",partition="0",topic="{inbox}"}} 1.0' in worker.get("/metrics")
    assert worker.probe("/readyz").status == 200
    assert Backpressure(Cluster(deployment.connection), deployment.partitions, most_records=200).has_room()
    halted = f"{inbox} is halted in partition 0"
    assert halted in tvgeo("forget", "999", "--wait=0.1s", *deployment.options).stderr
    assert halted in tvgeo("state", "pull", "--state", tmp_path / "pulled", *deployment.options).stderr
    warned = tvgeo("sweep", *deployment.options).stderr
    assert halted in warned and f"{corrections} is halted in partition 1" in warned
    deployment.stop_worker()
    assert enriched() == "abcgh" and not deployment.dead_letters()

    skips = f"--skip-record={inbox}:0:0-4", f"--skip-record={corrections}:1:0-1"
    worker = deployment.start_worker("a", *skips)
    deployment.settle()

    assert enriched() == "abcdefgh"
    letters = {tuple(each["origin"].values()): each["record"] for each in deployment.dead_letters()}
    assert letters.keys() == {(inbox, 0, 3), (corrections, 1, 0), (corrections, 1, 1)}
    assert base64.b64decode(letters[inbox, 0, 3]) == BAD_MODEL
    eventually(lambda: f'tvgeo_halted{{offset="",partition="0",topic="{inbox}"}} 0' in worker.get("/metrics"))


def test_an_engine_that_fails_with_no_record_halts_its_partition_alone(deployment, monkeypatch, caplog):
    def enriched():
        return "".join(sorted(post["id"] for post in deployment.enriched()))

    def breaking(options, store, cache_mb, partition, *more, **named):
        engine = sound(options, store, cache_mb, partition, *more, **named)
        if partition == 0:
            engine.process = lambda *_, **__: 1 / 0
        return engine

    sound, cluster = EngineOptions.new_engine, Cluster(deployment.connection)
    inbox = [(deployment.topics.inbox, partition) for partition in range(3)]
    deployment.publish([{"id": id, "user": user_in(partition)} for partition, id in enumerate("abc")])
    with monkeypatch.context() as patch:
        patch.setattr(EngineOptions, "new_engine", breaking)
        with deployment.working():
            eventually(lambda: deployment.check_alive() or cluster.halted(inbox) == {inbox[0]})
            deployment.publish([{"id": id, "user": user_in(partition)} for partition, id in enumerate("de")])
            eventually(lambda: deployment.check_alive() or enriched() == "bce")
    assert "partition 0 is halted, by ZeroDivisionError" in caplog.text

    deployment.work_through([])
    assert enriched() == "abcde" and not deployment.dead_letters()


@pytest.fixture
def process(tmp_path):
    """Runs a partition whose engines fail only after changing their memory, and may each work once."""

    def process(records, is_bad=lambda _: False, error=ZeroDivisionError, skips=()):
        def new_engine():
            engine, used = EngineOptions().new_engine(store, 16), []

            def once(events, *more, **named):
                assert not used
                used.append(effects := Engine.process(engine, events, *more, **named))
                if is_bad(events):
                    raise error("a post's secret")
                return effects

            engine.process = once
            return engine

        return RunningPartition(0, None, new_engine, SimpleNamespace(partitions=1), skips, None).process(
            records, 1
        )

    with Store(tmp_path / "store") as store:
        yield process


def numbered(*records):
    return [(Origin("inbox", 0, offset), record) for offset, record in enumerate(records)]


@pytest.mark.parametrize("record", [b"", b"\xff", b"[]", b'{"version": 0}', b'{"version": 1, "body": 3}'])
def test_what_no_release_could_read_is_set_aside_at_once(process, record):
    outcome = process(numbered(record, posts_record("1", "a")))
    assert [each[1] for each in outcome.contents.set_aside] == [record]
    assert len(outcome.effects.answers.geotags) == 1 and not outcome.left


@pytest.mark.parametrize("known", [b'"version":1', b'"events"', b'"hide_user"', b'"delete"'])
def test_a_record_of_a_later_release_waits_for_the_upgrade(process, known):
    record = parcel_record(Parcel([HideUser(user="7", reason="delete", time_ms=5)]))
    newer = record.replace(known, b'"version":3' if b"version" in known else b'"novelty"', 1)
    assert "NewerRecord" in process(numbered(newer)).halt.cause


def test_skipping_a_record_sets_aside_only_its_events_that_fail(process):
    notice = HideUser(user="7", reason="delete", time_ms=5)
    posts = [Post(each, "1") for each in "abc"]
    origins = [Envelope("tweets", 0, offset) for offset in (10, 11, 12)]
    records = numbered(parcel_record(Parcel([*posts, notice], [b"{a}", b"{b}", b"{c}"], origins)), EMPTY)

    def is_bad(events):
        return posts[1] in events or notice in events

    halt = process(records, is_bad).halt
    assert halt.origin.offset == 0 and "ZeroDivisionError" in halt.cause and "secret" not in halt.cause

    outcome = process(records, is_bad, skips=[Skip("inbox", 0, range(1))])
    assert outcome.contents.parcel.originals == [b"{a}", b"{c}"] and len(outcome.effects.answers.geotags) == 2
    assert [each[:2] for each in outcome.contents.set_aside] == [
        (origins[1], b"{b}"),
        (records[0][0], parcel_record(Parcel([notice]))),
    ]
    assert (outcome.left, outcome.halt) == (records[1:], None)


@pytest.mark.parametrize("skips", [(), [Skip("inbox", 0, range(1))]])
@pytest.mark.parametrize(
    ("is_bad", "error", "raised"),
    [
        (lambda _: True, ZeroDivisionError, BrokenEngine),
        (bool, StateError, StateError),
        (bool, MemoryError, MemoryError),
    ],
)
def test_no_record_is_blamed_for_a_broken_engine_or_machine(process, is_bad, error, raised, skips):
    with pytest.raises(raised):
        process(numbered(posts_record("1", "a")), is_bad, error, skips)


def test_a_skip_covers_only_the_records_that_it_names():
    skip = Skip.parse("tvgeo.inbox:2:7", Topics.named())
    near = [("tvgeo.inbox", 2, 7), ("tvgeo.inbox", 2, 8), ("tvgeo.inbox", 1, 7), ("tvgeo.corrections", 2, 7)]
    assert [skip.covers(Origin(*each)) for each in near] == [True, False, False, False]


@pytest.mark.parametrize("text", ["tvgeo.inbox:2", "tvgeo.inbox:2:9-7", "tvgeo.tweets:0:1"])
def test_a_skip_that_can_match_nothing_is_refused(text):
    with pytest.raises(InputError, match="--skip-record"):
        Skip.parse(text, Topics.named())
