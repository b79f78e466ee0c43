"""The part of a `Snapshot` that is the same for every graph that comes without posts."""

from collections.abc import Iterator
from typing import Self

from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.snapshot import ProfileChecks, Trajectories


class GraphSnapshot:
    """Has no fixes, profiles, activity or trajectories. A subclass adds the settings, edges and homes."""

    def fix_checks(self) -> Iterator[Records]:
        return iter(())

    def ignoring(self, default_points: frozenset[tuple[float, float]]) -> Self:
        return self

    def clues(self) -> None:
        return None

    def stated(self) -> Clues:
        return Clues.of(())

    def profile_checks(self) -> Iterator[ProfileChecks]:
        return iter(())

    def activity(self) -> Iterator[Records]:
        return iter(())

    def trajectories(self) -> Iterator[Trajectories]:
        return iter(())
