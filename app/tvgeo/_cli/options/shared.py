"""Options that several commands share."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tvgeo._cli.options.declaring import option, without
from tvgeo_core.settings import DEFAULT_TOLERANCE_KM, LIKELY, Settings

if TYPE_CHECKING:
    from tvgeo_stream.engine import EngineOptions

_STATE = option("--state DIR", "The state folder.")
_EDGES = option("--edges TABLE", "user_a,user_b and optionally weight: CSV, TSV or Parquet.")
_HOMES = option("--homes TABLE", "Known homes, as user,lat,lon: CSV, TSV or Parquet.")
_of_method = partial(option, panel="Method")

Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="Files, folders or archives of posts, as JSON or tables, or - for standard input.",
    ),
]
State = Annotated[Path, _STATE]
OptionalState = Annotated[Path | None, _STATE]
Edges = Annotated[Path | None, _EDGES]
Homes = Annotated[Path | None, _HOMES]
RequiredEdges = Annotated[Path, _EDGES]
RequiredHomes = Annotated[Path, _HOMES]
TableOutput = Annotated[
    str, option("-o --output OUT", "CSV, TSV, Parquet or GeoJSON by extension; - for standard output.")
]
Places = Annotated[Path | None, option("--places TABLE", "Profile place names to add or block.")]
NamedPlaces = Annotated[
    bool, option("--named-places", "Add the places that each post's text names. They never give a home.")
]
Rejects = Annotated[Path | None, option("--rejects FILE", "Keep the records that cannot be read here.")]
Precision = Annotated[
    int, option("--precision N", "Decimals of latitude and longitude; 2 is about 1 km.", min=0, max=8)
]
MinConfidence = Annotated[
    float | None,
    option(
        "--min-confidence P",
        "Hold back what is less sure: a city gives way to its region, its country, or null.",
        min=0,
        max=1,
        show_default=f"{LIKELY}, or 0 with the paper's evidence",
    ),
]
ToleranceKm = Annotated[
    float, option("--tolerance-km KM", "Hold back moves smaller than this; 0 is exact and slower.", min=0)
]
MemoryMb = Annotated[
    int, option("--memory-mb MB", "Memory to stay within, sweeps apart. Caches get all but 500.", min=64)
]
Evidence = Annotated[
    Literal["paper", "all"] | None,
    _of_method(
        "--evidence",
        "Every mention, repost, quote and clue, or only users who mention each other, as in the paper.",
        show_default="the state's, or else all",
    ),
]
ChangeSettings = Annotated[
    bool,
    _of_method(
        "--change-settings",
        "Let these settings replace the ones that the state was built with, and recompute it.",
    ),
]
Calibrate = Annotated[
    bool,
    _of_method(
        "--calibrate/--no-calibrate",
        "Let a sweep learn the confidence model, if there are enough homes, or keep the current one.",
    ),
]


@dataclass(frozen=True)
class MethodSettings:
    """The method's settings. None means the state's value, or else that of new state."""

    evidence: Evidence = None
    method: Annotated[
        Literal["paper", "learned"] | None,
        _of_method(
            "--method",
            "The paper's median, or a learned choice among neighbours.",
            show_default="learned, or paper with the paper's evidence",
        ),
    ] = None
    gamma_km: Annotated[
        float | None,
        _of_method(
            "--gamma KM",
            "Accept an estimate only if the friends' dispersion is at most this; inf accepts all.",
            show_default="100",
        ),
    ] = None
    steps: Annotated[int | None, _of_method("--steps N", "Supersteps to run.", show_default="5")] = None
    others: Annotated[
        list[str] | None,
        _of_method(
            "--set NAME=VALUE",
            "Another of the method's numbers, such as max_speed_kmh=900 or profile_days=30. Repeatable.",
        ),
    ] = None

    def chosen(self) -> dict[str, Any]:
        """The settings that the user gave, as keyword arguments for `Settings`."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return dict(map(_assignment, given.pop("others", ()))) | given


WhatIf = Annotated[MethodSettings, without("others")]
"""The settings that can be tried on a state without building it anew."""


def engine_options(
    settings: dict[str, Any],
    change_settings: bool,
    places: Path | None,
    precision: int,
    min_confidence: float | None,
    tolerance_km: float = DEFAULT_TOLERANCE_KM,
) -> "EngineOptions":
    """Gather the options of a command that ingests posts into `EngineOptions`."""
    from tvgeo._jobs.places import load_gazetteer
    from tvgeo_core.geotags import GeotagFormat
    from tvgeo_stream.engine import EngineOptions

    geotags = GeotagFormat(precision, min_confidence)
    return EngineOptions(settings, change_settings, load_gazetteer(places), geotags, tolerance_km)


def _assignment(text: str) -> tuple[str, float]:
    numbers = {name: type(value) for name, value in vars(Settings()).items() if not isinstance(value, str)}
    name, _, value = text.partition("=")
    if name not in numbers:
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(numbers)}", param_hint="--set")
    try:
        return name, numbers[name](value)
    except ValueError:
        kind = "a whole number" if numbers[name] is int else "a number"
        raise typer.BadParameter(f"{name} takes {kind}, not {value!r}", param_hint="--set") from None


def duration_s(text: str, flag: str | None = None) -> float:
    """Parse `90`, `90s`, `15m`, `6h` or `1d`."""
    units = {"s": 1, "m": 60, "h": 3600, "d": 86400}
    number, unit = (text[:-1], units[text[-1]]) if text[-1:] in units else (text, 1)
    try:
        seconds = float(number) * unit
    except ValueError:
        seconds = 0
    if not 0 < seconds < float("inf"):
        raise typer.BadParameter(f"{text!r} is not a duration such as 30s, 15m, 6h or 1d", param_hint=flag)
    return seconds
