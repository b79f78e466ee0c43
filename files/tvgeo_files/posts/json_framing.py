"""Finding the records in JSON text: lines, arrays, pretty-printed objects and CouchDB dumps.

The layout is judged record by record, so files may be concatenated, and a damaged record costs only itself.
Framing finds where a record ends. Whether it is any good is for the decoder to say.
"""

import re
from collections.abc import Iterator

import msgspec
from msgspec import Raw

from tvgeo_files.posts.window import Fault, Frame, Waiting, Window
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE

_OPEN, _CLOSE, _CR = b"{}\r"
_LOOKAHEAD_BYTES = 256
_UNFINISHED, _INVALID = -1, 0
_BETWEEN_LINES = re.compile(rb"(?:[\s\x1a\x1e]++|\xef\xbb\xbf)*+")
_BETWEEN_ELEMENTS = re.compile(rb"[\s,]*+")
_ARRAY = re.compile(rb"\[[ \t\r]*+(?=[]{\n]|\"\{)")
_ARRAY_END = re.compile(rb"\],?")
_COUCH_HEADER = re.compile(
    rb'\{\s*+(?:"(?:total_rows|offset|update_seq|new_edits)"\s*+:[^,{\[]++,\s*+)*+"(?:rows|docs)"\s*+:\s*+\['
)
_COUCH_END = re.compile(rb'(?:"\w+"\s*+:[^,{}\[]++,?\s*+)*+\}')
_UP_TO_BRACKET = re.compile(rb"[^}\[]{0,255}+.", re.DOTALL)
_AFTER_OBJECT = re.compile(rb"[ \t\r,\x1a\x1e]*+(?:[\n{\[]|\xef\xbb\xbf|\Z)")
_SCALAR = re.compile(rb'(?:[^]{,"\n]++|"(?:[^"\\\n]++|\\.)*+"?)*+')
_TOKEN = re.compile(
    rb'(?:[^][{}"\n]++|"(?:[^"\\\n]++|\\.)*+"|\n\s*+(?="))*+'  # what leaves the nesting as it is
    rb'(?:(?P<open>[{\[]++)|(?P<close>[]}]++)|(?:"[^\n]*+)?(?P<new_line>\n\s*+)(?=\S[\s\S]))'
)
_TRAILING = re.compile(r"trailing characters \(byte (\d+)\)")
_parse_any = msgspec.json.Decoder(Raw).decode


def json_frames(window: Window) -> Iterator[Frame]:
    """Yield each record in the window's text with its line number, and any faults and pauses."""
    while (yield from _advance(window, _BETWEEN_LINES)):
        if window.skip(_ARRAY):
            yield from _elements(window)
        elif window.buffer[window.at] != _OPEN:
            yield from _frame(window, (yield from window.line_end()))
        elif (yield from _enters_couch_dump(window)):
            yield from _elements(window)
            yield from _advance(window, _BETWEEN_ELEMENTS)
            yield from _see_next_bracket(window)
            window.skip(_COUCH_END)
        else:
            yield from _object(window)
            yield from _whole_lines(window)


def glued_objects(line: bytes) -> list[bytes]:
    """Split a line that consists of several JSON objects. Returns an empty list for any other line.

    `cat` makes such lines from files that lack a last newline.
    """
    objects: list[bytes] = []
    start = 0
    while line.startswith(b"{", start) and len(objects) < limits.PAGE_POSTS:
        if (length := _valid_length(line, start)) <= 0:
            break
        objects.append(line[start : start + length])
        gap = _BETWEEN_LINES.match(line, start + length)
        start = gap.end() if gap else start + length
    return objects if start == len(line) and len(objects) > 1 else []


def _whole_lines(window: Window) -> Iterator[Frame]:
    """The fast path: yield lines as records while each looks like one object. Skips lone blank lines."""
    if b"\n" not in window.skip(_BETWEEN_ELEMENTS):
        return
    while True:
        buffer, start, line = window.buffer, window.at, window.line
        while (end := buffer.find(b"\n", start)) >= 0:
            stop = end - 1 if buffer[end - 1] == _CR else end
            if buffer[start] == _OPEN and buffer[stop - 1] == _CLOSE and stop - start <= limits.RECORD_BYTES:
                yield line, buffer[start:stop]
            elif stop > start or not buffer.startswith(b"{", end + 1):
                break
            start, line = end + 1, line + 1
        window.at, window.line = start, line
        if end >= 0 or window.held > limits.MB or not (yield from window.extend()):
            return


