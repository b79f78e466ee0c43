"""The options with which `count` and `report` read and divide tagged posts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from tvgeo._cli.display import terminal
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.inputs import Reading
from tvgeo_batch.counts.question import By, Of, Per, Question
from tvgeo_core.settings import MIN_USERS

if TYPE_CHECKING:
    from tvgeo_batch.counts.counting import Counting

_option = partial(option, panel="Counts")


@dataclass(frozen=True)
class Cells:
    """What is counted, and how it is divided."""

    by: Annotated[
        By | None, _option("--by", "The areas. A US district is a county.", show_default="region")
    ] = None
    per: Annotated[Per | None, _option("--per", "The periods. A week starts on Monday.")] = None
    of: Annotated[
        Of, _option("--of", "The author's home, where the post was sent from, or the places that it names.")
    ] = "home"
    time_zone: Annotated[
        str, _option("--time-zone ZONE", "Whose clock the periods follow, such as America/Chicago.")
    ] = "UTC"
    group: Annotated[
        str | None,
        _option("--group COLUMN", "Count each value of this column or key apart, such as a topic."),
    ] = None
    match: Annotated[
        list[str] | None,
        _option(
            "--match TEXT",
            "Also count the posts that hold this text, in any case. Repeatable, for any of several.",
        ),
    ] = None
    areas: Annotated[Path | None, _option("--areas FILE.geojson", "Count in these polygons instead.")] = None
    area_id: Annotated[
        str | None, _option("--area-id PROPERTY", "What identifies each polygon.", show_default="id")
    ] = None
    min_users: Annotated[
        int, _option("--min-users", "A cell with fewer users, but some, shows no counts. 1 shows all.", min=1)
    ] = MIN_USERS

    def question(self) -> Question:
        fields: dict[str, Any] = vars(self) | {"match": tuple(self.match or ())}
        return Question(**fields)


@contextmanager
def counting_of(inputs: list[str], question: Question, reading: Reading) -> Iterator["Counting"]:
    """A `Counting` that has read the inputs. Progress shows until the block ends."""
    from tvgeo._jobs.tables import informed
    from tvgeo_batch.counts.counting import Counting

    with (
        Counting(question, informed(reading.choices()), terminal.note) as counting,
        terminal.progress("Counting"),
    ):
        counting.read(counting.reader.files(inputs))
        yield counting
