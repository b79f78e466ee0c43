"""`Record`, the base class of every format, and the types that its methods take and return."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import ClassVar

from msgspec import Raw, Struct

from tvgeo_schemas import limits
from tvgeo_schemas.events import Notice, Post
from tvgeo_schemas.formats.fields import too_many_mentions


class Skipped(Struct, frozen=True):
    """A valid record that holds no event, and the reason to count it under."""

    reason: str


class Parts(Struct, frozen=True):
    """The records inside a page or a wrapper."""

    records: list[bytes]


Meaning = Post | tuple[Notice, ...] | Skipped | Parts
Members = Mapping[str, Raw]
"""A record's top-level keys, with their values unparsed."""

NamedUser = tuple[str | None, str | None]
"""A Twitter handle and its user id, as far as a record gives them."""


class Handles:
    """Finds the users that are mentioned by handle alone, and counts those it cannot find."""

    def __init__(self, author_named: Callable[[str], str | None]) -> None:
        self._author_named = author_named
        self.unresolved = 0
        self.unknown: list[str] = []
        """The handles among those, as `Post.handles` spells them."""

    def users(self, mentioned: Collection[NamedUser], known: Iterable[NamedUser] = ()) -> list[str]:
        """Return the ids of the mentioned accounts, leaving out those that cannot be identified.

        An id comes from the mention itself, else from the accounts `known` to the record, else from
        `author_named`.
        """
        wanted = {handle.lower() for handle, user in mentioned if handle and not user}
        found = self._find(wanted, (*known, *mentioned)) if wanted else {}
        users = (user or found.get((handle or "").lower()) for handle, user in mentioned)
        return list(filter(None, users))

    def _find(self, wanted: set[str], known: Iterable[NamedUser]) -> dict[str, str | None]:
        if len(wanted) > limits.MENTIONS:
            raise too_many_mentions(len(wanted))
        own = {handle.lower(): user for handle, user in known if handle and user}
        found = {handle: own.get(handle) or self._author_named(handle) for handle in wanted}
        unknown = sorted(handle for handle, user in found.items() if user is None)
        self.unresolved += len(unknown)
        self.unknown = [f"@{handle}" for handle in unknown if len(handle) < limits.ID_CHARACTERS]
        return found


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

    def meaning(self, handles: Handles) -> Meaning:
        """Return the record's post, notices or inner records, or a reason to skip it.

        Raises InputError if the record cannot be used.
        """
        raise NotImplementedError

    def account(self) -> NamedUser:
        """Return the handle and id of a tweet's author, whom other posts may mention by handle."""
        return None, None


class Present(Struct, gc=False):
    """An object whose content does not matter."""


def is_object(members: Members, key: str) -> bool:
    return key in members and memoryview(members[key])[0] == ord("{")


def is_array(members: Members, key: str) -> bool:
    return key in members and memoryview(members[key])[0] == ord("[")