def _advance(window: Window, gap: re.Pattern[bytes]) -> Waiting[bool]:
    """Move to the next thing in the text, if there is one, with enough of it in sight to tell what it is."""
    while True:
        window.skip(gap)
        yield from window.line_end(within=_LOOKAHEAD_BYTES)
        if not window.skip(gap):
            return window.held > 0


def _enters_couch_dump(window: Window) -> Waiting[bool]:
    yield from _see_next_bracket(window)
    return bool(window.skip(_COUCH_HEADER))


def _see_next_bracket(window: Window) -> Waiting[None]:
    while not window.match(_UP_TO_BRACKET) and (yield from window.extend()):
        pass


def _elements(window: Window) -> Iterator[Frame]:
    opened = window.line
    while (yield from _advance(window, _BETWEEN_ELEMENTS)):
        if window.skip(_ARRAY_END):
            return
        measure = _nested_length if window.buffer[window.at] in b"{[" else _scalar_length
        yield from _frame(window, (yield from measure(window)))
    if not window.failure:
        yield Fault(
            window.line, f"the array opened on line {opened} is cut off; what came before was read", True
        )


def _object(window: Window) -> Iterator[Frame]:
    """Frame an object outside any array. Rubbish after it spoils the whole line."""
    length = yield from _nested_length(window)
    yield from window.line_end(length, within=_LOOKAHEAD_BYTES)
    if length <= limits.RECORD_BYTES and not window.match(_AFTER_OBJECT, length):
        length = yield from window.line_end(length, within=limits.RECORD_BYTES - length)
    yield from _frame(window, length)


def _frame(window: Window, length: int) -> Iterator[Frame]:
    if length > limits.RECORD_BYTES:
        yield from window.refuse_line(TOO_LARGE, length)
    else:
        yield window.line, window.take(length).rstrip()


def _scalar_length(window: Window) -> Waiting[int]:
    while True:
        scalar = window.match(_SCALAR)
        length = len(scalar[0]) if scalar else 0
        if length < window.held - 1 or length > limits.RECORD_BYTES or not (yield from window.extend()):
            return length


def _nested_length(window: Window) -> Waiting[int]:
    """How far the object or array here reaches. The parser says so at once, if it is valid."""
    while (length := _valid_length(window.buffer, window.at)) == _UNFINISHED:
        if window.held > limits.RECORD_BYTES or not (yield from window.extend()):
            break
    return length if length > 0 else (yield from _damaged_length(window))


def _valid_length(buffer: bytes, start: int) -> int:
    """The length of the object or array at `start`, or else _UNFINISHED or _INVALID."""
    try:
        return len(_parse_any(memoryview(buffer)[start:]))
    except (msgspec.DecodeError, RecursionError) as error:
        if trailing := _TRAILING.search(str(error)):
            return len(buffer[start : start + int(trailing[1]) - 1].rstrip())
        return _UNFINISHED if "truncated" in str(error) else _INVALID


def _damaged_length(window: Window) -> Waiting[int]:
    """Follow the brackets to the one that closes the record, or else to a line that starts the next."""
    brackets, length = bytearray(), 0
    for _ in range(limits.VALUES):
        if not (token := window.match(_TOKEN, length)):
            if window.held > limits.RECORD_BYTES or not (yield from window.extend()):
                return min(window.held, limits.RECORD_BYTES + 1)
            continue
        length = token.end() - window.at
        if token["open"]:
            brackets += token["open"]
        elif token["new_line"]:
            if _starts_record(window.buffer, token.span("new_line"), in_array=brackets.endswith(b"[")):
                return token.start("new_line") - window.at
        elif len(token["close"]) >= len(brackets):
            return length - len(token["close"]) + len(brackets)
        else:
            del brackets[-len(token["close"]) :]
    return (yield from window.line_end(length))


def _starts_record(buffer: bytes, line_break: tuple[int, int], in_array: bool) -> bool:
    """Whether the line after a break cannot belong to the unfinished record before it."""
    start, end = line_break
    before, after = buffer[max(start - 8, 0) : start].rstrip()[-1:], buffer[end : end + 2]
    indented = buffer[end - 1] in b" \t"
    if after[:1] in b'"]},:':
        return False
    if in_array and before in b"[,":
        return not indented and after[0] == _OPEN and after[1:] not in b"\r\n"
    return not (indented and before == b":")
