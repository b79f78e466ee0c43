"""The records of the inbox and corrections topics.

A record is a line of JSON, followed by the original of each post in it on a line of its own. So a record
carries many posts, and none of them is parsed a second time.
"""

from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct

from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_core.method.rows import WIDTH
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Authorless, Event, Notice, Post
from tvgeo_schemas.topics import VERSION
from tvgeo_stream.engine.partitions.messages import AdoptRules, Correct, Message, Update
from tvgeo_stream.kafka.topics.envelopes import Envelope

RECORD_BYTES = 256 << 10
"""Posts are packed into records of about this size."""

_UPDATE_VERSION: Literal[2] = 2
"""A release that knows only version 1 halts at these. It would take them for damaged, and set them aside."""
_EVENT_BYTES = 200
_EVERY_PARTITION = -1
_ROW_BYTES, _PAIR_BYTES, _COUNT_BYTES = 4 * WIDTH, 16, 24
_UNKNOWN_KIND = "Invalid value", "Invalid enum value"
"""How msgspec's errors begin for a tag or a literal that it does not know."""


class Events(Struct, tag="events"):
    """Events of users who all belong to the record's partition, and notices that name no user."""

    events: list[Event] = []
    origins: list[Envelope] = []
    """Where each post was read."""


class Head(Struct):
    """A record's first line."""

    version: Literal[1, 2]
    body: Events | Update | AdoptRules | Correct


class NewerRecord(InputError):
    """A record of a version or a kind that a later release may know."""


class _Versioned(Struct):
    version: int


class Parcel(Struct):
    """Events, with the original and the origin of each post among them."""

    events: list[Event] = []
    originals: list[bytes] = []
    origins: list[Envelope] = []

    def extend(self, other: "Parcel") -> None:
        self.events += other.events
        self.originals += other.originals
        self.origins += other.origins

    def chosen(self, events: Iterable[int], posts: Sequence[int]) -> "Parcel":
        originals, origins = self.originals, self.origins
        return Parcel(
            [self.events[i] for i in events], [originals[i] for i in posts], [origins[i] for i in posts]
        )

    def halves(self) -> tuple["Parcel", "Parcel"]:
        middle = len(self.events) // 2
        posts = _count_posts(self.events[:middle])
        return (
            Parcel(self.events[:middle], self.originals[:posts], self.origins[:posts]),
            Parcel(self.events[middle:], self.originals[posts:], self.origins[posts:]),
        )


_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Head).decode


def message_record(message: Message) -> bytes:
    return _encode(Head(_UPDATE_VERSION if isinstance(message, Update) else VERSION, message))


def parcel_record(parcel: Parcel) -> bytes:
    return b"\n".join([_encode(Head(VERSION, Events(parcel.events, parcel.origins))), *parcel.originals])


def divided(parcel: Parcel, partitions: int) -> Iterator[tuple[int, Parcel]]:
    """Share events out by their user's partition, in order, in parcels that each make one record.

    A notice that names no user goes to every partition.
    """
    owners = _owners(parcel.events, partitions)
    is_post = np.array([type(event) is Post for event in parcel.events], np.bool_)
    post_numbers = np.cumsum(is_post) - 1
    sizes = np.full(len(owners), _EVENT_BYTES)
    sizes[is_post] += np.fromiter(map(len, parcel.originals), np.int64)
    is_for_all = owners == _EVERY_PARTITION
    for owner in range(partitions) if is_for_all.any() else np.unique(owners).tolist():
        theirs = np.flatnonzero((owners == owner) | is_for_all)
        starts = np.flatnonzero(np.diff(np.cumsum(sizes[theirs]) // RECORD_BYTES)) + 1
        for events in np.split(theirs, starts):
            yield owner, parcel.chosen(events.tolist(), post_numbers[events[is_post[events]]].tolist())


def notice_records(notices: Sequence[Notice], partitions: int) -> Iterator[tuple[int, bytes]]:
    return ((owner, parcel_record(share)) for owner, share in divided(Parcel([*notices]), partitions))


def read_record(record: bytes, partition: int, partitions: int) -> Parcel | Message:
    """Raises InputError if the engine of that partition could not use the record.

    It is a NewerRecord if a later release may have written it.
    """
    lines = BytesIO(record)  # it finds line ends several times faster than `split`
    head, originals = lines.readline(), [line.removesuffix(b"\n") for line in lines]
    try:
        body = _decode(head).body
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        kind = NewerRecord if _may_be_newer(head, error) else InputError
        raise kind(f"not an inbox record of this release: {error}") from None
    if isinstance(body, Events):
        parcel = Parcel(body.events, originals, body.origins)
        _check_parcel(parcel, partition, partitions)
        return parcel
    if not isinstance(body, AdoptRules):
        _check_arrays(body)
    return body


def _may_be_newer(head: bytes, error: Exception) -> bool:
    try:
        version = msgspec.json.decode(head, type=_Versioned).version
    except (ValueError, msgspec.DecodeError, RecursionError):
        return False
    return version > _UPDATE_VERSION or (version >= VERSION and str(error).startswith(_UNKNOWN_KIND))


def _owners(events: list[Event], partitions: int) -> Ints:
    users = [event.user for event in events]
    owners = partition_of(keys_of(users), partitions)
    if not all(users):
        owners[[isinstance(event, Authorless) for event in events]] = _EVERY_PARTITION
    return owners


def _count_posts(events: list[Event]) -> int:
    return list(map(type, events)).count(Post)


def _check_parcel(parcel: Parcel, partition: int, partitions: int) -> None:
    posts = _count_posts(parcel.events)
    if not posts == len(parcel.originals) == len(parcel.origins):
        raise InputError(f"the record lists {posts} posts but holds {len(parcel.originals)}")
    owners = _owners(parcel.events, partitions)
    if np.any((owners != partition) & (owners != _EVERY_PARTITION)):
        raise InputError(f"the record has a user who does not belong to partition {partition}")


def _check_arrays(message: Update | Correct) -> None:
    users, ragged = divmod(len(message.users), _PAIR_BYTES)
    if isinstance(message, Update):
        ragged += len(message.counts) % _COUNT_BYTES
    if users:
        ragged += not message.rows or len(message.rows) % (users * _ROW_BYTES)
    if ragged or (isinstance(message, Correct) and not users):
        raise InputError("the message's arrays have the wrong lengths")
