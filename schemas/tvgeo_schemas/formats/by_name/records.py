"""Reads records by the names of their keys. Those of one shape are read together, as a table."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Self

import msgspec

from tvgeo_schemas.columns import Posts
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Post
from tvgeo_schemas.formats import mastodon
from tvgeo_schemas.formats.by_name.cells import cleaned, unwrapped
from tvgeo_schemas.formats.by_name.links import mentioned_in
from tvgeo_schemas.formats.by_name.literals import MAY_BE_NESTED, nested
from tvgeo_schemas.formats.by_name.plan import ColumnPlan, flattened
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints, describe_posts, roles_among
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Record, Remarked, Skipped

if TYPE_CHECKING:
    from tvgeo_schemas.formats.by_name.table import Cells

_TWARC_COLUMNS = frozenset(
    {"author.id", "author.username", "author.location", "entities.mentions", "referenced_tweets.retweeted.id"}
    | {"geo.coordinates.coordinates", "geo.full_name", "in_reply_to_username", "retweeted_user_id"}
    | {"quoted_user_id", "quoted_username", "geo.place_type", "geo.country_code", "geo.geo.bbox"}
)
_CONSENT_COLUMNS = frozenset({"account_noindex", "account_note", "account_indexable"})
"""A Mastodon account's, where a status was flattened with underscores."""
_OBJECT = re.compile(MAY_BE_NESTED)
_NO_POST, _NO_HINTS = Post("", ""), Hints()


@dataclass
class RowPosts:
    """What some rows mean."""

    batch: Posts
    """A post for each row. That of a row among the `others` counts only if its meaning has one."""
    others: dict[int, Meaning | InputError] = field(default_factory=dict)
    """The rows that are more than a post, or none, or cannot be read."""
    columns: set[tuple[str, str]] = field(default_factory=set)
    """The role and name of each column that was used."""
    warnings: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, posts: list[Post], others: dict[int, Meaning | InputError]) -> Self:
        """A post in the meaning of a row takes that row's place among the `posts`."""
        for row, meaning in others.items():
            if isinstance(post := meaning.post if isinstance(meaning, Remarked) else meaning, Post):
                posts[row] = post
        (read := cls(Posts.of(posts), others)).posts = posts
        return read

    @cached_property
    def posts(self) -> list[Post]:
        """The `batch`, one by one."""
        return list(self.batch)

    def failed(self) -> list[int]:
        return sorted(row for row, other in self.others.items() if isinstance(other, InputError))


class NamedRecord(Record):
    """A table's row, or any other object whose keys say who posted what."""

    NAME = "table"

    content: dict[str, object] = msgspec.field(default_factory=dict)
    together: tuple[RowPosts, int] | None = None
    """If it has been read with other records: what they all mean, and its number among them."""

    @staticmethod
    def recognises(members: Members) -> bool:
        roles = roles_among(members) | ({"user"} if "core" in members else set())
        return describe_posts(roles | ({"text"} if "legacy" in members else set())) and len(roles) > 1

    @staticmethod
    def is_marked(members: Members) -> bool:
        """Whether the record is known to come from a table, whatever else it resembles."""
        return HINTS_KEY in members or not _TWARC_COLUMNS.isdisjoint(members)

    @classmethod
    def parse(cls, record: bytes) -> "NamedRecord":
        content = _parse_object(record)
        return cls(content=content, geotag=msgspec.Raw(b"null" if "geotag" in content else b""))

    def meaning(self, handles: Handles) -> Meaning:
        read, row = self.together or (posts_in_records([self.content], None, handles), 0)
        if isinstance(meaning := read.others.get(row), InputError):
            raise meaning
        if handles.is_scan:
            return Skipped("scanned")
        meaning = read.posts[row] if meaning is None else meaning
        remarked = Remarked(meaning) if isinstance(meaning, Post) else meaning
        if not isinstance(remarked, Remarked):
            return remarked
        handles.unknown = list(remarked.post.handles if isinstance(remarked.post, Post) else ())
        handles.unresolved = len(handles.unknown)
        return Remarked(remarked.post, remarked.notices, remarked.opted_out, read.columns, (*read.warnings,))


_parse_object = msgspec.json.Decoder(dict[str, object]).decode


def needs_records(names: Collection[str]) -> bool:
    """Whether a table's rows are Mastodon's statuses, or bring hints of their own."""
    return not {"account.acct", "account_acct", HINTS_KEY}.isdisjoint(names)


