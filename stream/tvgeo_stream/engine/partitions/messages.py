"""The messages that partitions get from each other and from sweeps, and how arrays are packed into them.

Values are absolute and carry a version, so a message that comes twice or late does no harm. That takes a
record to hold the version, so under a window, where empty records go, the messages of one sender must come
once and in order, as they do on Kafka.

Arrays travel as little-endian bytes. A message is under 700 kB as JSON, which fits a Kafka record, except for
`AdoptRules`, whose size is that of the model.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from tvgeo_core.arrays.kernels import Ints, Singles
from tvgeo_core.arrays.keys import partition_of
from tvgeo_core.method.rows import WIDTH
from tvgeo_core.snapshot import Rules, SweepResult
from tvgeo_stream.state.partitioning import Partition

_PART_BYTES = 250_000


class Update(Struct, tag="update", frozen=True, omit_defaults=True):
    """News from another partition."""

    version: int
    """The sender's batch number. Each value has one sender, so the higher version is the newer."""
    counts: bytes = b""
    """int64 triples: a user, another, and the first one's side of their pair, as `Mentions` packs it."""
    users: bytes = b""
    """int64 pairs: a user, and a bit for each step whose change must be followed with no tolerance."""
    rows: bytes = b""
    """float32 trajectories of those users."""
    resend: bool = False
    """The sender has changed its settings, and needs every trajectory again."""
    leaders: list[tuple[int, int]] = []
    """The times and authors that set the sender's clock, if they have changed."""
    erased: bool = False
    """The sender has erased something, which moves that are held back anywhere may stem from."""


class AdoptRules(Struct, tag="adopt_rules", frozen=True):
    """The `Rules` of a sweep. It precedes that sweep's corrections."""

    epoch: int
    model: bytes | None
    pruned_names: list[str]
    default_points: list[tuple[float, float]] = []
    areas: bytes | None = None

    @classmethod
    def of(cls, rules: Rules, epoch: int) -> "AdoptRules":
        return cls(epoch, rules.model, sorted(rules.pruned_names), sorted(rules.default_points), rules.areas)


class Correct(Struct, tag="correct", frozen=True):
    """Trajectories that a sweep found to differ."""

    epoch: int
    users: bytes
    """int64 pairs: a user, and the version of their trajectory in the sweep's snapshot."""
    rows: bytes


Message = Update | AdoptRules | Correct


class Outbox:
    """Collects what one batch has to tell the other partitions, as messages of bounded size."""

    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self._counts: defaultdict[int, list[bytes]] = defaultdict(list)
        self._trajectories: defaultdict[int, list[tuple[bytes, bytes]]] = defaultdict(list)
        self._announcements: dict[str, Any] = {}

    def send_clock(self, leaders: list[tuple[int, int]]) -> None:
        self._announcements["leaders"] = leaders

    def announce_erasure(self) -> None:
        self._announcements["erased"] = True

    def ask_for_trajectories(self) -> None:
        self._announcements["resend"] = True

    def send_counts(self, counts: Ints) -> None:
        """Send each (author, mentioned user, count) to the partition of the mentioned user."""
        owners = self._partition.owners(counts[:, 1].copy())
        for owner in self._partition.others:
            theirs = counts[owners == owner]
            self._counts[owner] += [theirs[part].tobytes() for part in _parts(len(theirs), 24)]

    def send_trajectories(self, to: int, users: Ints, exact_steps: Ints, rows: Singles) -> None:
        self._trajectories[to] += _packed(users, exact_steps, rows)

    def take(self, version: int) -> list[tuple[int, Update]]:
        messages = []
        for to in self._partition.others:
            parts = zip_longest(self._counts.pop(to, ()), self._trajectories.pop(to, ()))
            updates = [Update(version, counts or b"", *(rows or ())) for counts, rows in parts]
            if self._announcements:
                last = updates.pop() if updates else Update(version)
                updates.append(replace(last, **self._announcements))
            messages += [(to, update) for update in updates]
        self._announcements = {}
        return messages


def messages_of(result: SweepResult, epoch: int, partitions: int) -> Iterator[tuple[int, Message]]:
    """A sweep's result, as messages for the partitions, to be delivered in this order."""
    rules = AdoptRules.of(result.rules, epoch)
    yield from ((partition, rules) for partition in range(partitions))
    for chunk in result.corrections():
        owners = partition_of(chunk.users, partitions)
        for partition in range(partitions):
            theirs = owners == partition
            for users, rows in _packed(chunk.users[theirs], chunk.versions[theirs], chunk.rows[theirs]):
                yield partition, Correct(epoch, users, rows)


def counts_in(message: Update) -> Ints:
    return np.frombuffer(message.counts, np.int64).reshape(-1, 3)


def trajectories_in(message: Update | Correct) -> tuple[Ints, Ints, Singles]:
    """The users, the number that goes with each, and their rows."""
    pairs = np.frombuffer(message.users, np.int64).reshape(-1, 2)
    rows = np.frombuffer(message.rows, np.float32).reshape(len(pairs), -1, WIDTH)
    return pairs[:, 0].copy(), pairs[:, 1].copy(), rows.copy()


def _packed(users: Ints, numbers: Ints, rows: Singles) -> list[tuple[bytes, bytes]]:
    pairs = np.column_stack([users, numbers])
    return [
        (pairs[part].tobytes(), rows[part].tobytes()) for part in _parts(len(users), 16 + rows[:1].nbytes)
    ]


def _parts(items: int, item_bytes: int) -> Iterator[slice]:
    size = _PART_BYTES // item_bytes
    return (slice(start, start + size) for start in range(0, items, size))
