"""Finds what posts say, in the posts as they came. A `Post` has no text, so that no state can keep any."""

import re
from collections.abc import Mapping
from contextlib import suppress

import msgspec

from tvgeo_files.lines import Lines
from tvgeo_files.posts.batch import Part
from tvgeo_schemas.formats.by_name import records
from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints

_parse_object = msgspec.json.Decoder(dict[str, object]).decode
_SURROGATE = re.compile(rb"\\u[dD][89a-fA-F][0-9a-fA-F]{2}")


class _Said(msgspec.Struct, gc=False, rename={"hints": HINTS_KEY}):
    """Where the networks' own formats have the text. This is much quicker than a search by name."""

    text: str | None = None
    full_text: str | None = None
    content: str | None = None
    extended_tweet: "_Said | None" = None
    note_tweet: "_Said | None" = None
    note_post: "_Said | None" = None
    data: "_Said | None" = None
    commit: "_Said | None" = None
    record: "_Said | None" = None
    hints: Hints | None = None

    def longest(self) -> str | None:
        inner = self.extended_tweet or self.note_tweet or self.note_post or self.data or self.commit
        inner = inner or self.record
        return (inner and inner.longest()) or self.full_text or self.text or self.content


_parse_said = msgspec.json.Decoder(_Said).decode


def texts_of(part: Part) -> list[str]:
    """The text of each post, unchanged. It is empty for a post that has none."""
    if isinstance(part, Lines):
        return list(map(text_of, part.json()))
    from tvgeo_files.posts.rows.columns import python_values  # imports pyarrow, which JSON does not need

    names = part.cells.schema.names
    columns = ColumnPlan.of(names, part.hints or Hints()).roles.get("text", ())
    if not columns or HINTS_KEY in names or not set(columns) <= set(names):
        return list(map(text_of, part.json()))
    texts = [""] * len(part)
    for name in columns:
        values = zip(texts, python_values(part.cells, names.index(name)), strict=True)
        texts = [old or (new if type(new) is str else "") for old, new in values]
    return texts


def text_of(original: bytes) -> str:
    with suppress(msgspec.DecodeError, RecursionError):
        said = _parse_said(original)
        if not (said.hints and "text" in said.hints.columns) and (text := said.longest()):
            return text
    record = parsed(original)
    text = by_name(record, "text")[0] or ""
    return next((each for each in record.values() if type(each) is str and each.strip() == text), text)


def by_name(record: Mapping[str, object], *roles: str) -> list[str | None]:
    """What a record has in these roles, without the spaces around it."""
    with suppress(msgspec.ValidationError):  # of its hints
        return records.texts_of(
            inner if isinstance(inner := record.get("data"), dict) else record, None, *roles
        )
    return [None] * len(roles)


def parsed(original: bytes) -> dict[str, object]:
    """Parse a post even if it has half an emoji, or a number too large to hold."""
    for attempt in (original, None):
        with suppress(msgspec.DecodeError, RecursionError):
            return _parse_object(attempt or _SURROGATE.sub(rb"\\ufffd", original))
    return {}
