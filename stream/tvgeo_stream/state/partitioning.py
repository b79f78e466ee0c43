"""Which users a partition owns."""

from dataclasses import dataclass

from tvgeo_core.arrays.kernels import Bools, Ints
from tvgeo_core.arrays.keys import partition_of


@dataclass(frozen=True)
class Partition:
    """One of `count` partitions, which can tell its own users from those of the others."""

    index: int
    count: int

    @property
    def others(self) -> list[int]:
        return [index for index in range(self.count) if index != self.index]

    def owners(self, users: Ints) -> Ints:
        return partition_of(users, self.count)

    def owns(self, users: Ints) -> Bools:
        owned: Bools = self.owners(users) == self.index
        return owned

    def owned(self, users: Ints) -> Ints:
        return users if self.count == 1 else users[self.owns(users)]
