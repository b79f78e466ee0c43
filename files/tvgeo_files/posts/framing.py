"""Cuts a document into records, in the way that its first bytes call for."""

import re
from collections.abc import Callable, Iterator

import msgspec

from tvgeo_files.archives import Document, Stored, Text
from tvgeo_files.posts.json_framing import json_frames
from tvgeo_files.posts.rows.delimited import CsvFramer, find_header
from tvgeo_files.posts.rows.table import Choices, RowFrame, with_records
from tvgeo_files.posts.rows.workbook import workbook_rows
from tvgeo_files.posts.window import Fault, Frame, Window
from tvgeo_files.sources import as_text
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.literals import python_literal

Frames = Iterator[Frame | RowFrame]

_SERVER_SENT = re.compile(rb"\s*+(:(thump|\)|\s)|event: ?[\w.]+\r?\n|data: ?\{)")
_PYTHON = re.compile(rb"\s*+\[?\{'")


def framed(
    document: Document, choices: Choices, keep: Callable[[bytes], object]
) -> Iterator[tuple[str, Frames]]:
    """Yield the name and frames of a document, or of each sheet in it. `keep` takes the bytes refused."""
    if isinstance(document, Text):
        yield document.name, _text_frames(Window(as_text(document.chunks), keep), choices)
    elif not isinstance(document, Stored):
        yield document.name, iter([Fault(1, document.cause)])
    elif document.kind == "parquet":
        from tvgeo_files.posts.rows.parquet import parquet_rows  # imports pyarrow, which text does not need

        yield document.name, with_records(parquet_rows(document.file, choices), choices)
    else:
        try:
            for sheet, rows in workbook_rows(document.file, choices):
                yield f"{document.name}[{sheet}]", rows
        except InputError as error:
            yield document.name, iter([Fault(1, str(error))])


def _text_frames(window: Window, choices: Choices) -> Frames:
    if layout := (yield from find_header(window, choices)):
        yield from with_records(CsvFramer(window, *layout).frames(), choices)
    elif window.match(_SERVER_SENT):
        yield from _server_sent_events(window)
    elif window.match(_PYTHON):
        yield from _printed_by_python(window)
    else:
        yield from json_frames(window)
    if window.failure:
        yield Fault(window.line, f"{window.failure}; reading of this file stops here", breaks_off=True)


def _lines(window: Window) -> Iterator[Frame]:
    while window.held or (yield from window.extend()):
        length = yield from window.line_end()
        if length > limits.RECORD_BYTES:
            yield from window.refuse_line(TOO_LARGE, length)
            continue
        number = window.line
        if line := window.take(length + 1).strip():
            yield number, line


def _server_sent_events(window: Window) -> Iterator[Frame]:
    """Yield each event of Mastodon's HTTP stream as the frame that its WebSocket would send."""
    event = "update"
    for frame in _lines(window):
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


def _printed_by_python(window: Window) -> Iterator[Frame]:
    """Yield as JSON the lines that `print(tweet)` wrote."""
    for frame in _lines(window):
        value = python_literal(frame[1].decode(errors="replace")) if isinstance(frame, tuple) else None
        if isinstance(frame, tuple) and isinstance(value, dict | list):
            for each in value if isinstance(value, list) else [value]:
                yield frame[0], msgspec.json.encode(each)
        elif isinstance(frame, tuple):
            window.keep(frame[1] + b"\n")
            yield Fault(
                frame[0], "this was printed by Python, and cannot be read back; write it with json.dumps"
            )
        else:
            yield frame
