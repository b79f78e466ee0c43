"""Counts tagged posts by area and period, and draws the counts, as `tvgeo count` and `report` do."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypedDict, Unpack

from tvgeo._library.given import Given, Records, Table
from tvgeo._library.options import Dates, PathLike, choices
from tvgeo_batch.counts.counting import Counting
from tvgeo_batch.counts.question import By, Of, Per, Question
from tvgeo_files.output import open_output, refuse_overwriting


class Options(TypedDict, total=False):
    """What `count` and `report` share."""

    by: By | None
    per: Per | None
    of: Of
    time_zone: str
    match: str | Sequence[str] | None
    areas: PathLike | None
    area_id: str | None
    min_users: int
    columns: Mapping[str, str] | None
    dates: Dates | None


def count(
    tagged: Table | Records,
    *,
    group: str | None = None,
    on_summary: Callable[[dict[str, int]], object] | None = None,
    **options: Unpack[Options],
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
        min_users: A cell with fewer users, but some, has null counts. By default 5.
        columns: As for `tag`.
        dates: As for `tag`.
        on_summary: Is given the number of posts that were read, counted, suppressed and so on.

    Raises:
        InputError: An argument cannot be used, or the posts are not tagged.
    """
    with _counting(tagged, group, **options) as (given, counting):
        counts = counting.counts(counting.question.per)
    if on_summary:
        on_summary(counts.summary)
    return given.frame.like(counts.table) if given.frame else counts.table.to_pylist()


def report(
    tagged: Table | Records,
    output: PathLike | None = None,
    *,
    title: str | None = None,
    **options: Unpack[Options],
) -> str:
    """A web page of shaded maps and a time axis, which is also saved if there is an `output`.

    The options are those of `count`, and so is the rule for small cells.
    """
    from tvgeo_batch.report.counted import Counted
    from tvgeo_batch.report.page import TITLES, page

    with _counting(tagged, None, **options) as (given, counting):
        refuse_overwriting([*given.paths, counting.question.areas], [Path(output) if output else None])
        shown = Counted.of(counting)
    text = page(TITLES[counting.question.of] if title is None else title, shown.lead, "", shown.sections())
    if output:
        with open_output(str(output)) as file:
            file.write(text.encode(errors="replace"))
    return text


@contextmanager
def _counting(tagged: object, group: str | None, **options: Any) -> Iterator[tuple[Given, Counting]]:
    """Read the posts, and warn the caller of the public function of those that cannot be read."""
    chosen = choices(options.pop("columns", None), options.pop("dates", None), False)
    match, areas = options.pop("match", None), options.pop("areas", None)
    texts = tuple(match) if isinstance(match, list | tuple) else () if match is None else (match,)
    question = Question(group=group, match=texts, areas=areas and Path(areas), **options)
    given, notes = Given(tagged, chosen), list[str]()
    with Counting(question, given.posts.choices, notes.append) as counting:
        counting.read([("posts", given.rows())] if given.rows else counting.reader.files(given.paths))
        if unreadable := counting.reader.skipped["unreadable"]:
            notes.insert(0, f"rows that cannot be read, and are not counted: {unreadable:,}")
        if problems := [*notes, *sorted(counting.reader.warnings)]:
            warnings.warn("\n".join(problems), stacklevel=4)
        yield given, counting
