"""Cuts a document into records, in the way that its first bytes call for."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import msgspec

from tvgeo_files.archives import Document, Stored, Text
from tvgeo_files.buffer import Fault, Framed, Remark, TextBuffer, Waiting
from tvgeo_files.capped import CappedProcess
from tvgeo_files.posts.json_framing import json_frames
from tvgeo_files.posts.rows.choices import TITLE_LINES, Choices, is_header
from tvgeo_files.sources import as_text, likely_delimiters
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
        yield document.name, _text_frames(TextBuffer(as_text(document.chunks), keep), choices)
    elif isinstance(document, Stored):
        from tvgeo_files.posts.rows import documents  # imports pyarrow, which JSON does not need

        yield from documents.in_stored(document, choices, process)
    else:
        yield document.name, iter([Fault(1, document.cause)])


def _text_frames(buffer: TextBuffer, choices: Choices) -> Frames:
    if header := (yield from _header(buffer, choices)):
        from tvgeo_files.posts.rows import documents

        yield from documents.in_text(buffer, *header, choices)
    elif buffer.match(_SERVER_SENT):
        yield from _server_sent_events(buffer)
    elif buffer.match(_PYTHON):
        yield from _printed_by_python(buffer)
    else:
        yield from json_frames(buffer)
    if buffer.failure:
        yield Fault(buffer.line, f"{buffer.failure}; reading of this file stops here", breaks_off=True)


def _header(buffer: TextBuffer, choices: Choices) -> Waiting[tuple[bytes, list[str]] | None]:
    """If the text is a table of posts, move past its header and any title, and return delimiter and names.

    Otherwise return None, and consume nothing.
    """
    start = 0
    for _ in range(TITLE_LINES):
        end = yield from buffer.line_end(start, within=_HEADER_BYTES)
        line = buffer.text[buffer.at + start : buffer.at + end]
        if _NO_TABLE.match(line) or end - start > _HEADER_BYTES:
            break
        delimiter = max(map(str.encode, likely_delimiters(line.decode("latin-1"))), key=line.count)
        with suppress(InputError):
            if is_header(names := cells_of(decoded(line)[0], delimiter), choices):
                buffer.take(end + 1)
                return delimiter, names
        if end >= buffer.held:
            break
        start = end + 1
    return None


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
