"""The whole method on a graph held in plain Python values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tvgeo._library import arguments
from tvgeo._library.arguments import Edges, Homes, Position
from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import STEP, locations
from tvgeo_core.method.steps import final_rows
from tvgeo_core.model.training import trained_method
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_core.settings import Settings

_City = tuple[str | None, str | None, str, int | None]


@dataclass(frozen=True, slots=True)
class Location:
    """Where a user lives. The fields are a geotag's, unrounded. A home has None for the middle four."""

    lat: float
    lon: float
    source: Literal["provided", "network"]
    dispersion_km: float | None
    neighbours: int | None
    step: int | None
    confidence: float | None
    city: str | None
    region: str | None
    country: str
    geonames_id: int | None


def locate(
    edges: Edges,
    homes: Homes,
    *,
    method: Literal["paper", "learned"] = Settings.method,
    gamma_km: float = Settings.gamma_km,
    steps: int = Settings.steps,
    calibrate: bool = True,
    threads: int | None = None,
) -> dict[str, Location]:
    """Every user who has a home or gets an estimate, homes first.

    Args:
        edges: (user_a, user_b) or (user_a, user_b, weight) rows, or {(user_a, user_b): weight}. They are
            undirected, and one given twice counts once, at its largest weight.
        homes: {user: (lat, lon)}, or (user, lat, lon) rows.
        method: The paper's median of the neighbours, or a learned choice among them.
        gamma_km: The most dispersion that an update may have. `math.inf` refuses none.
        steps: How many edges away from a home an estimate can be.
        calibrate: Whether to fit the confidence to these homes, if they are enough.
        threads: By default, one for each core.

    Raises:
        InputError: An argument cannot be used. The message says which row, and why.
    """
    gamma_km, steps = arguments.number(gamma_km, "gamma_km"), arguments.count(steps, "steps")
    settings = Settings(method=method, gamma_km=gamma_km, steps=steps)
    threads = None if threads is None else arguments.count(threads, "threads")
    known = arguments.homes(homes)
    ends, weights = arguments.edges(edges)
    keys = keys_of(ends)
    graph = Graph.from_edges(_edge_records(keys, weights))
    home_records = _home_records(known)

    chosen = trained_method(graph, home_records, settings, threads) if calibrate else Method(settings)
    rows = final_rows(graph, chosen, home_records, threads)

    is_estimate = rows[:, STEP] > 0
    ids = dict(zip(keys.tolist(), ends, strict=True))
    users = [*known, *(ids[key] for key in graph.users[is_estimate].tolist())]
    return dict(
        zip(users, [*_provided(home_records), *_estimated(locations(rows[is_estimate]))], strict=True)
    )


def _edge_records(keys: Ints, weights: Sequence[float]) -> Records:
    records = np.empty(len(weights), EDGE)
    records["user_a"], records["user_b"], records["weight"] = keys[0::2], keys[1::2], weights
    return records


def _home_records(known: dict[str, Position]) -> Records:
    records = np.empty(len(known), HOME)
    records["user"], records["source"] = keys_of(list(known)), Source.PROVIDED
    records["lat"], records["lon"] = np.reshape(list(known.values()), (-1, 2)).T
    return records


def _provided(homes: Records) -> Iterator[Location]:
    for (lat, lon), city in zip(homes[["lat", "lon"]].tolist(), _cities(homes), strict=True):
        yield Location(lat, lon, "provided", None, None, None, None, *city)


def _estimated(estimates: Records) -> Iterator[Location]:
    for record, city in zip(estimates.tolist(), _cities(estimates), strict=True):
        lat, lon, _, dispersion_km, neighbours, step, confidence, _ = record
        yield Location(lat, lon, "network", dispersion_km, neighbours, step, confidence, *city)


def _cities(records: Records) -> Iterator[_City]:
    table = AreaTable.load()
    found = table.locate(records["lat"], records["lon"])
    ids = [each or None for each in found.geonames_id.tolist()]
    return zip(found.city, table.region_name[found.area], table.country_code[found.area], ids, strict=True)
