"""Chooses the test users, whose homes are hidden, and warns when they are too few or unreliable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvgeo_batch.evaluation.dataset import Dataset
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.method.graph import Graph
from tvgeo_core.records import TRUSTED_SOURCES, Source
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.ids import spellings

FEW_TEST_USERS = 100


class NoTestUsersError(InputError):
    """There is nobody whose home can be hidden."""


@dataclass(frozen=True)
class Hidden:
    """The chosen test users: their `HOME` records, how many have an edge, and warnings about their scores."""

    homes: Records
    with_edges: int
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class Holdout:
    """Whom to hide: the listed users, or else a random share of those with a home."""

    share: float = 0.1
    seed: int = 0
    users: Sequence[str] | None = None
    truth: Records | None = None
    """`HOME` records from elsewhere. With these nobody is hidden: those of no known home are the test."""

    def __post_init__(self) -> None:
        if not 0 < self.share < 1:
            raise InputError(f"the share to hold out must be above 0 and below 1, not {self.share:g}")

    def choose(self, dataset: Dataset) -> Hidden:
        """Pick the test users. Raises NoTestUsersError if there are none."""
        homes = dataset.homes
        if not len(homes):
            raise NoTestUsersError(
                "no user has a known home, so there is none to hide; "
                "add posts with GPS or a place in the profile, or a table of homes"
            )
        if self.truth is not None:
            hidden, warnings = _unknown(self.truth, homes), list[str]()
        elif self.users is not None:
            hidden, warnings = _listed(self.users, homes)
        else:
            hidden, warnings = self._sample(dataset)
        with_edges = _count_in(dataset.graph, hidden)
        if with_edges < FEW_TEST_USERS:
            warnings.append(
                f"Too few test users for more than rough figures: {with_edges:,} with an edge, where about "
                f"{FEW_TEST_USERS} are needed. Add data, or hide more users with --holdout."
            )
        return Hidden(hidden, with_edges, warnings)

    def _sample(self, dataset: Dataset) -> tuple[Records, list[str]]:
        """Draw among the authors with a GPS or provided home or, if those are too few, with any home."""
        candidates, warnings = dataset.homes, []
        if (is_author := np.isin(candidates["user"], dataset.activity["user"])).any():
            candidates = candidates[is_author]
        trusted = candidates[np.isin(candidates["source"], TRUSTED_SOURCES)]
        linked = _count_in(dataset.graph, trusted)
        if len(trusted) == len(candidates) or self.share * linked >= FEW_TEST_USERS:
            candidates = trusted
        else:
            warnings.append(
                f"Too few users with an edge have a GPS or provided home ({linked:,}), so profile homes were "
                "hidden too. For those the figures measure agreement with profiles, which may be wrong."
            )
        count = max(1, round(self.share * len(candidates)))
        chosen = np.random.default_rng(self.seed).choice(len(candidates), count, replace=False)
        return candidates[np.sort(chosen)], warnings


def _listed(users: Sequence[str], homes: Records) -> tuple[Records, list[str]]:
    keys = np.unique(_keys_among(users, homes))
    hidden, warnings = homes[np.isin(homes["user"], keys)], []
    if not len(hidden):
        raise NoTestUsersError(
            f"none of the {len(keys):,} test users has a known home to compare with; "
            "list ids as the homes spell them, and leave the test users among the homes"
        )
    if homeless := len(keys) - len(hidden):
        warnings.append(f"Left out for want of a known home: {homeless:,} of the {len(keys):,} listed users.")
    if profiles := np.count_nonzero(hidden["source"] == Source.PROFILE):
        warnings.append(f"Compared with their profile's place, which may be wrong: {profiles:,} test users.")
    return hidden, warnings


def _keys_among(users: Sequence[str], homes: Records) -> Ints:
    """For each user, the key of the first spelling of their id that has a home, or else of the last."""
    ids, keys = list(map(spellings, users)), keys_of(users)
    for rank in range(1, max(map(len, ids), default=0)):
        others = keys_of([each[min(rank, len(each) - 1)] for each in ids])
        keys = np.where(np.isin(keys, homes["user"]), keys, others)
    return keys


def _unknown(truth: Records, homes: Records) -> Records:
    unknown = truth[~np.isin(truth["user"], homes["user"])]
    if not len(unknown):
        raise NoTestUsersError(
            "the truth has no user without a known home; hide known homes by share or list"
        )
    return unknown


def _count_in(graph: Graph, homes: Records) -> int:
    return int(np.count_nonzero(graph.index_of(homes["user"]) >= 0))
