"""`tvgeo count`: tagged posts and their authors by area and period."""

from typing import TYPE_CHECKING, Annotated

import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import counts as count_options
from tvgeo._cli.options import inputs as input_options
from tvgeo._cli.options import shared as options
from tvgeo_batch.counts.question import Question
from tvgeo_core.settings import MIN_USERS
from tvgeo_files.output import refuse_overwriting
from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo_batch.counts.counting import Counting, Counts

Tagged = Annotated[
    list[str],
    typer.Argument(metavar="TAGGED", help="What `tag` or `ingest` wrote, or - for standard input."),
]


def count(
    inputs: Tagged,
    output: options.TableOutput = "-",
    by: count_options.By = None,
    per: count_options.Per = None,
    of: count_options.Of = "home",
    time_zone: count_options.TimeZone = "UTC",
    group: count_options.Group = None,
    match: count_options.Match = None,
    areas: count_options.Areas = None,
    area_id: count_options.AreaId = None,
    min_users: count_options.MinUsers = MIN_USERS,
    column: input_options.Columns = None,
    dates: input_options.Dates = None,
) -> None:
    """Count tagged posts and their authors by area and period.

    Without --per, the whole span is one period. A post that is given twice counts once.
    """
    from tvgeo_batch.counts.counting import Counting
    from tvgeo_batch.counts.writing import write_counts
    from tvgeo_files.tables import check_output

    question = Question(by, per, of, time_zone, group, tuple(match or ()), areas, area_id, min_users)
    refuse_overwriting([*inputs, areas], [output])
    check_output(output)
    with (
        Counting(question, input_options.choices(column, dates, False), terminal.note) as counting,
        terminal.progress("Counting"),
    ):
        counting.read(counting.reader.files(inputs))
        counts = counting.counts(per)
    write_counts(output, counts)
    wrote = f"{counted(len(counts.table), 'row')} to {terminal.destination(output)}"
    terminal.summarise(summary_of(counting, counts) | {"wrote": wrote})


def summary_of(counting: "Counting", counts: "Counts") -> dict[str, str]:
    """A line for each thing that has become of posts. The rarer ones are left out while there are none."""
    question = counting.question
    reasons = {
        "suppressed": f", in cells with fewer than {question.min_users} users",
        "undated": ", which are in no period",
        "outside": ", whose points are in none of the areas",
        "coarser": ", located with no point" if question.areas else f", with no {counting.areas.level}",
    }
    lines = {
        fate: counted(posts, "post") + reasons.get(fate, "")
        for fate, posts in counts.summary.items()
        if posts or fate in ("counted", "suppressed", "coarser", "not located")
    }
    skipped = ", ".join(f"{count:,} {why}" for why, count in counting.reader.skipped.most_common())
    return lines | ({"skipped": skipped} if skipped else {})
