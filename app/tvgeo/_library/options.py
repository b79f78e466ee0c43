"""Checks the options that `tag` and `Geotagger` share, and puts them in the form that the jobs take."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

from tvgeo._jobs.homes import KnownHomes
from tvgeo._library import arguments
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.settings import Settings, with_choices
from tvgeo_files.posts.rows.table import Choices
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.roles import ROLES
from tvgeo_stream.engine import EngineOptions

Evidence = Literal["paper", "all"]
Method = Literal["paper", "learned"]
PathLike = str | os.PathLike[str]
Homes = PathLike | arguments.Homes


def engine(
    evidence: Evidence | None,
    method: Method | None,
    settings: Settings | None,
    precision: int,
    min_confidence: float,
) -> EngineOptions:
    if not isinstance(precision, Integral):
        raise InputError(f"precision: expected a whole number, not {precision!r:.60}")
    geotags = GeotagFormat(int(precision), arguments.number(min_confidence, "min_confidence"))
    return EngineOptions(_chosen(evidence, method, settings), gazetteer=Gazetteer.shipped(), geotags=geotags)


def _chosen(evidence: Evidence | None, method: Method | None, settings: Settings | None) -> dict[str, Any]:
    """The settings that the caller named. What `evidence` implies gives way to one that they changed."""
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings: expected tvgeo.Settings(...), not {settings!r:.60}")
    named = {name: value for name, value in (("evidence", evidence), ("method", method)) if value is not None}
    if settings is None:
        with_choices(Settings(), named)  # refuses a bad value before any state is touched
        return named
    changed = {name: value for name, value in asdict(settings).items() if value != getattr(Settings, name)}
    return asdict(with_choices(settings, changed | named))


def homes(given: Homes | None) -> KnownHomes:
    if given is None:
        return None
    return Path(given) if isinstance(given, str | os.PathLike) else arguments.homes(given)


def choices(columns: Mapping[str, str] | None) -> Choices:
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns: expected {{role: name}}, not {columns!r:.60}")
    for role, name in (columns or {}).items():
        if role not in ROLES or not isinstance(name, str):
            raise InputError(
                f"columns: expected {{role: name}}, not {{{role!r}: {name!r}}}; "
                f"the roles are {', '.join(ROLES)}"
            )
    return Choices(dict(columns or {}))
