"""When a disk can be brought up to date from the changelog's tail, and when a replay is complete."""

import time

import pytest
from confluent_kafka import TIMESTAMP_CREATE_TIME, Message

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.answers import TopicFacts
from tvgeo_stream.kafka.client.cluster import TopicSetup
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.topics.changelog import SEAL, Replay
from tvgeo_stream.kafka.worker.local_copy import LocalCopy
from tvgeo_stream.state.store import Memory, Store

NOW_MS = time.time_ns() // 1_000_000
HOUR_MS = 3_600_000
TOPICS = Topics.named()


def record(offset, key, value, time_ms=NOW_MS):
    return Message(TOPICS.changelog, 0, offset, key, value, timestamp=(TIMESTAMP_CREATE_TIME, time_ms))


def seal(offset, time_ms=NOW_MS):
    return record(offset, SEAL, b'{"version":1}', time_ms)


@pytest.fixture
def reopened(tmp_path):
    """Opens a copy that holds one key and ends with the seal at offset 10, as the log and time are now."""
    opened = []

    def open_copy(end, topic_id):
        config = {"delete.retention.ms": str(24 * HOUR_MS), "min.compaction.lag.ms": str(HOUR_MS)}
        setup = TopicSetup(TOPICS, {TOPICS.changelog: TopicFacts(topic_id, 1, config)})
        return LocalCopy(tmp_path / "copy", Memory(16), setup, range(end))

    def reopen(end, *, topic_id="first", age_hours=0, meanwhile=lambda path: None):
        then_ms, copy = NOW_MS - age_hours * HOUR_MS, open_copy(0, "first")
        copy.write({b"key": b"value"}, seal(10, then_ms), then_ms)
        copy.close()
        meanwhile(tmp_path / "copy")
        opened.append(open_copy(end, topic_id))
        return opened[-1]

    yield reopen
    for each in opened:
        each.close()


def is_kept(copy):
    assert (copy.resume_at, copy.store.get(b"key")) in ((10, b"value"), (0, None))
    return copy.resume_at == 10


def test_a_stale_copy_takes_the_tail(reopened):
    copy = reopened(16)
    assert is_kept(copy)
    assert copy.catch_up([seal(10), record(12, b"key", None)], 13) and not copy.is_current
    assert copy.catch_up([record(13, b"new", b"1"), seal(14)], 15) and copy.is_current
    assert copy.store.get_many([b"key", b"new", SEAL]) == [None, b"1", None]


def test_a_restore_stores_only_the_last_of_a_key_s_values_until_they_are_many(reopened):
    copy, large = reopened(1000), bytes(1 << 20)
    copy.catch_up([seal(10), *(record(12 + at, b"same", large) for at in range(20))], 32)
    assert (copy.resume_at, copy.store.get(b"same")) == (10, None)
    copy.catch_up([record(32 + at, b"%d" % at, large) for at in range(20)], 52)
    assert (copy.resume_at, copy.store.get(b"same"), copy.store.get(b"19")) == (51, large, large)


def test_a_restore_that_ends_with_aborted_records_stores_what_came_before(reopened):
    copy = reopened(20)
    copy.catch_up([seal(10), record(12, b"new", b"1"), seal(13)], 15)
    copy.catch_up([], 20)
    assert (copy.is_current, copy.resume_at, copy.store.get(b"new")) == (True, 13, b"1")


def test_a_restore_that_is_cut_short_keeps_its_progress(reopened, tmp_path):
    copy = reopened(20)
    copy.catch_up([seal(10), record(12, b"new", b"1")], 13)
    copy.close()
    with Store(tmp_path / "copy") as store:
        assert store.get(b"new") == b"1" and copy.resume_at == 12


def test_a_copy_does_not_claim_what_a_new_owner_wrote_during_its_restore(reopened):
    copy = reopened(15)
    theirs = [record(15, b"key", None), seal(16)]
    copy.catch_up([seal(10), record(12, b"new", b"1"), seal(13), *theirs], 17)
    assert copy.is_current and copy.store.get_many([b"key", b"new"]) == [b"value", b"1"]
    assert copy.resume_at == 13


@pytest.mark.parametrize(
    ("end", "changes", "kept"),
    [
        pytest.param(10, {}, False, id="ahead of the log"),
        pytest.param(50, {"topic_id": "second"}, False, id="of a recreated topic"),
        pytest.param(50, {"age_hours": 20}, False, id="about as old as tombstones last"),
        pytest.param(50, {"age_hours": 5}, True, id="younger than tombstones"),
        pytest.param(12, {"age_hours": 900}, True, id="old, but nothing was written since"),
    ],
)
def test_a_copy_is_kept_only_if_the_tail_can_mend_it(reopened, end, changes, kept):
    assert is_kept(reopened(end, **changes)) == kept


@pytest.mark.parametrize(
    ("first", "age_hours", "kept"),
    [
        pytest.param(seal(10, NOW_MS + 1), 0, False, id="another record has its offset"),
        pytest.param(seal(20), 0, False, id="it is gone before compaction could take it"),
        pytest.param(seal(20), 5, True, id="it was compacted"),
    ],
)
def test_a_copy_whose_last_record_is_not_in_the_log_has_diverged(reopened, first, age_hours, kept):
    copy = reopened(50, age_hours=age_hours)
    assert copy.catch_up([first], first.offset() + 1) == kept
    assert copy.store.get(b"key") == (b"value" if kept else None)


def test_a_half_done_restore_does_not_make_an_old_copy_look_young(reopened):
    copy = reopened(50, age_hours=5)
    copy.catch_up([record(20, b"other", b"1")], 21)
    assert b"%d" % (NOW_MS - 5 * HOUR_MS) in copy.store.get(b"~bookmark")


def test_a_damaged_copy_is_rebuilt(reopened):
    assert not is_kept(reopened(50, meanwhile=lambda path: (path / "CURRENT").write_text("garbage")))


def test_state_that_did_not_come_from_a_changelog_is_not_trusted(reopened):
    def lose_bookmark(path):
        with Store(path) as store:
            store.write({b"~bookmark": None})

    assert not is_kept(reopened(50, meanwhile=lose_bookmark))


def test_a_replay_waits_at_an_open_transaction_and_ends_past_an_aborted_one():
    replay = Replay(end=9)
    replay.writes_in([record(0, b"a", b"1"), seal(1)], 3)
    assert not replay.is_done
    replay.writes_in([], 10)
    assert replay.is_done


def test_a_replay_of_a_busy_log_stops_at_the_end_of_a_transaction():
    replay = Replay(end=1)
    replay.writes_in([record(0, b"a", b"1"), record(1, b"b", b"1")], 2)
    replay.writes_in([], 2)
    assert not replay.is_done
    assert replay.writes_in([record(2, b"c", b"1"), seal(3), record(5, b"a", b"2")], 6) == {b"c": b"1"}
    assert replay.is_done


def test_a_changelog_of_another_version_is_refused():
    with pytest.raises(TvgeoError, match="another version"):
        Replay(end=2).writes_in([record(0, SEAL, b'{"version":2}')], 1)
