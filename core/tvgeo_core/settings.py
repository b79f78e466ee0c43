"""The method's parameters. State records them, because it is only valid for the ones it was built with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, cast

from tvgeo_core.evidence import NAMES, Evidence, evidence_named
from tvgeo_schemas.errors import InputError

DEFAULT_PRECISION = 2
"""Decimals of latitude and longitude in output: about 1 km."""
DEFAULT_TOLERANCE_KM = 0.5
DEFAULT_MEMORY_MB = 1024
LIKELY = 0.7
"""The confidence from which an estimate counts as likely right. Under all the evidence, less is held back."""

MIN_USERS = 5
"""No aggregate names a place with fewer."""

MAX_STEPS = 30
MAX_MENTIONERS = 1000
MAX_FIXES = 16_384
"""So many fixes still fit a Kafka record."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every number in the method's rules.

    The defaults here are the paper's. They serve tables of edges, and stand in for the fields that an older
    state lacks, so they must never change. New state starts from `FOR_NEW_STATE`.
    """

    method: Literal["paper", "learned"] = "paper"
    gamma_km: float = 100.0
    steps: int = 5
    min_fixes: int = 3
    max_fixes: int = 256
    max_spread_km: float = 30.0
    max_speed_kmh: float = 1000.0
    jitter_km: float = 5.0
    profile_days: float = 90.0
    prune_km: float = 100.0
    prune_min_users: int = 10
    evidence: Literal["paper", "all"] = "paper"
    max_mentioners: int = 20
    window_days: int = 0

    def __post_init__(self) -> None:
        if self.method not in ("paper", "learned"):
            raise InputError(f"method must be 'paper' or 'learned', not {self.method!r}")
        if self.evidence not in NAMES:
            raise InputError(f"evidence must be 'paper' or 'all', not {self.evidence!r}")
        for field in fields(self):
            if field.type in (int, float):
                _check_number(field.name, getattr(self, field.name), whole=field.type is int)
        if self.max_mentioners > MAX_MENTIONERS:
            raise InputError(f"max_mentioners must be at most {MAX_MENTIONERS:,}, not {self.max_mentioners}")
        if not 1 <= self.steps <= MAX_STEPS:
            raise InputError(f"steps must be between 1 and {MAX_STEPS}, not {self.steps}")
        if not 1 <= self.min_fixes <= self.max_fixes:
            raise InputError(f"min_fixes must be between 1 and max_fixes, not {self.min_fixes}")
        if self.max_fixes > MAX_FIXES:
            raise InputError(f"max_fixes must be at most {MAX_FIXES:,}, not {self.max_fixes}")

    @property
    def uses(self) -> Evidence:
        return evidence_named(self.evidence, self.max_mentioners)


_USUAL_WITH: dict[str, dict[str, Any]] = {
    "paper": {"method": Settings.method, "profile_days": Settings.profile_days},
    "all": {"method": "learned", "profile_days": math.inf},
}


def with_choices(settings: Settings, chosen: Mapping[str, Any]) -> Settings:
    """Those settings with a user's choices laid over them.

    A change of evidence brings that evidence's usual method and `profile_days`, unless the user names others.
    """
    evidence = chosen.get("evidence", settings.evidence)
    implied = _USUAL_WITH.get(evidence, {}) if evidence != settings.evidence else {}
    return replace(settings, **{**implied, **chosen})


def _check_number(name: str, value: object, *, whole: bool) -> None:
    kind: type = Integral if whole else Real
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {'whole ' if whole else ''}number, not {value!r}")
    if not cast(float, value) >= 0:  # NaN too
        raise InputError(f"{name} must be zero or more, not {value}")
    if whole and cast(int, value) >= 2**31:
        raise InputError(f"{name} is too large: {value}")


FOR_NEW_STATE = with_choices(Settings(), {"evidence": "all"})
