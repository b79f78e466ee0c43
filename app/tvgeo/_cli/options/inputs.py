"""The options that say how files of posts are to be read."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

from tvgeo._cli.options.declaring import option

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.choices import Choices

_option = partial(option, panel="Input")


@dataclass(frozen=True)
class Reading:
    """What the input cannot say for itself."""

    column: Annotated[
        list[str] | None,
        _option(
            "--column ROLE=NAME",
            "The column or key for a role, such as user, user_id, text, time or profile. Repeatable.",
            show_default="by what they hold",
        ),
    ] = None
    dates: Annotated[
        Literal["day-first", "month-first"] | None,
        _option(
            "--dates",
            "How to read a table's dates such as 01/02/2024.",
            show_default="as its other dates show",
        ),
    ] = None
    require_indexable: Annotated[
        bool,
        _option("--require-indexable", "Locate only the Mastodon accounts that have opted in to search."),
    ] = False

    def choices(self) -> "Choices":
        from tvgeo_files.posts.rows.choices import Choices
        from tvgeo_schemas.formats.by_name.roles import chosen_columns

        day_first = None if self.dates is None else self.dates == "day-first"
        return Choices(chosen_columns(self.column or ()), day_first, self.require_indexable)
