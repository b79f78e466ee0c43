"""Reads tagged posts back, from tables and from JSON, as the few columns that a count needs."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_batch.counts.question import KEYS_OF_LEVEL, Question
from tvgeo_files.archives import Stored, documents_of
from tvgeo_files.buffer import Fault
from tvgeo_files.capped import CappedProcess
from tvgeo_files.lines import Lines
from tvgeo_files.posts.batch import Part
from tvgeo_files.posts.flat import GEOTAG_PREFIX
from tvgeo_files.posts.framing import framed
from tvgeo_files.posts.rows.choices import Choices, with_choices
from tvgeo_files.posts.rows.columns import MIXED, ArrowColumn, python_values
from tvgeo_files.posts.rows.planned import PlannedRows
from tvgeo_files.posts.rows.planning import planned
from tvgeo_files.posts.rows.texts import parsed
from tvgeo_files.sources import find_inputs
from tvgeo_files.tables.stored import parquet_rows
from tvgeo_files.tables.values import as_text, is_text
from tvgeo_schemas.columns import UNDATED_MS
from tvgeo_schemas.decoding import Decoded, Decoder, with_remarks
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, Post
from tvgeo_schemas.formats.by_name.cells import NO_VALUE
from tvgeo_schemas.formats.by_name.literals import nested
from tvgeo_schemas.formats.by_name.moments import standard_times_ms
from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.records import needs_records
from tvgeo_schemas.formats.by_name.roles import Hints, letters
from tvgeo_schemas.formats.record import Remarked
from tvgeo_schemas.geotag import NAMED_PLACES

Documents = Iterable[tuple[str, Iterable[object]]]
"""The name and the frames of each file, sheet or table in memory."""

_RECORDS_AT_ONCE = 2000
_FAULTS_SHOWN = 20
_PLANNED_PARTS = 3
_PLAIN_ROLES = frozenset({"id", "user_id", "user", "user_created", "url", "time", "time_zone"})
_NOTICE_ROLES = frozenset({"visibility", "network", "deleted", "labels", "author_labels"})
_PLAIN_ID = r"^([0-9]{1,20}|[A-Za-z][\w:/.@-]{1,120})$"
_ODD_ID = r"^((x|ID:?)[0-9]+|NA|N/A|NaN|nan|NaT|NULL|null|None)$"
_PLAIN_HANDLE = r"^@?\w{1,64}$"


@dataclass(frozen=True)
class TaggedPosts:
    """Some posts, as they came and as columns."""

    name: str
    """Of their file."""
    part: Part
    values: Sequence[Mapping[str, Any]]
    """The posts that are JSON, parsed."""
    users: pa.Array
    ids: pa.Array
    times_ms: NDArray[np.int64]
    posts: Sequence[Post] = ()
    """Left out if the columns could be read without them, and the question needs no more."""

    def names(self) -> list[str]:
        if isinstance(self.part, PlannedRows):
            return list(self.part.cells.schema.names)
        return list({name: None for each in self.values for name in each})

    def objects(self, name: str) -> list[Any]:
        """A column or key, which may be a path such as `user.lang`. Text that spells a list is parsed."""
        head, rest = (name, "") if name in self.names() else name.partition(".")[::2]
        if isinstance(self.part, Lines):
            found = [each.get(head) for each in self.values]
        elif head in self.names():
            found = list(map(nested, python_values(self.part.cells, self.names().index(head))))
        else:
            found = [None] * len(self.part)
        for key in filter(None, rest.split(".")):
            found = [each.get(key) if isinstance(each, dict) else None for each in found]
        return found

    def column(self, name: str) -> pa.Array:
        """The same as text, with null for what is missing."""
        if isinstance(self.part, PlannedRows) and name in self.names():
            at = self.names().index(name)
            if self.part.cells.field(at).metadata != MIXED:
                return as_text(self.part.cells[at])
        return as_texts(self.objects(name))

    def geotag(self, key: str) -> pa.Array:
        """One key of the geotags, as text. Mixed JSON may have it both nested and flat."""
        names = {letters(name): name for name in self.names()}
        if names.keys().isdisjoint({"geotag", "geotagsource"}):
            raise InputError(f"{self.name} has no geotags; give the output of `tvgeo tag` or `tvgeo ingest`")
        paths = (
            names.get(letters(GEOTAG_PREFIX + key)),
            f"{names['geotag']}.{key}" if "geotag" in names else "",
        )
        texts = pc.coalesce(pa.nulls(len(self.users), pa.string()), *map(self.column, filter(None, paths)))
        texts = pc.ascii_trim_whitespace(texts)
        if key == "country":  # NA is Namibia, unless R has written it for a post with no geotag
            return pc.if_else(self.geotag("source").is_valid(), texts, None)
        return pc.if_else(pc.is_in(texts, pa.array(NO_VALUE)), None, texts)


def as_texts(values: Iterable[object]) -> pa.Array:
    texts = (
        each if each is None else str(each).lower() if type(each) is bool else str(each) for each in values
    )
    return pa.array(list(texts), pa.string())


def _needed(question: Question, hints: Hints | None, names: Sequence[str]) -> list[str]:
    """The columns to read. Given the `hints` of the whole table, only as many as plain rows need."""
    keys = ("lat", "lon") if question.areas else KEYS_OF_LEVEL[question.by or "region"]
    wanted = {"geotag", *(GEOTAG_PREFIX + key for key in ("source", "country", *keys))}
    wanted |= {NAMED_PLACES} if question.of == "named" else set()
    group = {letters(question.group or ""), letters((question.group or "").partition(".")[0])}
    own = [name for name in names if not name.startswith((GEOTAG_PREFIX, NAMED_PLACES))]
    if hints is not None and not needs_records(names):
        roles = ColumnPlan.of(own, hints).roles
        own = [name for role in _PLAIN_ROLES | _NOTICE_ROLES for name in roles.get(role, ())]
    return [name for name in names if name in own or letters(name) in group.union(map(letters, wanted))]


class Reader:
    """Turns frames into `TaggedPosts`. What is not a post is counted in `skipped`."""

    def __init__(self, question: Question, choices: Choices, note: Callable[[str], None]) -> None:
        self._question, self._choices, self._note = question, choices, note
        self._decoder = Decoder()
        self.skipped: Counter[str] = Counter()
        self.warnings: set[str] = set()
        self.hidden: set[str] = set()
        """The authors who have opted out, or whom a notice hides."""
        self.deleted: set[tuple[str, str]] = set()
        """The author and the id of each post that a notice deletes."""

    def files(self, paths: Sequence[str]) -> Documents:
        """Files, folders, archives and pipes."""
        with closing(CappedProcess()) as process:
            for _, documents in documents_of(find_inputs(paths), 0):
                for document in filter(None, documents):
                    if isinstance(document, Stored) and document.kind == "parquet":
                        yield document.name, self._of_parquet(document, process)
                    else:
                        yield from framed(document, self._choices, lambda refused: None, process)

    def read(self, documents: Documents) -> Iterator[TaggedPosts]:
        for name, frames in documents:
            yield from (each for each in self._of_document(name, frames) if len(each.users))

    def _of_parquet(self, file: Stored, process: CappedProcess) -> Iterator[object]:
        """Most of a file is text, which is left unread until some row turns out not to be plain."""
        question, done = self._question, 0
        if (
            question.of != "sent"
            and not question.match
            and (hints := self._hints_of(file, process)) is not None
        ):
            with closing(parquet_rows(file.path, process, partial(_needed, question, hints))) as found:
                for part in (each for each in found if isinstance(each, Fault) or len(each.cells)):
                    if isinstance(part, Fault) or not (
                        plain := _plain_columns(rows := PlannedRows(part.cells, hints))
                    ):
                        break
                    done += len(rows)
                    yield TaggedPosts(file.name, rows, (), *plain)
                else:
                    return
        for each in planned(
            parquet_rows(file.path, process, partial(_needed, question, None)), self._choices
        ):
            seen = min(done, len(each)) if isinstance(each, PlannedRows) else 0
            done -= seen
            yield each.slice(seen, len(each)) if isinstance(each, PlannedRows) else each

    def _hints_of(self, file: Stored, process: CappedProcess) -> Hints | None:
        """Plan on all the columns, as `tag` did, since any may decide who the authors are."""
        start = parquet_rows(file.path, process, partial(_needed, self._question, None), _PLANNED_PARTS)
        parts = list(planned(start, replace(self._choices, geography=None, memory=None)))
        return next((each.hints or Hints() for each in parts if isinstance(each, PlannedRows)), None)

    def _of_document(self, name: str, frames: Iterable[object]) -> Iterator[TaggedPosts]:
        records: list[tuple[int, bytes]] = []
        for frame in frames:
            if isinstance(frame, tuple):
                records.append(frame)
            elif isinstance(frame, Lines):
                records += frame.numbered()
            elif isinstance(frame, Fault):
                self._refuse(name, frame.line, frame.cause)
            elif isinstance(frame, PlannedRows) and len(frame):
                yield self._of_rows(name, frame)
            elif isinstance(frame, TaggedPosts):
                yield frame
            if len(records) >= _RECORDS_AT_ONCE:
                yield self._of_records(name, records)
                records = []
        yield self._of_records(name, records)

    def _of_records(self, name: str, lines: list[tuple[int, bytes]]) -> TaggedPosts:
        records = [with_choices(each, self._choices) if self._choices.columns else each for _, each in lines]
        decoded, kept = Decoded(), list[bytes]()
        self._decoder.expect(records)
        for (line, _), record in zip(lines, records, strict=True):
            try:
                self._decoder.decode_into(decoded, record)
            except InputError as error:
                self._refuse(name, line, str(error))
            kept += [record] * (len(decoded.originals) - len(kept))
        return self._with_events(name, Lines.of(kept), list(map(parsed, kept)), decoded)

    def _of_rows(self, name: str, rows: PlannedRows) -> TaggedPosts:
        if self._question.of != "sent" and (plain := _plain_columns(rows)):
            return TaggedPosts(name, rows, (), *plain)
        read, decoded, kept = rows.read(self._decoder.handles), Decoded(), []
        self.warnings |= read.warnings
        for row in range(len(rows)):
            meaning: object = read.others[row] if row in read.others else read.posts[row]
            meaning = with_remarks(decoded, meaning) if isinstance(meaning, Remarked) else meaning
            if isinstance(meaning, Post):
                decoded.events.append(meaning)
                kept.append(row)
            elif isinstance(meaning, InputError):
                self._refuse(name, rows.origin(row)[0], str(meaning))
            else:
                decoded.events += meaning if isinstance(meaning, tuple) else ()
                self.skipped["not public posts"] += 1
        return self._with_events(name, rows.take(kept), (), decoded)

    def _with_events(
        self, name: str, part: Part, values: Sequence[Mapping[str, Any]], decoded: Decoded
    ) -> TaggedPosts:
        posts = [each for each in decoded.events if type(each) is Post]
        for each in decoded.events if len(posts) < len(decoded.events) else ():
            if isinstance(each, ForgetUser) or (isinstance(each, HideUser) and each.hidden):
                self.hidden.add(each.user)
            elif isinstance(each, DeletePost):
                self.deleted.add((each.user, each.id))
        self.skipped += decoded.skipped
        self.warnings |= decoded.warnings
        times_ms = np.array(
            [UNDATED_MS if each.time_ms is None else each.time_ms for each in posts], np.int64
        )
        users, ids = as_texts(each.user for each in posts), as_texts(each.id for each in posts)
        return TaggedPosts(name, part, values, users, ids, times_ms, posts)

    def _refuse(self, name: str, line: int, cause: str) -> None:
        self.skipped["unreadable"] += 1
        if self.skipped["unreadable"] <= _FAULTS_SHOWN:
            self._note(f"{name}:{line}: {cause}")


def _plain_columns(rows: PlannedRows) -> tuple[pa.Array, pa.Array, NDArray[np.int64]] | None:
    """The authors, ids and times, if all are written so plainly that no row needs to be read alone."""
    names, hints = rows.cells.schema.names, rows.hints or Hints()
    roles = ColumnPlan.of(names, hints).roles
    if needs_records(names) or hints.zeroed or not _NOTICE_ROLES.isdisjoint(roles):
        return None

    def plain(role: str, pattern: str) -> pa.Array | None:
        name = roles.get(role, [""])[0]
        column = rows.cells[names.index(name)] if name in names else pa.nulls(1)
        if column.null_count or not (is_text(column) or pa.types.is_integer(column.type)):
            return None
        column = column.cast(pa.string())
        if not pc.ascii_is_decimal(column).false_count:
            return column if pc.max(pc.binary_length(column)).as_py() <= 20 else None
        is_plain = pc.and_not(*(pc.match_substring_regex(column, each) for each in (pattern, _ODD_ID)))
        return None if is_plain.false_count else column

    users, ids, times = plain("user_id", _PLAIN_ID), plain("id", _PLAIN_ID), roles.get("time", ())
    if roles.keys().isdisjoint({"user_id", "user_created", "url"}) and len(roles.get("user", ())) == 1:
        users = plain("user", _PLAIN_HANDLE)
        users = users and pc.ascii_lower(pc.ascii_ltrim(users, "@"))
    if users is None or ids is None or not set(times) <= set(names) or "timezone" in names:
        return None
    if not times:
        return users, ids, np.full(len(rows), UNDATED_MS)
    column = ArrowColumn(rows.cells, names.index(times[0]), False)
    is_dated = (times_ms := standard_times_ms(column.typed)) != UNDATED_MS
    is_plain = is_dated.all() if len(times) > 1 else (is_dated == column.is_given).all()
    return (users, ids, times_ms) if is_plain else None
