"""Cuts a document into records, in the way that its first bytes call for."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import msgspec

from tvgeo_files.archives import Document, Stored, Text, documents_of
from tvgeo_files.buffer import Fault, Framed, Remark, TextBuffer, Waiting
from tvgeo_files.capped import CappedProcess
from tvgeo_files.posts.json_framing import json_frames
from tvgeo_files.posts.rejects import what_it_seems
from tvgeo_files.posts.rows.choices import TITLE_LINES, Choices, header_among, is_header
from tvgeo_files.posts.rows.records import planned_records
from tvgeo_files.posts.rows.users import Users
from tvgeo_files.sources import Input, as_text, likely_delimiters
from tvgeo_files.splitting import cells_of, decoded
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.literals import python_literal

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.planned import PlannedRows

Frames = Iterator["Framed | Remark | PlannedRows"]

_HEADER_BYTES = 1 << 16
_NO_TABLE = re.compile(rb"""\s*+(\{\s*+(["']|$)|\[\s*+("?\{|$)|"\{|:thump|:\)|event:|data:|window\.YTD)""")
_SERVER_SENT = re.compile(rb"\s*+(:(thump|\)|\s)|event: ?[\w.]+\r?\n|data: ?\{)")
_PYTHON = re.compile(rb"\s*+\[?\{'")


def framed(
    document: Document, choices: Choices, keep: Callable[[bytes], object], process: CappedProcess
) -> Iterator[tuple[str, Frames]]:
    """Yield the name and frames of a document, or of each sheet in it. `keep` takes the bytes refused."""
    if isinstance(document, Text):
        yield document.name, _text_frames(document.name, TextBuffer(as_text(document.chunks), keep), choices)
    elif isinstance(document, Stored):
        from tvgeo_files.posts.rows import documents  # imports pyarrow, which JSON does not need

        yield from documents.in_stored(document, choices, process)
    else:
        yield document.name, iter([Fault(1, document.cause)])


def is_workbook(document: Document) -> bool:
    return isinstance(document, Stored) and document.kind == "workbook"


def users_in(files: Sequence[Input], choices: Choices, unpacking_bytes: int) -> Users:
    """The users that some files hold apart from their posts. Of a file of posts, only the start is read."""

    def search(users: Users) -> None:
        with closing(CappedProcess(unpacking_bytes)) as process:
            for _, documents in documents_of([Input(each.path, each.size) for each in files], 0):
                for document in filter(None, documents):
                    for _, frames in framed(document, replace(choices, users=users), len, process):
                        all(each is None or isinstance(each, Remark | Fault) for each in frames)

    return Users(search)


def _text_frames(name: str, buffer: TextBuffer, choices: Choices) -> Frames:
    if header := (yield from _header(buffer, choices)):
        from tvgeo_files.posts.rows import documents

        yield from documents.in_text(name, buffer, *header, choices)
    elif buffer.match(_SERVER_SENT):
        yield from _server_sent_events(buffer)
    elif buffer.match(_PYTHON):
        yield from planned_records(_printed_by_python(buffer), choices)
    else:
        yield from planned_records(json_frames(buffer), choices, path=name)
    if buffer.failure:
        yield Fault(buffer.line, f"{buffer.failure}; reading of this file stops here", breaks_off=True)


def _header(buffer: TextBuffer, choices: Choices) -> Waiting[tuple[bytes, list[str]] | None]:
    """If the text is a table, move past its header and any title, and return delimiter and names.

    Otherwise return None, and consume nothing.
    """
    starts, lines = [0], list[bytes]()
    for _ in range(TITLE_LINES):
        start, end = starts[-1], (yield from buffer.line_end(starts[-1], within=_HEADER_BYTES))
        line = buffer.text[buffer.at + start : buffer.at + end]
        if _NO_TABLE.match(line) or (end - start > _HEADER_BYTES and not lines):
            return None
        if is_header(names := _cells(line, delimiter := _delimiter(line)), choices):
            buffer.take(end + 1)
            return delimiter, names
        starts.append(end + 1)
        lines.append(line)
        if end >= buffer.held or end - start > _HEADER_BYTES:
            break
    delimiter = max(map(_delimiter, lines), key=lambda each: sum(min(line.count(each), 3) for line in lines))
    if what_it_seems(lines[0]) or not (found := header_among([_cells(each, delimiter) for each in lines])):
        return None
    buffer.take(starts[found[0]])
    return delimiter, list(found[1])


def _delimiter(line: bytes) -> bytes:
    return max(map(str.encode, likely_delimiters(line.decode("latin-1"))), key=line.count)


def _cells(line: bytes, delimiter: bytes) -> list[str]:
    with suppress(InputError):
        return cells_of(decoded(line)[0], delimiter)
    return []


def _lines(buffer: TextBuffer) -> Iterator[Framed]:
    while buffer.held or (yield from buffer.extend()):
        length = yield from buffer.line_end()
        if length > limits.RECORD_BYTES:
            yield from buffer.refuse_line(TOO_LARGE, length)
            continue
        number = buffer.line
        if line := buffer.take(length + 1).strip():
            yield number, line


def _server_sent_events(buffer: TextBuffer) -> Iterator[Framed]:
    """Yield each event of Mastodon's HTTP stream as the frame that its WebSocket would send."""
    event = "update"
    for frame in _lines(buffer):
        if not isinstance(frame, tuple):
            yield frame
            continue
        name, colon, value = frame[1].partition(b":")
        if name == b"event":
            event = value.strip().decode(errors="replace")
        elif name == b"data" and event in ("update", "status.update"):
            yield frame[0], value.strip()
        elif name == b"data":
            payload = value.strip().decode(errors="replace")
            yield frame[0], msgspec.json.encode({"event": event, "payload": payload})
            event = "update"
        elif not colon or name not in (b"", b"id", b"retry"):
            yield frame


def _printed_by_python(buffer: TextBuffer) -> Iterator[Framed]:
    """Yield as JSON the lines that `print(tweet)` wrote."""
    for frame in _lines(buffer):
        value = python_literal(frame[1].decode(errors="replace")) if isinstance(frame, tuple) else None
        if isinstance(frame, tuple) and isinstance(value, dict | list):
            for each in value if isinstance(value, list) else [value]:
                yield frame[0], msgspec.json.encode(each)
        elif isinstance(frame, tuple):
            buffer.keep(frame[1] + b"\n")
            yield Fault(
                frame[0], "this was printed by Python, and cannot be read back; write it with json.dumps"
            )
        else:
            yield frame
