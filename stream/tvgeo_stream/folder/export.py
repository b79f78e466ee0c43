"""A state's locations, homes and edges, as Arrow tables."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.records import Source
from tvgeo_stream.state.snapshot import StateSnapshot

EDGES = pa.schema([("user_a", pa.string()), ("user_b", pa.string()), ("weight", pa.int64())])


def locations(
    snapshot: StateSnapshot, geotags: GeotagFormat, *, homes_only: bool = False
) -> Iterator[pa.Table]:
    """A row for every located user or, with `homes_only`, for every user with a home."""
    for users, found in snapshot.locations():
        if homes_only:
            found["source"][found["source"] == Source.NETWORK] = Source.NONE
        yield geotags.table(pa.array(users, pa.string()), found)


def edges(snapshot: StateSnapshot) -> Iterator[pa.Table]:
    """A row for every edge, with its users' ids."""
    for chunk in snapshot.edges():
        users = [snapshot.ids_of(chunk[side].copy()) for side in ("user_a", "user_b")]
        yield pa.table([*users, chunk["weight"].astype(np.int64)], schema=EDGES)
