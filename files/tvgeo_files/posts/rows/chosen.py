"""Applies `--column` to JSON records, as it applies to the rows of a table."""

from contextlib import suppress

import msgspec
from msgspec import Raw

from tvgeo_files.posts.rows.table import Choices
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints


def with_choices(record: bytes, choices: Choices) -> bytes:
    """Mark a JSON record that has a key chosen with `--column`, to be read as a table's row is."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        members = msgspec.json.decode(record, type=dict[str, Raw])
        if HINTS_KEY not in members and any((columns := choices.among(list(members))).values()):
            hints = msgspec.json.encode({HINTS_KEY: Hints(columns, day_first=choices.day_first)})
            return b"%b,%b" % (record[:-1], hints[1:])
    return record
