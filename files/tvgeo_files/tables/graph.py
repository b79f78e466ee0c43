"""Reads the tables that describe a graph: its edges, its known homes, and lists of its users."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import LATITUDE, LONGITUDE, USER, USER_A, USER_B, WEIGHT, quoted
from tvgeo_files.tables.ids import read_ids
from tvgeo_files.tables.numbers import read_numbers, read_positions
from tvgeo_files.tables.reading import read_blocks
from tvgeo_files.tables.repeats import SeenHomes
from tvgeo_schemas import limits

EDGES = pa.schema({"user_a": pa.string(), "user_b": pa.string(), "weight": pa.float32()})
HOMES = pa.schema({"user": pa.string(), "lat": pa.float64(), "lon": pa.float64()})


def read_edges(path: Path | str, skipped: Counter[str] | None = None) -> Iterator[pa.RecordBatch]:
    """Batches of `EDGES`, each between two users and of positive weight. An edge may come more than once.

    Rows that are left out are counted in `skipped`, by reason.
    """
    for block in read_blocks(path, (USER_A, USER_B, WEIGHT)):
        edges = pa.record_batch(
            [read_ids(block, "user_a"), read_ids(block, "user_b"), _weights(block)], EDGES
        )
        edges = _keep(edges, pc.not_equal(edges["user_a"], edges["user_b"]), "self-loops", skipped)
        edges = _keep(edges, pc.greater(edges["weight"], 0), "edges of weight 0", skipped)
        if len(edges):
            yield edges


def read_homes(path: Path | str, skipped: Counter[str] | None = None) -> Iterator[pa.RecordBatch]:
    """Batches of `HOMES`, each user once. Rows that are left out are counted in `skipped`, by reason."""
    seen = SeenHomes()
    for block in read_blocks(path, (USER, LATITUDE, LONGITUDE)):
        homes = pa.record_batch([read_ids(block, "user"), *read_positions(block)], HOMES)
        given = homes["lat"].is_valid()
        homes = _keep(homes, given, "homes without coordinates", skipped)
        if len(homes):
            homes = _keep(homes, _first_homes(homes, seen, block.keeping(given)), "repeated homes", skipped)
        if len(homes):
            yield homes


def read_users(path: Path | str) -> list[str]:
    """The distinct ids in a list, or in a table's `user` column, in their order."""
    blocks = read_blocks(path, (USER,))
    return list(dict.fromkeys(user for block in blocks for user in read_ids(block, "user").to_pylist()))


def _weights(block: Block) -> pa.Array:
    weights = read_numbers(block, "weight").fill_null(1.0)
    block.refuse(
        pc.less(weights, 0),
        lambda row: (
            f"weight {weights[row].as_py():g} is negative; a weight is a tie's strength, so remove the row"
        ),
    )
    block.refuse(
        pc.greater(weights, limits.WEIGHT),
        lambda row: f"weight {weights[row].as_py():g} is above {limits.WEIGHT:g}; scale the weights down",
    )
    return weights.cast(pa.float32())


def _first_homes(homes: pa.RecordBatch, seen: SeenHomes, block: Block) -> pa.Array:
    is_new, contradicts = seen.add(*homes.columns)
    block.refuse(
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
