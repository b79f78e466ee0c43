"""The dirty set: which steps of which users must be computed again.

Steps take turns, and a turn covers everyone then marked for that step. So repeated marks coalesce, and
a stream of new marks at step 1 cannot starve the last step, which is the one users see.

It is stored as a log of marks. Doing a mark twice is harmless, so finished ones stay in the log until it
is mostly stale or the set is empty.
"""

from dataclasses import dataclass

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Ints
from tvgeo_core.arrays.sets import among, distinct
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.state.layout import DIRTY, SINGLE

_PAGE_USERS = 16_384
_NOBODY: Ints = np.empty(0, np.int64)


@dataclass(frozen=True)
class Marks:
    """Some users whose rows at one step must be computed again."""

    step: int
    users: Ints
    exact: Bools
    """Whether to work with no tolerance, which would keep what a sweep corrects or a user takes back."""

    def __getitem__(self, part: slice | Bools) -> "Marks":
        return Marks(self.step, self.users[part], self.exact[part])


class _Lane:
    """The users waiting for one step, with or without tolerance."""

    def __init__(self) -> None:
        self.logged = _NOBODY
        self._fresh: list[Ints] = []
        self.size = 0
        self._coalesce_at = 1 << 18

    def add(self, users: Ints) -> None:
        self._fresh.append(users)
        self.size += len(users)
        if self.size > self._coalesce_at:
            self._fresh = [distinct(np.concatenate(self._fresh))]
            self.size = len(self.logged) + len(self._fresh[0])
            self._coalesce_at = max(self._coalesce_at, 2 * self.size)

    def take(self) -> Ints:
        users = distinct(np.concatenate([self.logged, *self._fresh])) if self.size else _NOBODY
        self.logged, self._fresh, self.size = _NOBODY, [], 0
        return users

    def log(self) -> Ints:
        """Return the users that the log lacks, and count them as logged."""
        if not self._fresh:
            return _NOBODY
        fresh = distinct(np.concatenate(self._fresh))
        fresh = fresh[~among(fresh, self.logged)]
        self.logged = np.insert(self.logged, np.searchsorted(self.logged, fresh), fresh)
        self._fresh, self.size = [], len(self.logged)
        return fresh


class DirtySet:
    """The marks that wait to be worked on. `flush` logs them, so that they survive a restart."""

    def __init__(self, pending: PendingWrites, steps: int, kind: bytes = DIRTY) -> None:
        """`kind` is the kind of record that holds the log."""
        self._pending, self._kind = pending, kind
        self._steps = steps
        self._lanes = {(step, exact): _Lane() for step in range(steps + 1) for exact in (False, True)}
        self._turn = Marks(steps, _NOBODY, np.empty(0, np.bool_))
        self._turn_is_logged = True
        self._pages = self._logged = 0
        self._load()

    def __len__(self) -> int:
        return len(self._turn.users) + sum(lane.size for lane in self._lanes.values())

    def add(self, step: int, users: Ints, *, exact: bool = False) -> None:
        if step <= self._steps and len(users):
            self._lanes[step, exact].add(users)

    def add_every_step(self, users: Ints, *, exact: bool = False) -> None:
        for step in range(self._steps + 1):
            self.add(step, users, exact=exact)

    def take(self, limit: int) -> Marks:
        """The next marks to work on. The set must not be empty."""
        while not len(self._turn.users):
            step = (self._turn.step + 1) % (self._steps + 1)
            exact = self._lanes[step, True].take()
            self._lanes[step, False].add(exact)
            users = self._lanes[step, False].take()
            self._turn, self._turn_is_logged = Marks(step, users, among(users, exact)), False
        marks, self._turn = self._turn[:limit], self._turn[limit:]
        return marks

    def move_to(self, other: "DirtySet") -> None:
        """Hand every mark over, to be worked on with no tolerance.

        This set must never have been worked on.
        """
        for (step, _), lane in self._lanes.items():
            other.add(step, lane.take(), exact=True)

    def clear(self) -> None:
        for lane in self._lanes.values():
            lane.take()
        self._turn = self._turn[:0]

    def flush(self) -> None:
        if not len(self):
            self._turn = Marks(self._steps, self._turn.users, self._turn.exact)  # start again at step 0
        if self._logged > 4 * len(self):
            self._restart_log()
        for (step, exact), lane in self._lanes.items():
            self._append(step, exact, lane.log())
        if not self._turn_is_logged:
            self._append(self._turn.step, True, self._turn.users[self._turn.exact])
            self._append(self._turn.step, False, self._turn.users[~self._turn.exact])
            self._turn_is_logged = True

    def _restart_log(self) -> None:
        self._pending.writes.update(
            dict.fromkeys(SINGLE.pack(self._kind, page) for page in range(self._pages))
        )
        self._pages = self._logged = 0
        self._turn_is_logged = False
        for lane in self._lanes.values():
            lane.add(lane.take())

    def _append(self, step: int, exact: bool, users: Ints) -> None:
        for start in range(0, len(users), _PAGE_USERS):
            page = bytes([step, exact]) + users[start : start + _PAGE_USERS].tobytes()
            self._pending.writes[SINGLE.pack(self._kind, self._pages)] = page
            self._pages += 1
        self._logged += len(users)

    def _load(self) -> None:
        for _, page in self._pending.store.scan(self._kind):
            users = np.frombuffer(page[2:], np.int64)
            self.add(page[0], users, exact=bool(page[1]))
            self._pages += 1
            self._logged += len(users)
        for lane in self._lanes.values():
            lane.log()
