"""Opens a table of any kind. The content tells which, whatever the file is called."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tvgeo_files.sources import Input, find_inputs
from tvgeo_files.tables import parquet
from tvgeo_files.tables.block import Block
from tvgeo_files.tables.columns import Column
from tvgeo_files.tables.text import text_blocks
from tvgeo_schemas.errors import InputError


def read_blocks(path: Path | str, columns: Sequence[Column]) -> Iterator[Block]:
    """The rows of a file or pipe, or of each file in a folder, which is how Spark and Dask save a table."""
    sources = find_inputs([str(path)])
    if Path(path).is_dir():
        sources = [each for each in sources if each.size and not Path(each.path).name.startswith("_")]
    if not sources:
        raise InputError(f"{path}: this folder holds no table")
    for source in sources:
        if _is_parquet(source):
            yield from parquet.parquet_blocks(source.path, columns)
        else:
            yield from text_blocks(_text_of(source), source.name, columns)


def _is_parquet(source: Input) -> bool:
    """A pipe is not looked into, since that would use up its first bytes."""
    if source.size is None:
        return False
    with Path(source.path).open("rb") as file:
        return file.read(len(parquet.MAGIC)) == parquet.MAGIC


def _text_of(source: Input) -> Iterator[bytes]:
    try:
        yield from source.text()
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
