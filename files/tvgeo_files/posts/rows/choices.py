"""What the user has settled about the input, and whether some names then head a table of posts."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import chain
from typing import TYPE_CHECKING

import msgspec
from msgspec import Raw

from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints, describe_posts, letters, roles_among
from tvgeo_schemas.formats.by_value.column import kind_of, spread
from tvgeo_schemas.formats.by_value.decision import Decision, Identity, decide
from tvgeo_schemas.formats.by_value.draft import Geography, Sample

if TYPE_CHECKING:
    from tvgeo_files.posts.rows.users import Users

TITLE_LINES = 20
_NO_NAME = re.compile(r"^\d{5,}$|(^| )@\w+:? |://")
_NO_NAMES = ("time", "post link", "link", "did", "decimal")


@dataclass
class Memory:
    """What is known of the tables that a run reads, and of those that its state has had before."""

    identities: dict[str, Identity] = field(default_factory=dict)
    """By a digest of the header."""
    examples: dict[str, str] = field(default_factory=dict)
    """A value of each column."""
    decisions: dict[int, Decision] = field(default_factory=dict)
    """By a glimpse of the sample, as the files of a run may be read several times."""
    on_change: Callable[[], object] = dict
    """Called when `identities` has changed, before any post of that table is given out."""


@dataclass(frozen=True)
class Choices:
    """The options that say how to read posts, and what else a plan may draw on."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The column for a role."""
    day_first: bool | None = None
    require_indexable: bool = False
    geography: Geography | None = None
    memory: Memory | None = None
    users: "Users | None" = None
    """Those who were saved apart from their posts, if the input has more than one table."""

    def __reduce__(self) -> tuple[object, ...]:
        """Another process plans nothing, and so gets only the options."""
        return Choices, (self.columns, self.day_first, self.require_indexable)

    def decide(self, header: Sequence[str], sample: Sample) -> Decision:
        """Plan a table or a file of records. One with a header that was seen before gets the same ids."""
        memory, key = self.memory or Memory(), _key(header)
        glimpse = hash((key, *(repr(spread(values, 8)) + str(len(values)) for values in sample.values())))
        if glimpse in memory.decisions:
            return memory.decisions[glimpse]
        chosen = Hints(self.among([*header, *sample]), day_first=self.day_first)
        decision = decide(sample, chosen, self.geography, before := memory.identities.get(key))
        memory.decisions[glimpse] = decision._replace(examples={})
        memory.examples = decision.examples | memory.examples
        if decision.identity != before and not decision.holds_users and any(sample.values()):
            memory.identities[key] = decision.identity
            memory.on_change()
        return decision

    def wanted(self, header: Sequence[str]) -> set[str]:
        """The columns that were chosen, or that ids have depended on before."""
        before = (self.memory or Memory()).identities.get(_key(header), Identity({}))
        return {*self.among(header).values(), *chain(*before.roles.values())}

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


def _key(header: Sequence[str]) -> str:
    return blake2b(repr(sorted(header)).encode(), digest_size=12).hexdigest()


def is_header(names: Sequence[str], choices: Choices) -> bool:
    roles = roles_among(names) | choices.among(names).keys()
    return describe_posts(roles) or {"core", "legacy"} <= set(names)


def header_among(rows: Sequence[Sequence[str]]) -> tuple[int, Sequence[str]] | None:
    """For a table with no known names: how many of its first rows are not data, and its columns' names.

    A title fills fewer cells than the header. A first row with a time, an id or a mention is no header.
    """
    sizes = [sum(map(bool, map(str.strip, row))) for row in rows]
    if not rows or max(sizes) < 2:
        return None
    usual = max(sorted(sizes)[len(sizes) // 2], 2)
    at = next(at for at, size in enumerate(sizes) if size >= 2 and size > 0.6 * usual)
    cells = [each.strip() for each in rows[at]]
    if any(kind_of(each) in _NO_NAMES or _NO_NAME.search(each) for each in cells):
        return at, [f"column {number}" for number in range(1, len(cells) + 1)]
    return at + 1, rows[at]


def with_members(record: bytes, members: Mapping[str, object]) -> bytes:
    """Add to a JSON object, and change none of its bytes."""
    return b"%b,%b" % (record[:-1], msgspec.json.encode(members)[1:]) if members else record


def with_choices(record: bytes, choices: Choices) -> bytes:
    """Mark a JSON record that has a key chosen with `--column`, to be read as a table's row is."""
    with suppress(ValueError, msgspec.DecodeError, RecursionError):
        members = msgspec.json.decode(record, type=dict[str, Raw])
        if HINTS_KEY not in members and any((columns := choices.among(list(members))).values()):
            return with_members(record, {HINTS_KEY: Hints(columns, day_first=choices.day_first)})
    return record
