"""Decides which partitions get a copy of which trajectory: each one where the user has a friend."""

import numpy as np

from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.arrays.sets import distinct
from tvgeo_core.method.rows import unlocated
from tvgeo_stream.engine.graph.friends import Friends
from tvgeo_stream.engine.graph.trajectories import TrajectoryCache
from tvgeo_stream.engine.partitions.messages import Outbox
from tvgeo_stream.state.partitioning import Partition


class Copies:
    """Notes which trajectories and edges a batch changed, and then sends the copies that are due.

    Only a user's own partition starts and ends a copy, because the two sides of an edge may not see the same
    history of it.
    """

    def __init__(self, partition: Partition, friends: Friends, cache: TrajectoryCache) -> None:
        self._partition = partition
        self._friends = friends
        self._cache = cache
        self._moved: list[tuple[Ints, Ints]] = []
        self._linked: list[tuple[Ints, Ints]] = []

    def moved(self, users: Ints, exact_steps: Ints) -> None:
        """Note that all copies of these trajectories are out of date.

        `exact_steps` has a bit for each step whose change must be followed with no tolerance.
        """
        if self._partition.count > 1:
            self._moved.append((users, exact_steps))

    def linked(self, users: Ints, friends: Ints) -> None:
        """Note that these edges were made or broken, so a copy may have to start or end."""
        if self._partition.count > 1:
            self._linked.append((users, self._partition.owners(friends)))

    def flush(self, outbox: Outbox) -> None:
        if not self._moved and not self._linked:
            return
        users = distinct(np.concatenate([users for users, _ in self._moved + self._linked]))
        lists = self._friends.of(users)
        has_friend = np.zeros((len(users), self._partition.count), np.bool_)
        has_friend[np.repeat(np.arange(len(users)), lists.degrees), self._partition.owners(lists.users)] = (
            True
        )

        due, exact_steps = np.zeros_like(has_friend), np.zeros(len(users), np.int64)
        for moved, steps in self._moved:
            at = np.searchsorted(users, moved)
            due[at] = has_friend[at]
            exact_steps[at] |= steps
        for linked, partitions in self._linked:
            due[np.searchsorted(users, linked), partitions] = True
        self._moved, self._linked = [], []

        slots = self._cache.slots(users)
        for to in self._partition.others:
            chosen = np.flatnonzero(due[:, to])
            rows = self._cache.rows[slots[chosen]]
            rows[~has_friend[chosen, to]] = unlocated()
            rows[:, -1] = unlocated()  # no friend reads the last step, so its changes are not sent
            outbox.send_trajectories(to, users[chosen], exact_steps[chosen], rows)
