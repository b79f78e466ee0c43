"""Tidies the text of a table of edges or homes: comments, runs of spaces and networkx's attributes.

Every line keeps its number.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from tvgeo_files.tables.layout import SPACES, Layout
from tvgeo_schemas import limits

_COMMENT = re.compile(rb"\n[#%](?:[ \t#%][^\n]*)?(?=\n)")
_ANY_COMMENT = re.compile(rb"\n[#%][^\n]*")
_NETWORKX = re.compile(rb"([ \t,;])\{(?:'[^\n]*)?\}(?=\n)")
_NETWORKX_WEIGHT = re.compile(rb"[{ ]'weight': (?:np\.\w+\()?([^,})]+)")


def whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield lines that end in a line feed alone, several at a time. One that is too long comes in parts.

    If the first has attributes as networkx writes them, such as `{'weight': 3}`, they become the weight.
    """
    rest, has_attributes = b"", None
    for chunk in chain(filter(None, chunks), [b""]):
        text = rest + (chunk or b"\n" * bool(rest))
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1 or len(text) * (len(text) > limits.MB)
        text, rest = text[:end], text[end:]
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
        if text and has_attributes is None:
            has_attributes = bool(_NETWORKX.search(text, 0, text.find(b"\n") + 1))
        if text:
            yield _NETWORKX.sub(_weight, text) if has_attributes else text


def _weight(attributes: re.Match[bytes]) -> bytes:
    found = _NETWORKX_WEIGHT.search(attributes[0])
    return attributes[1] + (found[1] if found else b"1")


def only_rows(layout: Layout, lines: bytes) -> bytes:
    """Blank out comments, and the header and byte-order mark of joined files."""
    text = b"\n" + lines
    if not text.isascii():
        text = text.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    if layout.header and layout.width > 1:
        text = text.replace(f"\n{layout.header}\n".encode(), b"\n\n")
    if layout.delimiter == SPACES:
        text = text.replace(b"\t", b" ")
        while b"  " in text:
            text = text.replace(b"  ", b" ")
        text = text.replace(b"\n ", b"\n").replace(b" \n", b"\n")
    if b"#" in text or b"%" in text:
        text = (_COMMENT if layout.header else _ANY_COMMENT).sub(b"\n", text)
    return text[1:]
