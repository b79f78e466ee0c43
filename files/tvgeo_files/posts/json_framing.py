"""Finding the records in JSON text: lines, arrays, pretty-printed objects and CouchDB dumps.

The layout is judged record by record, so files may be concatenated, and a damaged record costs only itself.
Framing finds where a record ends. Whether it is any good is for the decoder to say.
"""

import re
from collections.abc import Iterator

import msgspec
import numpy as np
from msgspec import Raw

from tvgeo_files.buffer import Fault, Framed, TextBuffer, Waiting
from tvgeo_files.lines import Lines
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE

_OPEN, _CLOSE, _CR, _LF = b"{}\r\n"
_FIRST_REACH_BYTES, _MOST_REACH_BYTES = 1 << 14, 2 * limits.MB
_OBJECT_LINE = re.compile(rb"[\r\n]|\{(?![\r\n])")
"""What may begin a line of the fast path. It rules out most pretty-printed objects at once."""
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


def json_frames(buffer: TextBuffer) -> Iterator[Framed]:
    """Yield each record in the buffer's text with its line number, and any faults and pauses."""
    while (yield from _advance(buffer, _BETWEEN_LINES)):
        if buffer.skip(_ARRAY):
            yield from _elements(buffer)
        elif buffer.text[buffer.at] != _OPEN:
            yield from _frame(buffer, (yield from buffer.line_end()))
        elif (yield from _enters_couch_dump(buffer)):
            yield from _elements(buffer)
            yield from _advance(buffer, _BETWEEN_ELEMENTS)
            yield from _see_next_bracket(buffer)
            buffer.skip(_COUCH_END)
        else:
            yield from _object(buffer)
            yield from _whole_lines(buffer)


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


def _whole_lines(buffer: TextBuffer) -> Iterator[Framed]:
    """The fast path: yield lines as records while each looks like one object. Skips blank lines.

    It looks at ever more of the buffer, so that it wastes little on text that often fails the test.
    """
    if b"\n" not in buffer.skip(_BETWEEN_ELEMENTS):
        return
    reach = _FIRST_REACH_BYTES
    while not buffer.held or buffer.match(_OBJECT_LINE):
        text = np.frombuffer(buffer.text, np.uint8)
        ends = np.flatnonzero(text[buffer.at : buffer.at + reach] == _LF) + buffer.at
        starts, stops = np.append(buffer.at, ends + 1), ends - (text[ends - 1] == _CR)
        is_object = (text[starts[:-1]] == _OPEN) & (text[stops - 1] == _CLOSE)
        count = int(np.append(is_object | (stops <= starts[:-1]), False).argmin())
        if len(rows := is_object[:count].nonzero()[0]):
            spans = np.stack([starts[rows], stops[rows], rows + buffer.line], axis=1)
            yield Lines(buffer.text, spans, buffer.offset)
        has_seen_all = buffer.held <= reach
        buffer.at, buffer.line = int(starts[count]), buffer.line + count
        if count < len(ends) or (not count and reach >= _MOST_REACH_BYTES):
            return
        if has_seen_all and not (yield from buffer.extend()):
            return
        reach = min(4 * reach, _MOST_REACH_BYTES)


def _advance(buffer: TextBuffer, gap: re.Pattern[bytes]) -> Waiting[bool]:
    """Move to the next thing in the text, if there is one, with enough of it in sight to tell what it is."""
    while True:
        buffer.skip(gap)
        yield from buffer.line_end(within=_LOOKAHEAD_BYTES)
        if not buffer.skip(gap):
            return buffer.held > 0


def _enters_couch_dump(buffer: TextBuffer) -> Waiting[bool]:
    yield from _see_next_bracket(buffer)
    return bool(buffer.skip(_COUCH_HEADER))


def _see_next_bracket(buffer: TextBuffer) -> Waiting[None]:
    while not buffer.match(_UP_TO_BRACKET) and (yield from buffer.extend()):
        pass


def _elements(buffer: TextBuffer) -> Iterator[Framed]:
    opened = buffer.line
    while (yield from _advance(buffer, _BETWEEN_ELEMENTS)):
        if buffer.skip(_ARRAY_END):
            return
        measure = _nested_length if buffer.text[buffer.at] in b"{[" else _scalar_length
        yield from _frame(buffer, (yield from measure(buffer)))
    if not buffer.failure:
        yield Fault(
            buffer.line, f"the array opened on line {opened} is cut off; what came before was read", True
        )


def _object(buffer: TextBuffer) -> Iterator[Framed]:
    """Framed an object outside any array. Rubbish after it spoils the whole line."""
    length = yield from _nested_length(buffer)
    yield from buffer.line_end(length, within=_LOOKAHEAD_BYTES)
    if length <= limits.RECORD_BYTES and not buffer.match(_AFTER_OBJECT, length):
        length = yield from buffer.line_end(length, within=limits.RECORD_BYTES - length)
    yield from _frame(buffer, length)


def _frame(buffer: TextBuffer, length: int) -> Iterator[Framed]:
    if length > limits.RECORD_BYTES:
        yield from buffer.refuse_line(TOO_LARGE, length)
    else:
        yield buffer.line, buffer.take(length).rstrip()


def _scalar_length(buffer: TextBuffer) -> Waiting[int]:
    while True:
        scalar = buffer.match(_SCALAR)
        length = len(scalar[0]) if scalar else 0
        if length < buffer.held - 1 or length > limits.RECORD_BYTES or not (yield from buffer.extend()):
            return length


def _nested_length(buffer: TextBuffer) -> Waiting[int]:
    """How far the object or array here reaches. The parser says so at once, if it is valid."""
    while (length := _valid_length(buffer.text, buffer.at)) == _UNFINISHED:
        if buffer.held > limits.RECORD_BYTES or not (yield from buffer.extend()):
            break
    return length if length > 0 else (yield from _damaged_length(buffer))


def _valid_length(buffer: bytes, start: int) -> int:
    """The length of the object or array at `start`, or else _UNFINISHED or _INVALID."""
    try:
        return len(_parse_any(memoryview(buffer)[start:]))
    except (msgspec.DecodeError, RecursionError) as error:
        if trailing := _TRAILING.search(str(error)):
            return len(buffer[start : start + int(trailing[1]) - 1].rstrip())
        return _UNFINISHED if "truncated" in str(error) else _INVALID


def _damaged_length(buffer: TextBuffer) -> Waiting[int]:
    """Follow the brackets to the one that closes the record, or else to a line that starts the next."""
    brackets, length = bytearray(), 0
    for _ in range(limits.VALUES):
        if not (token := buffer.match(_TOKEN, length)):
            if buffer.held > limits.RECORD_BYTES or not (yield from buffer.extend()):
                return min(buffer.held, limits.RECORD_BYTES + 1)
            continue
        length = token.end() - buffer.at
        if token["open"]:
            brackets += token["open"]
        elif token["new_line"]:
            if _starts_record(buffer.text, token.span("new_line"), in_array=brackets.endswith(b"[")):
                return token.start("new_line") - buffer.at
        elif len(token["close"]) >= len(brackets):
            return length - len(token["close"]) + len(brackets)
        else:
            del brackets[-len(token["close"]) :]
    return (yield from buffer.line_end(length))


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
