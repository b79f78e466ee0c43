"""Counts tagged posts by area and period, as `tvgeo count` does."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tvgeo._library import options
from tvgeo._library.given import Given, Records, Table
from tvgeo._library.options import Dates, PathLike
from tvgeo_batch.counts.counting import Counting
from tvgeo_batch.counts.question import By, Of, Per, Question
from tvgeo_core.settings import MIN_USERS


def count(
    tagged: Table | Records,
    *,
    by: By | None = None,
    per: Per | None = None,
    of: Of = "home",
    time_zone: str = "UTC",
    group: str | None = None,
    match: str | Sequence[str] | None = None,
    areas: PathLike | None = None,
    area_id: str | None = None,
    min_users: int = MIN_USERS,
    columns: Mapping[str, str] | None = None,
    dates: Dates | None = None,
    on_summary: Callable[[dict[str, int]], object] | None = None,
) -> Any:
    """A row for each area, group and period: a table of the kind that was given, or else a list of dicts.

    Args:
        tagged: What `tag` returned, or the paths of what the commands wrote.
        by: The areas, which are regions by default. A US district is a county.
        per: The periods. By default the whole span is one.
        of: The author's home, where the post was sent from, or the places that it names.
        time_zone: Whose clock the periods follow, such as "America/Chicago".
        group: A column whose values are counted apart.
        match: Also count the posts that hold this text, or any of these, in any case.
        areas: The path of GeoJSON polygons to count in, in place of `by`.
        area_id: The property that identifies each polygon.
        min_users: A cell with fewer users, but some, has null counts.
        columns: As for `tag`.
        dates: As for `tag`.
        on_summary: Is given the number of posts that were read, counted, suppressed and so on.

    Raises:
        InputError: An argument cannot be used, or the posts are not tagged.
    """
    texts = tuple(match) if isinstance(match, list | tuple) else () if match is None else (match,)
    own = None if areas is None else Path(areas)
    question = Question(by, per, of, str(time_zone), group, texts, own, area_id, min_users)
    given = Given(tagged, options.choices(columns, dates, False))
    with counted(given, question) as counting:
        counts = counting.counts(per)
    if on_summary:
        on_summary(counts.summary)
    return given.frame.like(counts.table) if given.frame else counts.table.to_pylist()


@contextmanager
def counted(given: Given, question: Question) -> Iterator[Counting]:
    """Read the posts, and warn the caller of the public function of those that cannot be read."""
    notes: list[str] = []
    with Counting(question, given.posts.choices, notes.append) as counting:
        counting.read([("posts", given.rows())] if given.rows else counting.reader.files(given.paths))
        if notes:
            lead = f"rows that cannot be read, and are not counted: {counting.reader.skipped['unreadable']:,}"
            warnings.warn("\n".join([lead, *notes]), stacklevel=4)
        yield counting
