"""What the user has settled about the input, and whether some names then head a table of posts."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import msgspec
from msgspec import Raw

from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints, describe_posts, letters, roles_among

TITLE_LINES = 20


@dataclass(frozen=True)
class Choices:
    """The options that say how to read posts."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The column for a role."""
    day_first: bool | None = None
    require_indexable: bool = False

    def among(self, names: Sequence[str]) -> dict[str, str]:
        """The chosen columns that a table or record has, as it spells them."""
        spelled = {letters(name): name for name in names} | {name: name for name in names}
        found = {}
        for role, name in self.columns.items():
            if not name or name.partition(".")[0] in names:
                found[role] = name
            elif own := spelled.get(name) or spelled.get(letters(name)):
                found[role] = own
        return found


def is_header(names: Sequence[str], choices: Choices) -> bool:
    roles = roles_among(names) | choices.among(names).keys()
    return describe_posts(roles) or {"core", "legacy"} <= set(names)


def with_choices(record: bytes, choices: Choices) -> bytes:
    """Mark a JSON record that has a key chosen with `--column`, to be read as a table's row is."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        members = msgspec.json.decode(record, type=dict[str, Raw])
        if HINTS_KEY not in members and any((columns := choices.among(list(members))).values()):
            hints = msgspec.json.encode({HINTS_KEY: Hints(columns, day_first=choices.day_first)})
            return b"%b,%b" % (record[:-1], hints[1:])
    return record
