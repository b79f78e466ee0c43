"""The options with which `count` and `report` divide tagged posts."""

from pathlib import Path
from typing import Annotated

import typer

from tvgeo_batch.counts import question

_COUNTS = "Counts"

By = Annotated[
    question.By | None,
    typer.Option(
        "--by", help="The areas. A US district is a county.", show_default="region", rich_help_panel=_COUNTS
    ),
]
Per = Annotated[
    question.Per | None,
    typer.Option("--per", help="The periods. A week starts on Monday.", rich_help_panel=_COUNTS),
]
Of = Annotated[
    question.Of,
    typer.Option(
        "--of",
        help="The author's home, where the post was sent from, or the places that it names.",
        rich_help_panel=_COUNTS,
    ),
]
TimeZone = Annotated[
    str,
    typer.Option(
        "--time-zone",
        metavar="ZONE",
        help="Whose clock the periods follow, such as America/Chicago.",
        rich_help_panel=_COUNTS,
    ),
]
Group = Annotated[
    str | None,
    typer.Option(
        "--group",
        metavar="COLUMN",
        help="Count each value of this column or key apart, such as a topic.",
        rich_help_panel=_COUNTS,
    ),
]
Match = Annotated[
    list[str] | None,
    typer.Option(
        "--match",
        metavar="TEXT",
        help="Also count the posts that hold this text, in any case. Repeatable, for any of several.",
        rich_help_panel=_COUNTS,
    ),
]
Areas = Annotated[
    Path | None,
    typer.Option(
        "--areas", metavar="FILE.geojson", help="Count in these polygons instead.", rich_help_panel=_COUNTS
    ),
]
AreaId = Annotated[
    str | None,
    typer.Option(
        "--area-id",
        metavar="PROPERTY",
        help="What identifies each polygon.",
        show_default="id",
        rich_help_panel=_COUNTS,
    ),
]
MinUsers = Annotated[
    int,
    typer.Option(
        "--min-users",
        min=1,
        help="A cell with fewer users, but some, shows no counts. 1 shows all.",
        rich_help_panel=_COUNTS,
    ),
]
