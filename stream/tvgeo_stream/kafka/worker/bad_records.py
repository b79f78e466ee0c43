"""Finds the record that an engine cannot take, so that only its partition halts.

An engine never writes, so one that has failed is thrown away and a new one tries fewer records. A bad record
is not passed over unless the operator names it, since it may hold an edge or an erasure. Neither is one
of a later release.
"""

import re
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.topics import Origin
from tvgeo_stream.engine import Effects
from tvgeo_stream.kafka.client.connection import Topics
from tvgeo_stream.kafka.topics.inbox import NewerRecord, Parcel, parcel_record
from tvgeo_stream.kafka.worker.inputs import Contents, Halt, Input, Outcome
from tvgeo_stream.state.store import StateError

_MACHINE_FAULTS = MemoryError, OSError, StateError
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


class BrokenEngine(Exception):
    """An engine fails even with no record, so none is to blame. The text is the error's kind and place."""


@dataclass(frozen=True)
class BadRecordSearch:
    """Gets as far as it can through records on which an engine has failed."""

    work: Callable[[Contents], Effects]
    """Replaces the engine by a new one, and runs that."""
    partitions: int
    skips: Sequence[Skip]

    def after(self, error: Exception, records: Sequence[Input]) -> Outcome:
        """Work on some of the records that come before the bad one or, if it is the first, deal with it.

        Raises BrokenEngine if no record is to blame, and the error itself if it is the machine's.
        """
        count = len(records)
        while count > 1:
            _raise_if_machine_fault(error)
            count //= 2
            try:
                contents = Contents.of(records[:count], self.partitions)
                return Outcome(contents, self.work(contents), records[count:])
            except Exception as again:
                error = again
        _raise_if_machine_fault(error)
        try:
            effects = self.work(Contents())
            if not records:
                return Outcome(Contents(), effects)
            if not any(skip.covers(records[0][0]) for skip in self.skips):
                return Outcome(Contents(), effects, records, Halt(records[0][0], _kind_and_place(error)))
            contents = self._without_the_fault(records[0], error)
            return Outcome(contents, self.work(contents), records[1:])
        except Exception as again:
            _raise_if_machine_fault(again)
            raise BrokenEngine(_kind_and_place(again)) from None

    def _without_the_fault(self, record: Input, error: Exception) -> Contents:
        if isinstance(error, NewerRecord):
            return Contents(set_aside=[(*record, str(error))])
        if not (parcel := Contents.of([record], self.partitions).parcel).events:
            return Contents(set_aside=[(*record, repr(error))])
        self._salvage(parcel, record[0], contents := Contents())
        return contents

    def _salvage(self, parcel: Parcel, origin: Origin, contents: Contents) -> None:
        """Add a parcel's harmless events to the contents, and set aside each of the others by itself."""
        trial = Contents()
        trial.parcel.extend(contents.parcel)
        trial.parcel.extend(parcel)
        try:
            self.work(trial)
        except Exception as error:
            _raise_if_machine_fault(error)
            if len(parcel.events) > 1:
                for half in parcel.halves():
                    self._salvage(half, origin, contents)
            elif parcel.originals:
                contents.set_aside.append((parcel.origins[0], parcel.originals[0], repr(error)))
            else:
                contents.set_aside.append((origin, parcel_record(parcel), repr(error)))
        else:
            contents.parcel = trial.parcel


def _raise_if_machine_fault(error: Exception) -> None:
    if isinstance(error, _MACHINE_FAULTS):
        raise error


def _kind_and_place(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {frame.name}, {Path(frame.filename).name}:{frame.lineno}"
