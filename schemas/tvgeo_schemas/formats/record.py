"""`Record`, the base class of every format, and the types that its methods take and return."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import msgspec
from msgspec import Raw, Struct

from tvgeo_schemas import limits
from tvgeo_schemas.events import DeletePost, Notice, Post
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.fields import too_many_mentions


class Skipped(Struct, frozen=True):
    """A valid record that holds no event, and the reason to count it under."""

    reason: str


class Parts(Struct, frozen=True):
    """The records inside a page or a wrapper."""

    records: list[bytes]


class Remarked(Struct, frozen=True):
    """A post, with the notices that it implies and what the summary should say about it."""

    post: Post | Skipped | None
    """None if the record is only a notice."""
    notices: tuple[Notice, ...] = ()
    opted_out: str | None = None
    """The author, if they have asked not to be located."""
    columns: Collection[tuple[str, str]] = ()
    """The role and name of each column that was used."""
    warnings: tuple[str, ...] = ()


def link_versions(made: Post, versions: Sequence[str]) -> tuple[DeletePost, ...]:
    """Give a tweet its other versions as aliases, and return the notices that take back the earlier ones."""
    if not 1 < len(versions) <= limits.VERSIONS or made.id not in versions:
        return ()
    made.aliases = tuple(version for version in versions if version != made.id)
    earlier = versions[: versions.index(made.id)]
    return tuple(DeletePost(version, made.user, is_replaced=True) for version in earlier)


Meaning = Post | Remarked | tuple[Notice, ...] | Skipped | Parts
Members = Mapping[str, Raw]
"""A record's top-level keys, with their values unparsed."""

NamedUser = tuple[str | None, str | None]
"""A Twitter handle and its user id, as far as a record gives them."""


class Handles:
    """Finds the users that are mentioned by handle alone, and counts those it cannot find.

    It also brings each format the rest of the input, as `context`, and the study's rule of consent.
    """

    def __init__(self, context: Context, require_indexable: bool = False, is_scan: bool = False) -> None:
        self.context = context
        self.require_indexable = require_indexable
        self.is_scan = is_scan
        """Only what records offer to the context is wanted, so a format may stop once it has told that."""
        self.unresolved = 0
        self.unknown: list[str] = []
        """The handles among those, as `Post.handles` spells them."""

    def users(self, mentioned: Collection[NamedUser], known: Iterable[NamedUser] = ()) -> list[str]:
        """Return the ids of the mentioned accounts, leaving out those that cannot be identified.

        An id comes from the mention itself, else from the accounts `known` to the record, else from
        the other authors in the input.
        """
        if len(mentioned) > limits.MENTIONS:
            wanted = {handle.lower() for handle, user in mentioned if handle and not user}
            if len(wanted) > limits.MENTIONS:
                raise too_many_mentions(len(wanted))
        found: list[str] = []
        unknown, own = set(), None
        for handle, user in mentioned:
            if handle and not user:
                own = own or {name.lower(): each for name, each in (*known, *mentioned) if name and each}
                if not (user := own.get(handle := handle.lower()) or self._author_named(handle)):
                    unknown.add(handle)
            if user:
                found.append(user)
        if unknown:
            self.unresolved += len(unknown)
            self.unknown = [f"@{handle}" for handle in sorted(unknown) if len(handle) < limits.ID_CHARACTERS]
        return found

    def _author_named(self, handle: str) -> str | None:
        users = self.context.find("handle", handle)
        return users[0] if len(users) == 1 else None


class Record(Struct, kw_only=True, gc=False):
    """Base class of the formats.

    A subclass declares only the fields that matter, so the parser steps over the others without building
    them.
    """

    NAME: ClassVar[str]

    geotag: Raw = Raw()

    @staticmethod
    def recognises(members: Members) -> bool:
        """Whether a record with these members is meant to be in this format."""
        raise NotImplementedError

    @classmethod
    def parse(cls, record: bytes) -> Self:
        parsed: Self = _parser(cls).decode(record)
        return parsed

    def meaning(self, handles: Handles) -> Meaning:
        """Return the record's post, notices or inner records, or a reason to skip it.

        Raises InputError if the record cannot be used.
        """
        raise NotImplementedError

    def account(self) -> NamedUser:
        """Return the handle and id of a tweet's author, whom other posts may mention by handle."""
        return None, None


@cache
def _parser(kind: type[Record]) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(kind)


class Present(Struct, gc=False):
    """An object whose content does not matter."""


def is_object(members: Members, key: str) -> bool:
    return key in members and memoryview(members[key])[0] == ord("{")


def is_array(members: Members, key: str) -> bool:
    return key in members and memoryview(members[key])[0] == ord("[")
