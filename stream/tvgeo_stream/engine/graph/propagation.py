"""Delta propagation: computes again only the rows that a change can reach.

A row depends on the rows of the user and their friends at the step before, so a changed row dirties the
next step of those users. Steps only go up, so it ends, and with no tolerance it ends where a sweep would.
"""

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Indices, Ints, Singles
from tvgeo_core.arrays.sets import distinct
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import WIDTH, is_located, unlocated
from tvgeo_core.method.ties import is_weakened, mirrored
from tvgeo_stream.engine.graph.dirty import DirtySet, Marks
from tvgeo_stream.engine.graph.friends import Friends
from tvgeo_stream.engine.graph.trajectories import TrajectoryCache
from tvgeo_stream.engine.partitions.copies import Copies
from tvgeo_stream.engine.partitions.messages import Outbox
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.state.layout import HELD, Progress
from tvgeo_stream.state.partitioning import Partition

_SLICE_USERS = 2048


class Propagation:
    """Keeps a partition's trajectories current. Changes mark rows as dirty, and `work` recomputes them."""

    def __init__(
        self,
        pending: PendingWrites,
        accounts: Accounts,
        partition: Partition,
        progress: Progress,
        method: Method,
        tolerance_km: float,
    ) -> None:
        self.method = method
        self.medians = self.friends_read = 0
        self._accounts = accounts
        self._partition = partition
        self._progress = progress
        self._tolerance_km = tolerance_km
        self._steps = method.settings.steps
        self.dirty = DirtySet(pending, self._steps)
        self.held = DirtySet(pending, self._steps, HELD)
        """The rows that the tolerance has kept at an older value."""
        self._friends = Friends(pending)
        self._cache = TrajectoryCache(pending, partition, method.settings)
        self._copies = Copies(partition, self._friends, self._cache)
        self._relocated: list[Ints] = []

    @property
    def cached_bytes(self) -> int:
        return self._cache.cached_bytes + self._friends.cached_bytes

    def last_rows(self, users: Ints) -> Singles:
        slots = self._cache.slots(users)
        rows: Singles = self._cache.rows[slots, self._steps]
        return rows

    def change_homes(self, users: Ints, *, exact: bool) -> None:
        self.dirty.add(0, users, exact=exact)

    def change_edges(self, edges: Ints) -> None:
        """Take in edges given as two users, the new weight and the old."""
        if not len(edges):
            return
        users, friends, new, old = np.concatenate([edges, edges[:, [1, 0, 2, 3]]]).T.copy()
        half = len(edges)
        new[half:], old[half:] = mirrored(new[:half]), mirrored(old[:half])
        self._friends.update(users, friends, new)
        owned = self._partition.owns(users)
        linked = owned & ((new == 0) | (old == 0))
        self._copies.linked(users[linked], friends[linked])
        weakened = is_weakened(old, new)
        self.dirty.add_every_step(users[owned & ~weakened])
        self.dirty.add_every_step(users[owned & weakened], exact=True)

        bereft = distinct(users[owned & (new == 0)])
        alone = bereft[self._friends.degrees(bereft) == 0]  # cleared at once, since they may have been erased
        self.overwrite(alone, unlocated(len(alone), self._steps + 1))

    def recheck(self, users: Ints) -> None:
        """Compute these users again exactly, and renew the copies of their trajectories."""
        self.dirty.add_every_step(users, exact=True)
        self._copies.moved(users, np.zeros_like(users))

    def receive(self, users: Ints, exact_steps: Ints, rows: Singles, version: int) -> None:
        """Take in copies of other partitions' trajectories."""
        if rows.shape[1] != self._steps + 1:  # one of us is yet to change settings, and will then ask again
            rows = unlocated(len(users), self._steps + 1)
        slots = self._cache.slots(users)
        newer = self._cache.versions[slots] < version
        rows[~newer] = self._cache.rows[slots[~newer]]
        self._tell_friends(users, self._moved_steps(slots, rows), exact_steps)
        self._cache.rows[slots] = rows
        self._cache.touch(slots[newer], version)

    def correct(self, users: Ints, versions: Ints, rows: Singles) -> None:
        """Take in a sweep's trajectories, which come from an older snapshot.

        Each replaces the stored one only if that is still the version that the sweep saw. Even then a friend
        may have changed since, so all are computed again. That usually confirms them, and spreads no further.
        """
        self.dirty.add_every_step(users, exact=True)
        if rows.shape[1] != self._steps + 1:
            return
        slots = self._cache.slots(users)
        unchanged = (self._cache.versions[slots] == versions) & (versions > 0)
        unchanged &= _same(self._cache.rows[slots, 0], rows[:, 0])
        users, slots, rows = users[unchanged], slots[unchanged], rows[unchanged]
        moved_steps = self._moved_steps(slots, rows)
        self._tell_friends(users, moved_steps, moved_steps)
        self._copies.moved(users, moved_steps)
        self.overwrite(users, rows)

    def overwrite(self, users: Ints, rows: Singles) -> None:
        """Replace whole trajectories, without marking friends as dirty or renewing copies."""
        slots = self._cache.slots(users)
        self._relocated.append(users[~_same(self._cache.rows[slots, -1], rows[:, -1])])
        self._cache.rows[slots] = rows
        self._cache.touch(slots, self._progress.version)

    def work(self) -> None:
        """Work off one slice of the dirty set."""
        marks = self.dirty.take(_SLICE_USERS)
        marks = marks[self._worth_computing(marks)]
        slots = self._cache.slots(marks.users)
        fresh = self._compute(marks, slots) if marks.step else self._start(marks.users)
        for exact in (False, True):
            if (chosen := marks.exact == exact).any():
                self._publish(marks.step, marks.users[chosen], slots[chosen], fresh[chosen], exact=exact)

    def take_relocated(self) -> Ints:
        """The users whose last row has changed."""
        users = distinct(np.concatenate([np.empty(0, np.int64), *self._relocated]))
        self._relocated.clear()
        return users

    def flush(self, outbox: Outbox) -> None:
        self._copies.flush(outbox)
        self._cache.flush()
        self.dirty.flush()
        self.held.flush()

    def evict(self) -> None:
        self._cache.evict()
        self._friends.evict()

    def _worth_computing(self, marks: Marks) -> Bools:
        """Leave out users with no edge, who have no trajectory, and homes that are already in place."""
        if not marks.step:
            linked: Bools = self._friends.degrees(marks.users) > 0
            return linked
        if not self.method.homes_are_fixed:
            return np.ones(len(marks.users), np.bool_)
        slots = self._cache.slots(marks.users)
        start = self._cache.rows[slots, 0]
        return ~(is_located(start) & _same(start, self._cache.rows[slots, marks.step]))

    def _start(self, users: Ints) -> Singles:
        accounts = self._accounts.of(users.tolist())
        homes = [(each.home or each.seed or (np.nan, np.nan))[:2] for each in accounts]
        lat, lon = np.array(homes, np.float64).reshape(-1, 2).T.copy()
        stated = np.array([account.country for account in accounts], np.int64)
        return self.method.start(lat, lon, self._friends.degrees(users), stated)

    def _compute(self, marks: Marks, slots: Indices) -> Singles:
        lists, cache = self._friends.of(marks.users), self._cache
        own = cache.flat_index(slots, marks.step - 1)
        neighbours = cache.flat_index(cache.slots(lists.users), marks.step - 1)
        self.medians += len(own)
        self.friends_read += len(neighbours)
        return self.method.step(marks.step, cache.flat(), own, lists.indptr, neighbours, lists.weights)

    def _publish(self, step: int, users: Ints, slots: Indices, fresh: Singles, *, exact: bool) -> None:
        """Store the fresh rows that differ enough, and mark the next step of those who depend on them."""
        tolerance_km = 0 if exact else self._tolerance_km
        kept, changed, moved = self.method.apply_tolerance(self._cache.rows[slots, step], fresh, tolerance_km)
        if tolerance_km:
            self.held.add(step, users[~_same(kept, fresh)])
        if not changed.any():
            return
        self._cache.rows[slots, step] = kept
        self._cache.touch(slots[changed], self._progress.version)
        if step == self._steps:
            self._relocated.append(users[changed])
            return
        movers = users[moved]
        self.dirty.add(step + 1, users[changed], exact=exact)
        self.dirty.add(step + 1, self._partition.owned(self._friends.of(movers).users), exact=exact)
        self._copies.moved(movers, np.full_like(movers, exact << step))

    def _moved_steps(self, slots: Indices, rows: Singles) -> Ints:
        """For each trajectory, a bit for every step at which friends would read something else."""
        moved = self.method.apply_tolerance(
            self._cache.rows[slots].reshape(-1, WIDTH), rows.reshape(-1, WIDTH), 0
        )[2]
        bits: Ints = moved.reshape(-1, self._steps + 1) @ (1 << np.arange(self._steps + 1))
        return bits

    def _tell_friends(self, users: Ints, moved_steps: Ints, exact_steps: Ints) -> None:
        told = (moved_steps | exact_steps) != 0
        lists = self._friends.of(users[told])
        for step in range(self._steps):
            for exact, steps in ((False, moved_steps & ~exact_steps), (True, exact_steps)):
                friends = lists.of(steps[told] >> step & 1 == 1)
                self.dirty.add(step + 1, self._partition.owned(friends), exact=exact)


def _same(these: Singles, those: Singles) -> Bools:
    """Whether rows are equal bit for bit, which NaN is too."""
    same: Bools = (these.view(np.uint32) == those.view(np.uint32)).all(axis=-1)
    return same