def holds_statuses(paths: Collection[str]) -> bool:
    """Whether rows with these paths are put together again as Mastodon's statuses, and so need no plan."""
    return "account.acct" in paths or ("account_acct" in paths and not _CONSENT_COLUMNS.isdisjoint(paths))


def cells_in(records: Sequence[Mapping[str, object]], hints: Hints) -> "Cells":
    """Some records, as one table."""
    return _table([flattened(record, hints) for record in records], hints)


def _table(rows: Sequence[Mapping[str, object]], hints: Hints) -> "Cells":
    from tvgeo_schemas.formats.by_name.table import Cells, Column  # imports pyarrow, as few formats need to

    paths = dict.fromkeys(chain.from_iterable(rows))
    columns = {path: Column([row.get(path) for row in rows]) for path in paths}
    return Cells(ColumnPlan.of(columns, hints), columns, len(rows))


def posts_in_records(
    records: Sequence[Mapping[str, object]], hints: Hints | None, handles: Handles
) -> RowPosts:
    """Read records that may hold objects, and so differ in their keys. Without `hints`, each has its own."""
    from tvgeo_schemas.formats.by_name.posts import posts_in

    others: dict[int, Meaning | InputError] = {}
    shapes: dict[object, tuple[Hints, dict[int, dict[str, object]]]] = {}
    for row, record in enumerate(records):
        try:
            if status := _mastodon_status(record):
                others[row] = status.meaning(handles)
                continue
            given = None if hints else record.get(HINTS_KEY)
            own = msgspec.convert(given, Hints) if given else hints or _NO_HINTS
            values = flattened(record, own)
            shapes.setdefault((frozenset(values), repr(given)), (own, {}))[1][row] = values
        except (InputError, msgspec.ValidationError) as error:
            others[row] = InputError(str(error))
    parts = [(list(rows), posts_in(_table([*rows.values()], own), handles)) for own, rows in shapes.values()]
    if len(parts) == 1 and not others:
        return parts[0][1]
    posts = [_NO_POST] * len(records)
    for numbers, part in parts:
        for row, post in zip(numbers, part.posts, strict=False):
            posts[row] = post
        others |= {numbers[row]: other for row, other in part.others.items()}
    read = RowPosts.of(posts, others)
    read.columns.update(*(part.columns for _, part in parts))
    read.warnings.update(*(part.warnings for _, part in parts))
    return read


def texts_of(record: Mapping[str, object], hints: Hints | None, *roles: str) -> list[str | None]:
    """What a record has in each of these roles, if that is text. Without `hints`, the record's own apply."""
    with suppress(msgspec.ValidationError):
        hints = hints or msgspec.convert(record.get(HINTS_KEY) or {}, Hints)
    cells = flattened(record, hints := hints or _NO_HINTS)
    cells |= {name: unwrapped(cells.get(name)) for name in hints.wrapped}
    names = ColumnPlan.of(cells, hints).roles
    given = (map(cells.get, names.get(role, ())) for role in roles)
    return [next((each for each in values if type(each) is str), None) for values in given]


def _mastodon_status(content: Mapping[str, object]) -> mastodon.Status | None:
    """Put a status that pandas has flattened together again, so that its ids and consent are read alike."""
    if "account_acct" in content and not _CONSENT_COLUMNS.isdisjoint(content):
        content = {re.sub("^account_", "account.", name): value for name, value in content.items()}
    account = str(content.get("account", "")).lstrip()
    if "account.acct" not in content and not ("acct" in account and _OBJECT.match(account)):
        return None
    status: dict[str, object] = {}
    for name, value in content.items():
        *parents, key = name.split(".")
        if (value := cleaned(value)) is not None and key not in ("id", "in_reply_to_account_id", "geotag"):
            holder = status
            for parent in parents:
                holder = inner if isinstance(inner := holder.setdefault(parent, {}), dict) else {}
            is_nested = key in ("account", "mentions", "reblog", "fields", "quote")
            holder[key] = nested(value) if is_nested else value
    if not isinstance(status.get("mentions"), list):
        status["mentions"] = [{"acct": each} for each in mentioned_in(str(status.get("content")))]
    try:
        return msgspec.convert(status, mastodon.Status, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"not a whole Mastodon status: {error}") from None
