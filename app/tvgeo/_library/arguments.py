"""Checks what callers of the public API pass, and turns it into arrays. Kernels trust their input."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from tvgeo_core.arrays.kernels import Floats
from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError

Position = tuple[float, float]
"""Latitude and longitude, in degrees."""
PositionLike = Sequence[float] | Floats
Edges = Iterable[tuple[str, str] | tuple[str, str, float]] | Mapping[tuple[str, str], float]
Homes = Mapping[str, PositionLike] | Iterable[tuple[str, float, float]]

_MIN_WEIGHT, _MAX_WEIGHT = 1e-30, limits.WEIGHT


def number(value: Any, where: str) -> float:
    with suppress(TypeError, OverflowError):
        if not math.isnan(value):
            return float(value)
    raise InputError(f"{where}: expected a number, not {value!r:.60}")


def count(value: Any, where: str) -> int:
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{where}: expected a whole number from 1 up, not {value!r:.60}")
    return int(value)


def position(value: Any, where: str) -> Position:
    lat, lon = (number(each, where) for each in _parts(value, where, "(lat, lon)", 2))
    if not -90 <= lat <= 90:
        hint = "; are lat and lon swapped?" if abs(lon) <= 90 and abs(lat) <= 180 else ""
        raise InputError(f"{where}: latitude {lat:g} is outside -90..90{hint}")
    if not -180 <= lon <= 180:
        raise InputError(f"{where}: longitude {lon:g} is outside -180..180")
    return lat, lon


def positions(values: Iterable[PositionLike]) -> Floats:
    """Check one or more points, and return them as rows of latitude and longitude."""
    rows = [position(value, f"points[{i}]") for i, value in enumerate(listed(values, "points"))]
    if not rows:
        raise InputError("points is empty; give at least one (lat, lon)")
    return np.array(rows)


def weight(value: Any, where: str) -> float:
    given = number(value, where)
    if given < 0:
        raise InputError(f"{where}: weight {given:g} is negative")
    if given and not _MIN_WEIGHT <= given <= _MAX_WEIGHT:
        raise InputError(f"{where}: weight {given:g} is outside {_MIN_WEIGHT:g}..{_MAX_WEIGHT:g}; rescale")
    return given


def fix(value: Any, where: str) -> tuple[int, float, float]:
    """Check a fix, and return it with its time in milliseconds. A datetime without a zone is in UTC."""
    time, lat, lon = _parts(value, where, "(time, lat, lon)", 3)
    if isinstance(time, np.datetime64):
        time = time.astype("datetime64[ms]").item()
    if isinstance(time, datetime):
        time = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    seconds = number(time, where)
    if abs(seconds) > 1e11:
        raise InputError(f"{where}: time {seconds:g} is millennia away; give seconds, not milliseconds")
    return round(seconds * 1000), number(lat, where), number(lon, where)


def edges(values: Edges) -> tuple[list[str], list[float]]:
    """Check edges, and return their users, two for each in a flat list, and their weights. 0 is no edge."""
    ends: list[str] = []
    weights = []
    rows: Iterable[Any] = listed(values, "edges")
    if isinstance(values, Mapping):
        rows = ((*_parts(pair, "edges", "(user_a, user_b) as a key", 2), w) for pair, w in values.items())
    for i, row in enumerate(rows):
        where = f"edges[{i}]"
        a, b, *rest = _parts(row, where, "(user_a, user_b) or (user_a, user_b, weight)", 2, 3)
        if strength := weight(rest[0], where) if rest else 1.0:
            ends += user_id(a, where), user_id(b, where)
            weights.append(strength)
    return ends, weights


def homes(values: Homes) -> dict[str, Position]:
    if isinstance(values, Mapping):
        return {user_id(user, "homes"): position(home, f"homes[{user!r}]") for user, home in values.items()}
    checked: dict[str, Position] = {}
    for i, row in enumerate(listed(values, "homes")):
        where = f"homes[{i}]"
        user, *given = _parts(row, where, "(user, lat, lon)", 3)
        home = position(given, where)
        if checked.setdefault(user_id(user, where), home) != home:
            raise InputError(f"{where}: user {user!r} already has another home; keep one")
    return checked


def _parts(value: Any, where: str, expected: str, *lengths: int) -> tuple[Any, ...]:
    """The members of a tuple-like value, if they are as many as one of the lengths."""
    is_ordered = hasattr(value, "__iter__") and not isinstance(value, str | bytes | Mapping | Set)
    members = tuple(value) if is_ordered else ()
    if len(members) not in lengths:
        raise InputError(f"{where}: expected {expected}, not {value!r:.60}")
    return members


def listed(values: Any, name: str) -> Iterable[Any]:
    if hasattr(values, "itertuples"):
        raise InputError(
            f"{name}: a data frame iterates over its column names; pass .itertuples(index=False)"
        )
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(
            f"{name}: expected rows or a mapping, not {values!r:.60}; `tvgeo locate` reads files"
        )
    return values


def user_id(value: Any, where: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{where}: user ids are strings, not {type(value).__name__}; use str({value!r:.30})")
    return value
