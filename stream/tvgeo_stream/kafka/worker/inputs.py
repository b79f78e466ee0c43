"""What an engine is given from the records of the inbox and corrections topics, and how far it gets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.topics import Origin
from tvgeo_stream.engine import Effects
from tvgeo_stream.engine.partitions.messages import Message
from tvgeo_stream.kafka.topics.inbox import NewerRecord, Parcel, read_record

Input = tuple[Origin, bytes]
"""A record, and where it is."""


@dataclass
class Contents:
    """What some records hold for an engine, and what was set aside from them."""

    parcel: Parcel = field(default_factory=Parcel)
    messages: list[Message] = field(default_factory=list)
    set_aside: list[tuple[Origin, bytes, str]] = field(default_factory=list)
    """Each with its cause."""

    @classmethod
    def of(cls, records: Sequence[Input], partitions: int) -> Self:
        """Read records, and set aside those that no release could read. Raises NewerRecord."""
        contents = cls()
        for origin, value in records:
            try:
                body = read_record(value, origin.partition, partitions)
            except NewerRecord:
                raise
            except InputError as error:
                contents.set_aside.append((origin, value, str(error)))
                continue
            if isinstance(body, Parcel):
                contents.parcel.extend(body)
            else:
                contents.messages.append(body)
        return contents


@dataclass(frozen=True)
class Halt:
    """A record that its partition cannot get past."""

    origin: Origin
    cause: str
    """The error's kind and place. Its text is left out, since it may quote a post."""


@dataclass(frozen=True)
class Outcome:
    """How far an engine got through some records."""

    contents: Contents
    effects: Effects
    left: Sequence[Input] = ()
    """The records that it did not get to."""
    halt: Halt | None = None
