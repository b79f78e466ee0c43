"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tvgeo_core.settings import DEFAULT_TOLERANCE_KM, LIKELY, Settings

if TYPE_CHECKING:
    from tvgeo_stream.engine import EngineOptions

_METHOD = "Method"


class MethodName(StrEnum):
    """The values of `--method`."""

    paper = "paper"
    learned = "learned"


class EvidenceName(StrEnum):
    """The values of `--evidence`."""

    paper = "paper"
    all = "all"


Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="Files, folders or archives of posts, as JSON or tables, or - for standard input.",
    ),
]
State = Annotated[Path, typer.Option("--state", metavar="DIR", help="The state folder.")]
OptionalState = Annotated[Path | None, typer.Option("--state", metavar="DIR", help="The state folder.")]
_EDGES = typer.Option(
    "--edges", metavar="TABLE", help="user_a,user_b and optionally weight: CSV, TSV or Parquet."
)
_HOMES = typer.Option("--homes", metavar="TABLE", help="Known homes, as user,lat,lon: CSV, TSV or Parquet.")
Edges = Annotated[Path | None, _EDGES]
Homes = Annotated[Path | None, _HOMES]
RequiredEdges = Annotated[Path, _EDGES]
RequiredHomes = Annotated[Path, _HOMES]
TableOutput = Annotated[
    str,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        help="CSV, TSV, Parquet or GeoJSON by extension; - for standard output.",
    ),
]
Places = Annotated[
    Path | None, typer.Option("--places", metavar="TABLE", help="Profile place names to add or block.")
]
Rejects = Annotated[
    Path | None, typer.Option("--rejects", metavar="FILE", help="Keep the records that cannot be read here.")
]
Precision = Annotated[
    int,
    typer.Option(
        "--precision", metavar="N", min=0, max=8, help="Decimals of latitude and longitude; 2 is about 1 km."
    ),
]
MinConfidence = Annotated[
    float | None,
    typer.Option(
        "--min-confidence",
        metavar="P",
        min=0,
        max=1,
        help="Hold back what is less sure: a city gives way to its region, its country, or null.",
        show_default=f"{LIKELY}, or 0 with the paper's evidence",
    ),
]
ToleranceKm = Annotated[
    float,
    typer.Option(
        "--tolerance-km",
        metavar="KM",
        min=0,
        help="Hold back moves smaller than this; 0 is exact and slower.",
    ),
]
MemoryMb = Annotated[
    int,
    typer.Option(
        "--memory-mb",
        metavar="MB",
        min=64,
        help="Memory to stay within, sweeps apart. Caches get all but 500.",
    ),
]

# The method's settings default to None, which means the state's value, or else that of new state.
Method = Annotated[
    MethodName | None,
    typer.Option(
        "--method",
        help="The paper's median, or a learned choice among neighbours.",
        show_default="learned, or paper with the paper's evidence",
        rich_help_panel=_METHOD,
    ),
]
Evidence = Annotated[
    EvidenceName | None,
    typer.Option(
        "--evidence",
        help="Every mention, repost, quote and clue, or only users who mention each other, as in the paper.",
        show_default="the state's, or else all",
        rich_help_panel=_METHOD,
    ),
]
Gamma = Annotated[
    float | None,
    typer.Option(
        "--gamma",
        metavar="KM",
        help="Accept an estimate only if the friends' dispersion is at most this; inf accepts all.",
        show_default="100",
        rich_help_panel=_METHOD,
    ),
]
Steps = Annotated[
    int | None,
    typer.Option(
        "--steps", metavar="N", help="Supersteps to run.", show_default="5", rich_help_panel=_METHOD
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Another of the method's numbers, such as max_speed_kmh=900 or profile_days=30. Repeatable.",
        rich_help_panel=_METHOD,
    ),
]
ChangeSettings = Annotated[
    bool,
    typer.Option(
        "--change-settings",
        help="Let these settings replace the ones that the state was built with, and recompute it.",
        rich_help_panel=_METHOD,
    ),
]


def chosen_settings(
    evidence: EvidenceName | None,
    method: MethodName | None,
    gamma_km: float | None,
    steps: int | None,
    others: list[str] | None = None,
) -> dict[str, Any]:
    """The settings that the user gave, as keyword arguments for `Settings`."""
    flags = {
        "evidence": evidence and evidence.value,
        "method": method and method.value,
        "gamma_km": gamma_km,
        "steps": steps,
    }
    return dict(map(_assignment, others or ())) | {
        name: value for name, value in flags.items() if value is not None
    }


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


def duration_s(text: str, option: str | None = None) -> float:
    """Parse `90`, `90s`, `15m`, `6h` or `1d`."""
    units = {"s": 1, "m": 60, "h": 3600, "d": 86400}
    number, unit = (text[:-1], units[text[-1]]) if text[-1:] in units else (text, 1)
    try:
        seconds = float(number) * unit
    except ValueError:
        seconds = 0
    if not 0 < seconds < float("inf"):
        raise typer.BadParameter(f"{text!r} is not a duration such as 30s, 15m, 6h or 1d", param_hint=option)
    return seconds
