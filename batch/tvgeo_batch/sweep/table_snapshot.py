"""Presents an edge table and a home table as a snapshot, so that any graph can be swept."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from tvgeo_batch.sweep.graph_snapshot import GraphSnapshot
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.arrays.keys import keys_of_column
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import Rules
from tvgeo_files import tables
from tvgeo_schemas.errors import InputError


class TableSnapshot(GraphSnapshot):
    """A `Snapshot` that has no posts and no trajectories.

    An edge that the table repeats is repeated here too, and left for `build_graph` to merge.
    """

    def __init__(self, edges: Path, homes: Path, settings: Settings, model: bytes | None = None) -> None:
        self.settings, self.rules = settings, Rules(model)
        self._edges, self._homes = edges, homes
        self._skipped_edges: Counter[str] = Counter()
        self._skipped_homes: Counter[str] = Counter()
        self._ids = _Ids()

    @property
    def skipped(self) -> Counter[str]:
        """The rows left out, by reason."""
        return self._skipped_edges + self._skipped_homes

    def what_if(self, settings: Settings) -> Self:
        if settings.uses.most_mentioners:
            raise InputError(
                "--evidence all needs posts, which tables do not hold; give --state, or leave it out"
            )
        self.settings = settings
        return self

    def edges(self) -> Iterator[Records]:
        self._skipped_edges = Counter()
        for batch in tables.read_edges(self._edges, self._skipped_edges):
            a, b = self._ids.keys_of(batch["user_a"]), self._ids.keys_of(batch["user_b"])
            edges = np.empty(len(batch), EDGE)
            edges["user_a"], edges["user_b"] = np.minimum(a, b), np.maximum(a, b)
            edges["weight"] = batch["weight"].to_numpy()
            yield edges

    def homes(self, pruned_names: frozenset[str]) -> Iterator[Records]:
        self._skipped_homes = Counter()
        for batch in tables.read_homes(self._homes, self._skipped_homes):
            homes = np.empty(len(batch), HOME)
            homes["user"] = self._ids.keys_of(batch["user"])
            homes["lat"], homes["lon"] = batch["lat"].to_numpy(), batch["lon"].to_numpy()
            homes["source"] = Source.PROVIDED
            yield homes

    def ids_of(self, keys: Ints) -> pa.Array:
        """The ids, as the tables spell them, of users that `edges` or `homes` has yielded."""
        return self._ids.ids_of(keys)


class _Ids:
    """Converts ids to integer keys and back.

    Only ids whose key is a hash are stored. Any other id is its key, written in decimal.
    """

    def __init__(self) -> None:
        self._hashed = Numbering()
        self._ids = [pa.array([], pa.large_string())]

    def keys_of(self, ids: pa.Array) -> Ints:
        keys = keys_of_column(ids)
        hashed, known = np.flatnonzero(keys < 0), len(self._hashed)
        numbers = self._hashed.number(keys[hashed])
        new = numbers >= known
        rows = np.empty(len(self._hashed) - known, np.int64)
        rows[numbers[new] - known] = hashed[new]
        self._ids.append(ids.take(rows).cast(pa.large_string()))
        return keys

    def ids_of(self, keys: Ints) -> pa.Array:
        if len(self._ids) > 1:
            self._ids = [pa.concat_arrays(self._ids)]
        hashed = keys < 0
        spelled = self._ids[0].take(self._hashed.number(keys[hashed])).cast(pa.string())
        ids = pa.concat_arrays([pa.array(keys[~hashed]).cast(pa.string()), spelled])
        return ids.take(np.argsort(np.argsort(hashed, kind="stable")))
