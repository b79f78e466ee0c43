"""Reads the tables that describe a graph: its edges, its known homes, and lists of its users."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_files.tables.cells import DecimalMarks, read_ids, read_numbers, read_positions
from tvgeo_files.tables.columns import LATITUDE, LONGITUDE, USER, USER_A, USER_B, WEIGHT, quoted
from tvgeo_files.tables.reading import read_columns
from tvgeo_files.tables.rows import Rows
from tvgeo_files.tables.totals import is_total
from tvgeo_schemas import limits
from tvgeo_schemas.arrow import as_packed

EDGES = pa.schema({"user_a": pa.string(), "user_b": pa.string(), "weight": pa.float32()})
HOMES = pa.schema({"user": pa.string(), "lat": pa.float64(), "lon": pa.float64()})
_Words = NDArray[np.uint64]
_Bools = NDArray[np.bool_]


def read_edges(path: Path | str, skipped: Counter[str] | None = None) -> Iterator[pa.RecordBatch]:
    """Yield a table's edges as batches of `EDGES`, without self-loops or zero weights. Repeats are kept.

    Rows that are left out are counted in `skipped`, by reason.
    """
    marks = DecimalMarks("weight")
    for rows in _without_total(read_columns(path, (USER_A, USER_B, WEIGHT)), skipped):
        marks.check(rows)
        edges = pa.record_batch([read_ids(rows, "user_a"), read_ids(rows, "user_b"), _weights(rows)], EDGES)
        edges = _keep(edges, pc.not_equal(edges["user_a"], edges["user_b"]), "self-loops", skipped)
        edges = _keep(edges, pc.greater(edges["weight"], 0), "edges of weight 0", skipped)
        if len(edges):
            yield edges


def read_homes(path: Path | str, skipped: Counter[str] | None = None) -> Iterator[pa.RecordBatch]:
    """Yield a table's homes as batches of `HOMES`, each user once.

    Rows that are left out are counted in `skipped`, by reason. Two different homes for a user raise
    InputError.
    """
    seen = _SeenHomes()
    for rows in _without_total(read_columns(path, (USER, LATITUDE, LONGITUDE)), skipped):
        homes = pa.record_batch([read_ids(rows, "user"), *read_positions(rows)], HOMES)
        given = homes["lat"].is_valid()
        homes = _keep(homes, given, "homes without coordinates", skipped)
        if len(homes):
            homes = _keep(homes, _first_homes(homes, seen, rows.keeping(given)), "repeated homes", skipped)
        if len(homes):
            yield homes


def read_users(path: Path | str) -> list[str]:
    """The distinct ids in a list, or in a table's `user` column, in their order."""
    parts = read_columns(path, (USER,))
    return list(dict.fromkeys(user for rows in parts for user in read_ids(rows, "user").to_pylist()))


def _without_total(parts: Iterator[Rows], skipped: Counter[str] | None) -> Iterator[Rows]:
    """Leave out a last row such as `Total,,12`. Anywhere else, Total is somebody's name."""
    held = None
    for rows in (each for each in parts if len(each.cells)):
        if held:
            yield held
        held = (
            rows if rows.delimiter and is_total([each[-1].as_py() for each in rows.cells.columns]) else None
        )
        if not held:
            yield rows
    if held:
        if skipped is not None:
            skipped["total rows"] += 1
        if len(held.cells) > 1:
            yield held.slice(0, len(held.cells) - 1)


def _weights(rows: Rows) -> pa.Array:
    weights = read_numbers(rows, "weight").fill_null(1.0)
    rows.refuse(
        pc.less(weights, 0),
        lambda row: (
            f"weight {weights[row].as_py():g} is negative; a weight is a tie's strength, so remove the row"
        ),
    )
    rows.refuse(
        pc.greater(weights, limits.WEIGHT),
        lambda row: f"weight {weights[row].as_py():g} is above {limits.WEIGHT:g}; scale the weights down",
    )
    return weights.cast(pa.float32())


def _first_homes(homes: pa.RecordBatch, seen: "_SeenHomes", rows: Rows) -> pa.Array:
    is_new, contradicts = seen.add(*homes.columns)
    rows.refuse(
        pa.array(contradicts),
        lambda row: (
            f"user {quoted(homes['user'][row].as_py())} has a different home in an earlier row; "
            "keep one row for each user"
        ),
    )
    return pa.array(is_new)


def _keep(rows: pa.RecordBatch, kept: pa.Array, reason: str, skipped: Counter[str] | None) -> pa.RecordBatch:
    if not kept.false_count:
        return rows
    if skipped is not None:
        skipped[reason] += kept.false_count
    return rows.filter(kept)


class _SeenHomes:
    """Notices a user who is given a home twice, in 16 bytes per user however long the ids are.

    It keeps a fingerprint of each user, with their home, in sorted runs that merge as they grow.
    """

    def __init__(self) -> None:
        self._runs: list[tuple[_Words, _Words]] = []

    def add(self, users: pa.Array, lat: pa.Array, lon: pa.Array) -> tuple[_Bools, _Bools]:
        """Remember these homes. Returns masks of the rows with new users, and with conflicting homes."""
        homes = _packed(lat, lon)
        distinct, first, group = np.unique(
            as_packed(users).fingerprints(), return_index=True, return_inverse=True
        )
        earliest, is_new = homes[first], np.ones(len(distinct), np.bool_)
        for run_users, run_homes in self._runs:
            at = np.searchsorted(run_users, distinct).clip(max=len(run_users) - 1)
            found = run_users[at] == distinct
            earliest[found] = run_homes[at[found]]
            is_new &= ~found
        self._remember(distinct[is_new], earliest[is_new])
        new_rows = np.zeros(len(homes), np.bool_)
        new_rows[first[is_new]] = True
        return new_rows, homes != earliest[group]

    def _remember(self, users: _Words, homes: _Words) -> None:
        while self._runs and len(self._runs[-1][0]) <= len(users):
            older_users, older_homes = self._runs.pop()
            at = np.searchsorted(older_users, users)
            users, homes = np.insert(older_users, at, users), np.insert(older_homes, at, homes)
        if len(users):
            self._runs.append((users, homes))


def _packed(lat: pa.Array, lon: pa.Array) -> _Words:
    """Each position as one word, to about a metre."""
    steps = np.rint(np.column_stack([lat.to_numpy(), lon.to_numpy()]) * 1e5).astype(np.int32)
    words: _Words = steps.view(np.uint64).ravel()
    return words
