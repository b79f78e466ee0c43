"""tvgeo's own record, for any other source: an `id`, a `user`, and whatever else is known."""

from typing import Annotated

from msgspec import Meta

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost
from tvgeo_schemas.formats.fields import fix, optional_id, post, required_id
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Record, is_array, is_object
from tvgeo_schemas.formats.times import time_ms

_Decimal = Annotated[str, Meta(pattern=r"^-?[0-9]+(\.[0-9]+)?\Z")]


class Minimal(Record):
    """A post, or its deletion, in tvgeo's own format. With `network`, ids get that name as a prefix."""

    NAME = "minimal"

    id: str | int
    user: str | int
    network: Annotated[str, Meta(pattern=r"^[\w.-]+\Z", max_length=32)] | None = None
    time: object = None
    mentions: list[str | int] | None = None
    lat: float | _Decimal | None = None
    lon: float | _Decimal | None = None
    profile: str | None = None
    bio: object = None
    link: object = None
    repost: bool | None = None
    shared_user: str | int | None = None
    lang: object = None
    time_zone: object = None
    deleted: bool | None = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return "user" in members and not is_object(members, "user")

    def meaning(self, handles: Handles) -> Meaning:
        post_id, user = self._qualified(self.id, "id"), self._qualified(self.user, "user")
        if self.deleted:
            return (DeletePost(post_id, user),)
        shared = optional_id(self.shared_user)
        shared = shared and self._qualified(shared, "shared_user")
        mentions, position = [], None
        if not self.repost:
            if (self.lat is None) != (self.lon is None):
                raise InputError("give both `lat` and `lon`, or neither")
            mentions = [self._qualified(mention, "mentions[]") for mention in self.mentions or ()]
            position = None if self.lat is None else fix(self.lat, self.lon)
        clues = self.lang, self.time_zone, None, self.bio, self.link
        return post(post_id, user, time_ms(self.time), self.profile, mentions, position, shared, *clues)

    def _qualified(self, given: str | int, field: str) -> str:
        bare = required_id(given, field)
        return required_id(f"{self.network}:{bare}", field) if self.network else bare


class Unmistakable(Minimal):
    """A minimal record that is recognised before all other formats, by its `time` or `mentions`.

    It may therefore carry a key of another format, such as `author_id`, without being taken for that format.
    """

    @staticmethod
    def recognises(members: Members) -> bool:
        names_user = "user" in members and bytes(members["user"])[:1] not in b"{n"  # no object, nor null
        is_status = is_object(members, "account")  # Mastodon has `mentions` too
        return names_user and ("time" in members or (is_array(members, "mentions") and not is_status))
