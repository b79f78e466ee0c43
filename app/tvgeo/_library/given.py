"""Takes posts in whichever kind the caller has them, and gives them back in that kind with their geotags."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tvgeo._jobs.inputs import PostFiles, PostRows, PostSource
from tvgeo._jobs.tables import informed
from tvgeo._library.frames import frame_of
from tvgeo._library.options import PathLike
from tvgeo_files.posts.flat import geotag_columns
from tvgeo_files.posts.framing import Frames
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.rows.held import dict_rows, table_rows
from tvgeo_files.posts.spool import PostBatch
from tvgeo_files.posts.writing import Namer, naming
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotag import NAMED_PLACES, Geotag, NamedPlace, splice
from tvgeo_schemas.geotags import NULL, Geotags, arrow_types

_ROWS_SHOWN = 20
_NAMED_TYPE = pa.list_(pa.struct(arrow_types(NamedPlace)))


class _HasColumns(Protocol):
    @property
    def columns(self) -> Any: ...


Table = TypeVar("Table", bound=_HasColumns)
"""A pandas or Polars data frame, or an Arrow table or record batch."""
Records = PathLike | Iterable[PathLike] | Iterable[Mapping[str, Any]]


class Notes:
    """The library's `Display`, which shows no progress and keeps the notes for a warning."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def progress(
        self, description: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        return nullcontext(lambda done: None)

    def note(self, text: str) -> None:
        self.lines.append(text)


class Given:
    """The posts of one call. A job reads `posts` and writes to `writer`. This then has the `result`."""

    def __init__(self, posts: object, choices: Choices, namer: Namer | None = None) -> None:
        self._notes, self.writer = Notes(), naming(self, namer)
        self._named: list[bytes] | None = [] if namer else None
        self._geotags: list[Geotags] = []
        self._originals: list[bytes] = []
        self.frame = frame_of(posts)
        self._items = [] if self.frame else _listed(posts)
        are_paths = all(isinstance(each, str | os.PathLike) for each in self._items)
        self.paths = [os.fspath(each) for each in self._items] if are_paths else []
        self.rows = self._rows(choices := informed(choices))
        self.posts: PostSource = (
            PostRows(self.rows, self._notes, choices, keeps_text=bool(namer))
            if self.rows
            else PostFiles(self.paths, None, self._notes, choices)
        )

    def write(self, batch: PostBatch, geotags: Geotags) -> None:
        self._geotags.append(geotags)
        if isinstance(self.posts, PostFiles):
            self._originals += geotags.with_named(batch.json())
        elif self._named is not None:
            self._named += geotags.named or ()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add to an InputError why records could not be read, since no warning will follow it."""
        try:
            yield
        except InputError as error:
            if self.posts.posts or not self._notes.lines:
                raise
            raise InputError("\n".join([*self._notes.lines, str(error)])) from None

    def result(self, kind: type[Geotag]) -> Any:
        """The posts with their geotags. Warns the caller of the public function of all that was not read."""
        result = self._tagged(Geotags.nulls(kind).followed_by(self._geotags))
        if problems := [*self._notes.lines, *sorted(self.posts.warnings), *self.posts.idle_columns()]:
            warnings.warn("\n".join(problems), stacklevel=3)
        return result

    def _rows(self, choices: Choices) -> Callable[[], Frames] | None:
        """What gives the rows anew at each call, unless they are in files."""
        if frame := self.frame:
            return partial(table_rows, frame.columns, frame.length, choices)
        return None if self.paths else partial(dict_rows, self._items, choices)

    def _tagged(self, geotags: Geotags) -> Any:
        if not isinstance(self.posts, PostRows):
            self._notes.lines += [f"skipped: {count:,} {why}" for why, count in self.posts.skipped.items()]
            return list(map(json.loads, map(splice, self._originals, geotags.json())))
        self._notes.lines += _without_geotags(self.posts.outcomes)
        rows = self.frame.length if self.frame else len(self._items)
        of_row = _post_of_each_row(self.posts.outcomes, rows)
        geotags, named = geotags.take(of_row), dict[str, list[object]]()
        if self._named is not None:
            named[NAMED_PLACES] = [
                [] if at == NULL else json.loads(self._named[at]) for at in of_row.tolist()
            ]
        if self.frame:
            nested = {name: pa.array(each, _NAMED_TYPE) for name, each in named.items()}
            return self.frame.with_columns(nested | geotag_columns(geotags))
        added = named | {"geotag": list(map(json.loads, geotags.json()))}
        return [
            {**(post if isinstance(post, Mapping) else {}), **{key: each[row] for key, each in added.items()}}
            for row, post in enumerate(self._items)
        ]


def _listed(posts: object) -> list[Any]:
    if isinstance(posts, str | os.PathLike):
        return [posts]
    if isinstance(posts, Mapping):
        raise InputError("posts: expected many posts, not one dict; put it in a list")
    if isinstance(posts, bytes) or hasattr(posts, "readline") or not isinstance(posts, Iterable):
        raise InputError(
            f"posts: expected paths, dicts, or a pandas, Polars or Arrow table, not {type(posts).__name__}"
        )
    items = list(posts)
    if items and isinstance(items[0], str) and items[0].startswith('{"'):
        raise InputError("posts: a string is taken for a path, but these are JSON; pass json.loads of each")
    return items


def _post_of_each_row(outcomes: Mapping[int, int | str], rows: int) -> NDArray[np.int64]:
    posts = np.ones(rows, np.int64)
    posts[list(outcomes)] = [each if isinstance(each, int) else 0 for each in outcomes.values()]
    return np.where(posts == 1, posts.cumsum() - 1, NULL)


def _without_geotags(outcomes: Mapping[int, int | str]) -> list[str]:
    """A line for each of the first rows that are not one post, and a count of the rest."""
    rows = sorted(outcomes.items())
    lines = [
        f"row {number} has no geotag: "
        + (why if isinstance(why, str) else f"it is a page of {why} posts; to tag each, pass its file's path")
        for number, why in rows[:_ROWS_SHOWN]
    ]
    return [*lines, f"and {len(rows) - _ROWS_SHOWN:,} more rows"] if len(rows) > _ROWS_SHOWN else lines
