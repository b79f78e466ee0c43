import pytest

from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, Post, Withdraw
from tvgeo_stream.engine.partitions.messages import Correct, Update
from tvgeo_stream.kafka.topics import inbox
from tvgeo_stream.kafka.topics.envelopes import Envelope
from tvgeo_stream.kafka.topics.inbox import Parcel, divided, message_record, parcel_record, read_record


def parcel_of(count, padding=0):
    parcel = Parcel()
    for number in range(count):
        user = f"u{number % 17}"
        if number % 3 == 0:
            parcel.events.append(DeletePost(str(number), user))
        parcel.events.append(Post(str(number), user, number, ("é\n",), (0.1, 1 / 3), "two\nlines"))
        parcel.originals.append(b'{"id":%d,"text":"%b"}' % (number, b"x" * padding))
        parcel.origins.append(Envelope("tweets", 0, number))
    return parcel


def test_events_reach_their_partition_in_order_with_their_originals():
    parcel, received = parcel_of(900, padding=2000), [Parcel() for _ in range(3)]
    records = [(partition, parcel_record(share)) for partition, share in divided(parcel, 3)]
    for partition, record in records:
        received[partition].extend(read_record(record, partition, 3))

    assert 3 < len(records) < 15
    assert max(len(record) for _, record in records) <= inbox.RECORD_BYTES + 2500
    owners = partition_of(keys_of([event.user for event in parcel.events]), 3)
    for partition, share in enumerate(received):
        assert share.events == [
            e for e, owner in zip(parcel.events, owners, strict=True) if owner == partition
        ]
        numbers = [int(event.id) for event in share.events if isinstance(event, Post)]
        assert share.originals == [parcel.originals[number] for number in numbers]
        assert [origin.offset for origin in share.origins] == numbers


def test_a_notice_that_names_no_user_reaches_every_partition():
    shares = divided(Parcel([notice := Withdraw("7")]), 3)
    assert [read_record(parcel_record(share), at, 3).events for at, share in shares] == [[notice]] * 3


def test_an_update_of_version_1_is_read_and_none_is_written():
    released = b'{"version":1,"body":{"type":"update","version":7,"now_ms":5,"erased":true}}'
    assert (update := read_record(released, 0, 3)) == Update(7, erased=True)
    assert message_record(update) == b'{"version":2,"body":{"type":"update","version":7,"erased":true}}'


def test_halves_keep_each_post_with_its_original():
    first, second = parcel_of(7).halves()
    for half in first, second:
        assert read_record(parcel_record(half), 0, 1) == half
    first.extend(second)
    assert first == parcel_of(7)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (b"", "not an inbox record"),
        (b"\xff\x00", "not an inbox record"),
        (b'{"version":1,"x":' + b"[" * 100_000, "not an inbox record"),
        (message_record(Update(1)).replace(b":2,", b":3,", 1), "not an inbox record"),
        (parcel_record(parcel_of(2)).rpartition(b"\n")[0], "lists 2 posts but holds 1"),
        (parcel_record(parcel_of(17)), "does not belong"),
        (message_record(Update(1, counts=b"short")), "wrong lengths"),
        (message_record(Update(1, users=bytes(16), rows=bytes(33))), "wrong lengths"),
        (message_record(Correct(1, b"", b"")), "wrong lengths"),
    ],
    ids=range(9),
)
def test_a_record_that_an_engine_could_not_use_is_refused(record, cause):
    with pytest.raises(InputError, match=cause):
        read_record(record, 0, 3)
