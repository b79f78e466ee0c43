"""Finds the record that an engine cannot take, so that only its partition halts.

An engine never writes, so one that has failed is thrown away and a new one tries fewer records. A bad record
is not passed over unless the operator names it, since it may hold an edge or an erasure.
"""

import re
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.topics import Origin
from tvgeo_stream.engine import Effects, Engine
from tvgeo_stream.engine.partitions.messages import Message
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.topics.inbox import Parcel, parcel_record, read_record
from tvgeo_stream.state.store import StateError

Input = tuple[Origin, bytes]
"""A record of the inbox or the corrections topic, and where it is."""

_NOT_A_RECORDS_FAULT = MemoryError, OSError, StateError
_SKIP = re.compile(r"([^:]+):(\d+):(\d+)(?:-(\d+))?")


@dataclass(frozen=True)
class Skip:
    """Records that the operator allows a worker to set aside, should they fail."""

    topic: str
    partition: int
    offsets: range

    @classmethod
    def parse(cls, text: str, topics: Topics) -> Self:
        """Read `TOPIC:PARTITION:OFFSET`, where the offset may be a range such as `7-19`."""
        match = _SKIP.fullmatch(text)
        if not match or not (offsets := range(int(match[3]), int(match[4] or match[3]) + 1)):
            raise InputError(f"--skip-record {text}: write TOPIC:PARTITION:OFFSET, or FIRST-LAST for OFFSET")
        if match[1] not in (topics.inbox, topics.corrections):
            raise InputError(f"--skip-record {text}: the topic is {topics.inbox} or {topics.corrections}")
        return cls(match[1], int(match[2]), offsets)

    def covers(self, origin: Origin) -> bool:
        return (origin.topic, origin.partition) == (self.topic, self.partition) and (
            origin.offset in self.offsets
        )


@dataclass
class Batch:
    """What some records hold for an engine, and what was set aside from them."""

    parcel: Parcel = field(default_factory=Parcel)
    messages: list[Message] = field(default_factory=list)
    set_aside: list[tuple[Origin, bytes, str]] = field(default_factory=list)
    """Each with its cause."""


@dataclass(frozen=True)
class Halt:
    """A record that its partition cannot get past."""

    origin: Origin
    cause: str
    """The error's kind and place. Its text is left out, since it may quote a post."""


@dataclass(frozen=True)
class Outcome:
    """How far an engine got through some records."""

    batch: Batch
    effects: Effects
    left: Sequence[Input] = ()
    """The records that it did not get to."""
    halt: Halt | None = None


Work = Callable[[Engine, Batch], Effects]


class GuardedEngine:
    """A partition's engine, which is replaced by a new one whenever it fails."""

    def __init__(self, new_engine: Callable[[], Engine], partitions: int, skips: Sequence[Skip]) -> None:
        self.engine = new_engine()
        self._new_engine, self._partitions, self._skips = new_engine, partitions, skips

    def process(self, records: Sequence[Input], work: Work) -> Outcome:
        """Work on all the records or, if that fails, on some that come before the bad one.

        If the engine fails even with no record, none is to blame, and the error is raised.
        """
        count = len(records)
        while True:
            try:
                batch = self._read(records[:count])
                return Outcome(batch, work(self.engine, batch), records[count:])
            except Exception as error:
                if not count:
                    raise
                self._recover_from(error)
                if count == 1:
                    return self._stop_at_first(records, error, work)
            count //= 2

    def _stop_at_first(self, records: Sequence[Input], error: Exception, work: Work) -> Outcome:
        origin, value = records[0]
        if not self._may_skip(origin):
            return Outcome(Batch(), work(self.engine, Batch()), records, Halt(origin, _kind_and_place(error)))
        batch, body = Batch(), read_record(value, origin.partition, self._partitions)
        if isinstance(body, Parcel):
            self._salvage(body, origin, batch, work)
        else:
            batch.set_aside.append((origin, value, repr(error)))
        return Outcome(batch, work(self.engine, batch), records[1:])

    def _salvage(self, parcel: Parcel, origin: Origin, batch: Batch, work: Work) -> None:
        """Add a parcel's harmless events to the batch, and set aside each of the others by itself."""
        trial = Batch()
        trial.parcel.extend(batch.parcel)
        trial.parcel.extend(parcel)
        try:
            work(self.engine, trial)
        except Exception as error:
            self._recover_from(error)
            if len(parcel.events) > 1:
                for half in parcel.halves():
                    self._salvage(half, origin, batch, work)
            elif parcel.originals:
                batch.set_aside.append((parcel.origins[0], parcel.originals[0], repr(error)))
            else:
                batch.set_aside.append((origin, parcel_record(parcel), repr(error)))
        else:
            batch.parcel, self.engine = trial.parcel, self._new_engine()

    def _read(self, records: Sequence[Input]) -> Batch:
        batch = Batch()
        for origin, value in records:
            try:
                body = read_record(value, origin.partition, self._partitions)
            except InputError as error:
                if not self._may_skip(origin):
                    raise
                batch.set_aside.append((origin, value, str(error)))
                continue
            if isinstance(body, Parcel):
                batch.parcel.extend(body)
            else:
                batch.messages.append(body)
        return batch

    def _recover_from(self, error: Exception) -> None:
        if isinstance(error, _NOT_A_RECORDS_FAULT):
            raise error
        self.engine = self._new_engine()

    def _may_skip(self, origin: Origin) -> bool:
        return any(skip.covers(origin) for skip in self._skips)


def _kind_and_place(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {frame.name}, {Path(frame.filename).name}:{frame.lineno}"
