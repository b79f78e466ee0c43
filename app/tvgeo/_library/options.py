"""Checks the options that `tag` and `Geotagger` share, and puts them in the form that the jobs take."""

import os
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, get_args

from tvgeo._jobs.homes import KnownHomes
from tvgeo._jobs.places import load_gazetteer
from tvgeo._library import arguments
from tvgeo._library.settings import Settings, named_in
from tvgeo_core.geotags import GeotagFormat
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.roles import ROLES
from tvgeo_stream.engine import EngineOptions

Evidence = Literal["paper", "all"]
Method = Literal["paper", "learned"]
Dates = Literal["day-first", "month-first"]
PathLike = str | os.PathLike[str]
Homes = PathLike | arguments.Homes


def engine(
    evidence: Evidence | None,
    method: Method | None,
    settings: Settings | None,
    precision: int,
    min_confidence: float | None,
    places: PathLike | None = None,
) -> EngineOptions:
    if not isinstance(precision, Integral):
        raise InputError(f"precision: expected a whole number, not {precision!r:.60}")
    least = None if min_confidence is None else arguments.number(min_confidence, "min_confidence")
    geotags = GeotagFormat(int(precision), least)
    if not isinstance(places, str | os.PathLike | None):
        raise InputError(f"places: expected the path of a table, not {places!r:.60}")
    gazetteer = load_gazetteer(None if places is None else Path(places))
    return EngineOptions(_chosen(evidence, method, settings), gazetteer=gazetteer, geotags=geotags)


def _chosen(evidence: Evidence | None, method: Method | None, settings: Settings | None) -> dict[str, Any]:
    """The settings that the caller named. The two options come before the fields of the same names."""
    options: dict[str, Any] = {"evidence": evidence, "method": method}
    named = named_in(settings) | {name: value for name, value in options.items() if value is not None}
    Settings(**named)  # refuses a bad value before any state is touched
    return named


def homes(given: Homes | None) -> KnownHomes:
    if given is None:
        return None
    return Path(given) if isinstance(given, str | os.PathLike) else arguments.homes(given)


def choices(columns: Mapping[str, str] | None, dates: Dates | None, require_indexable: bool) -> Choices:
    if dates not in (None, *get_args(Dates)):
        raise InputError(f"dates: expected 'day-first' or 'month-first', not {dates!r:.60}")
    if require_indexable not in (True, False):
        raise InputError(f"require_indexable: expected True or False, not {require_indexable!r:.60}")
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns: expected {{role: name}}, not {columns!r:.60}")
    for role, name in (columns or {}).items():
        if role not in ROLES or not isinstance(name, str):
            raise InputError(
                f"columns: expected {{role: name}}, not {{{role!r}: {name!r}}}; "
                f"the roles are {', '.join(ROLES)}"
            )
    return Choices(
        dict(columns or {}), None if dates is None else dates == "day-first", bool(require_indexable)
    )
