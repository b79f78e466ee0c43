"""The plain data that the streaming and batch sides exchange: a snapshot one way, a sweep's result back.

Users are keys (see `arrays.keys`). Everything comes in chunks of bounded size, in no particular order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Floats, Ints, Records, Singles
from tvgeo_core.settings import Settings

FIX_CHECK = np.dtype([("point", "<c16"), ("distance_km", "<f4")])
"""A fix, as `lat + lon * 1j`, and how far it is from the town in its user's profile."""


@dataclass(frozen=True)
class Rules:
    """What a sweep learns and the engine then follows."""

    model: bytes | None = None
    """The confidence model, as `Method.model` gives it. None is the shipped default."""
    pruned_names: frozenset[str] = frozenset()
    default_points: frozenset[tuple[float, float]] = frozenset()
    """Positions that an app gives when it has none. They are no fixes."""
    areas: bytes | None = None
    """The `AreaModel`. None is the default."""


@dataclass(frozen=True)
class ProfileChecks:
    """For users with both fixes and a profile place, the distance between the two."""

    users: Ints
    names: list[str]
    distances_km: Floats


@dataclass(frozen=True)
class Trajectories:
    """Some users' rows at every step."""

    users: Ints
    versions: Ints
    """Which stored version of each trajectory this is or, in a sweep's result, corrects. 0 for none."""
    rows: Singles
    """Indexed by user, step (0 to `steps`) and column."""


class Snapshot(Protocol):
    """What the engine's state held at one time. Each method can be called many times."""

    @property
    def settings(self) -> Settings: ...

    @property
    def rules(self) -> Rules: ...

    def edges(self) -> Iterator[Records]:
        """`EDGE` records, each edge or weak tie once, with `user_a < user_b`."""

    def homes(self, pruned_names: frozenset[str]) -> Iterator[Records]:
        """`HOME` records, each user at most once, as they are when those profile names are pruned."""

    def fix_checks(self) -> Iterator[Records]:
        """A `FIX_CHECK` record for each distinct fix of each user whose profile names a town."""

    def ignoring(self, default_points: frozenset[tuple[float, float]]) -> "Snapshot":
        """The same data, with the GPS homes that it has when those points are no fixes."""

    def clues(self) -> Clues | None:
        """Those of every author, in order. None unless the evidence is "all"."""

    def stated(self) -> Clues:
        """The same under any evidence, for their areas, which no estimate that is shown may contradict."""

    def profile_checks(self) -> Iterator[ProfileChecks]: ...

    def activity(self) -> Iterator[Records]:
        """An `ACTIVITY` record for every author, located or not."""

    def trajectories(self) -> Iterator[Trajectories]:
        """What the engine has computed so far. Only users with an edge have one, and not all of those."""


class SweepResult(Protocol):
    """What a finished sweep has to tell the engine."""

    @property
    def rules(self) -> Rules: ...

    def last_rows_of(self, users: Ints) -> Singles:
        """These users' rows at the last step, which are blank for those with no tie."""

    def corrections(self) -> Iterator[Trajectories]:
        """The true trajectory of each user with an edge whose stored one differs or is missing."""
