"""The options that say how files of posts are to be read."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.choices import Choices

_INPUT = "Input"


class DateOrder(StrEnum):
    """The values of `--dates`."""

    day_first = "day-first"
    month_first = "month-first"


Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="The column or key for a role, such as user, user_id, text, time or profile. Repeatable.",
        show_default="by what they hold",
        rich_help_panel=_INPUT,
    ),
]
Dates = Annotated[
    DateOrder | None,
    typer.Option(
        "--dates",
        help="How to read a table's dates such as 01/02/2024.",
        show_default="as its other dates show",
        rich_help_panel=_INPUT,
    ),
]
RequireIndexable = Annotated[
    bool,
    typer.Option(
        "--require-indexable",
        help="Locate only the Mastodon accounts that have opted in to search.",
        rich_help_panel=_INPUT,
    ),
]
NamedPlaces = Annotated[
    bool,
    typer.Option(
        "--named-places", help="Add the places that each post's text names. They never give a home."
    ),
]


def choices(columns: list[str] | None, dates: DateOrder | None, require_indexable: bool) -> "Choices":
    from tvgeo_files.posts.rows.choices import Choices
    from tvgeo_schemas.formats.by_name.roles import chosen_columns

    day_first = None if dates is None else dates is DateOrder.day_first
    return Choices(chosen_columns(columns or ()), day_first, require_indexable)
