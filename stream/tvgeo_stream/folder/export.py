"""A state's locations, homes and edges, as Arrow tables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations, compress, groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa

from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.arrays.sets import among
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.ties import DIRECTION_BITS, MENTIONED, SHARED
from tvgeo_core.records import ACTIVITY, HOME_SOURCES, Level, levels_of
from tvgeo_core.settings import MIN_USERS
from tvgeo_stream.engine.snapshot import StateSnapshot

EDGES = pa.schema([("user_a", pa.string()), ("user_b", pa.string()), ("weight", pa.int64())])
WEAK_TIES = pa.schema(
    [("user_a", pa.string()), ("user_b", pa.string()), ("kind", pa.string()), ("mentioners", pa.int64())]
)
REGIONS = pa.schema(
    [
        ("level", pa.string()),
        ("country", pa.string()),
        ("region", pa.string()),
        ("region_code", pa.string()),
        ("users", pa.int64()),
        ("district", pa.string()),
        ("district_code", pa.string()),
    ]
)


Located = Iterable[tuple[list[str], Records]]
"""Users' ids and their locations, in chunks, as a snapshot gives them."""


def locations(located: Located, geotags: GeotagFormat, *, homes_only: bool = False) -> Iterator[pa.Table]:
    """A row for every located user or, with `homes_only`, for every user with a home."""
    for users, found in located:
        if homes_only:
            is_home = np.isin(found["source"], HOME_SOURCES) & (levels_of(found) == Level.CITY)
            users, found = list(compress(users, is_home)), found[is_home]
        yield geotags.table(pa.array(users, pa.string()), found)


def regions(located: Located, geotags: GeotagFormat) -> Iterator[pa.Table]:
    """The users of each country, then of its regions and their districts. No count is below `MIN_USERS`."""
    table = AreaTable.load()
    counts = sum((table.count(geotags.areas(found)) for _, found in located), Counter[int]())
    areas = sorted(
        (area for area, users in counts.items() if users >= MIN_USERS), key=table.areas.__getitem__
    )
    levels = [Level(level).name.lower() for level in table.level[areas]]
    districts = table.district_name[areas].tolist(), table.district_code[areas].tolist()
    names = (column[areas].tolist() for column in (table.country_code, table.region_name, table.region_code))
    yield pa.table([levels, *names, [counts[area] for area in areas], *districts], schema=REGIONS)


def edges(snapshot: StateSnapshot) -> Iterator[pa.Table]:
    """A row for every edge, with its users' ids."""
    for ties in snapshot.edges():
        chunk = ties[ties["weight"] > 0]
        yield pa.table([*_ids(snapshot, chunk), chunk["weight"].astype(np.int64)], schema=EDGES)


def weak_ties(snapshot: StateSnapshot) -> Iterator[pa.Table]:
    """The weak ties between authors. An account with no post is not named: its mentioners are paired instead.

    `kind` is `mention` or `share` for what `user_a` did to `user_b`, and `same_account` for such a pair.
    """
    authors = np.sort(np.concatenate([np.empty(0, ACTIVITY), *snapshot.activity()])["user"])
    for chunk in snapshot.ties_of_each_user():
        ties = chunk[chunk["weight"] < 0]
        incoming = (-ties["weight"]).astype(np.int64) >> DIRECTION_BITS
        to_author = among(ties["user_a"], authors)
        for kind, bit in ("mention", MENTIONED), ("share", SHARED):
            targets, sources = _ids(snapshot, ties[to_author & (incoming & bit != 0)])
            yield pa.table([sources, targets, [kind] * len(sources), [None] * len(sources)], schema=WEAK_TIES)
        yield _through_silent_accounts(snapshot, ties[~to_author])


def _through_silent_accounts(snapshot: StateSnapshot, ties: Records) -> pa.Table:
    rows = []
    named = zip(ties["user_a"].tolist(), snapshot.ids_of(ties["user_b"].copy()), strict=True)
    for _, group in groupby(named, key=itemgetter(0)):
        mentioners = sorted(user for _, user in group)
        rows += [(a, b, "same_account", len(mentioners)) for a, b in combinations(mentioners, 2)]
    return pa.Table.from_pylist([dict(zip(WEAK_TIES.names, row, strict=True)) for row in rows], WEAK_TIES)


def _ids(snapshot: StateSnapshot, ties: Records) -> list[list[str]]:
    return [snapshot.ids_of(ties[side].copy()) for side in ("user_a", "user_b")]
