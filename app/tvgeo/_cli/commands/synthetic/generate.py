"""`tvgeo generate`: writes a seeded synthetic world as tweets or tables, with its truth."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from tvgeo._cli.display import terminal
from tvgeo._cli.options.declaring import option
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from tvgeo_batch.synthetic import World
    from tvgeo_core.arrays.kernels import Records

_LINES_PER_WRITE = 256
_of_world, _of_stream = partial(option, panel="The world"), partial(option, panel="A steady stream")


@dataclass(frozen=True)
class _Parameters:
    """Those of a `World`."""

    users: Annotated[int, _of_world("--users", "How many users.")] = 5000
    seed: Annotated[int, _of_world("--seed", "The same seed gives the same bytes.")] = 0
    edges_per_user: Annotated[
        float, _of_world("--edges-per-user", "Reciprocated edges divided by users.")
    ] = 3.0
    home_share: Annotated[float, _of_world("--home-share", "Share of users who reveal a home.")] = 0.2
    locality: Annotated[float, _of_world("--locality", "Chance of seeking a friend in one's own city.")] = 0.8
    contacts_per_user: Annotated[
        float,
        _of_world(
            "--contacts-per-user",
            "Accounts, many of them local, that a user mentions or reposts unanswered: weak ties.",
        ),
    ] = 0.0
    days: Annotated[int | None, _of_stream("--days", "Post at a steady rate for so many days.")] = None
    move_share: Annotated[float, _of_stream("--move-share", "Share of users who move during the stream.")] = (
        0.0
    )
    stay_days: Annotated[
        int | None, _of_stream("--stay-days", "Replace each user with a newcomer after so many days.")
    ] = None


def generate(
    *,
    output: Annotated[
        str | None,
        option(
            "--output -o FILE",
            "Write API v1.1 tweets here, compressed by extension. Standard output, unless --tables.",
        ),
    ] = None,
    tables: Annotated[
        Path | None, option("--tables DIR", "Write the tables edges, homes and truth here.")
    ] = None,
    table_format: Annotated[
        Literal["csv", "tsv", "parquet"], option("--table-format", "The format of --tables.")
    ] = "csv",
    truth: Annotated[
        str | None, option("--truth TABLE", "Write where every user really lives: user,lat,lon.")
    ] = None,
    parameters: _Parameters,
) -> None:
    """Write a seeded synthetic world as tweets or tables, with its truth."""
    from tvgeo_batch.synthetic import World

    world = World(**vars(parameters))
    if output is None and tables is None:
        output = None if sys.stdout.isatty() else "-"
        if output is None and truth is None:
            raise InputError("say where to write: -o FILE for tweets, or --tables DIR for edges and homes")
    summary = {"world": f"synthetic, {world.users:,} users, seed {world.seed}"}
    if truth is not None:
        summary["truth"] = _write_truth(world, truth)
    if tables is not None:
        summary |= _write_tables(world, tables, table_format)
    if output is not None:
        summary["tweets"] = _write_tweets(world, output)
    terminal.summarise(summary)


def _write_tweets(world: "World", path: str) -> str:
    from tvgeo_files.output import open_output

    with open_output(path) as file, terminal.progress("Writing tweets", world.tweet_count) as report:
        lines = world.tweets()
        for done in range(0, world.tweet_count, _LINES_PER_WRITE):
            file.write(b"".join(islice(lines, _LINES_PER_WRITE)))
            report(done)
    return _written(world.tweet_count, path)


def _write_tables(world: "World", folder: Path, extension: str) -> dict[str, str]:
    from tvgeo_files.tables import EDGES, HOMES

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder for --tables ({error.strerror})") from None
    edges, homes, truth = (f"{folder / name}.{extension}" for name in ("edges", "homes", "truth"))
    return {
        "edges": _write_table(edges, EDGES, world.edges(), world.users * world.edges_per_user),
        "homes": _write_table(homes, HOMES, world.homes(), world.users * world.home_share),
        "truth": _write_truth(world, truth),
    }


def _write_truth(world: "World", path: str) -> str:
    from tvgeo_files.tables import HOMES

    return _write_table(path, HOMES, world.truth(), world.users)


def _write_table(path: str, schema: "pa.Schema", chunks: Iterator["Records"], expected_rows: float) -> str:
    import pyarrow as pa

    from tvgeo_files.tables import write_table

    def batches() -> Iterator[pa.RecordBatch]:
        done = 0
        for chunk in chunks:
            yield pa.record_batch({name: chunk[name] for name in schema.names})
            done += len(chunk)
            report(done)

    with terminal.progress(f"Writing {path}", expected_rows) as report:
        return _written(write_table(path, schema, batches()), path)


def _written(count: int, path: str) -> str:
    return f"{count:,} to {terminal.destination(path)}"
