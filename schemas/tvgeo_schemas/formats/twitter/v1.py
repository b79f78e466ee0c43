"""Twitter API v1.1: tweets, and the notices that streams put between them.

`id_str` comes before `id`, which tools that hold numbers as doubles have often rounded.
"""

from typing import Literal

from msgspec import Struct

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, PlaceTag, ScrubGeo
from tvgeo_schemas.formats.fields import (
    GONE,
    Id,
    Junk,
    Point,
    Position,
    optional_id,
    place_tag,
    post,
    required_id,
    usable_id,
)
from tvgeo_schemas.formats.record import (
    Handles,
    Meaning,
    Members,
    NamedUser,
    Record,
    Remarked,
    Skipped,
    is_object,
    link_versions,
)
from tvgeo_schemas.formats.times import time_ms, twitter_time_ms

USER_NOTICES: dict[str, tuple[Literal["delete", "protect", "suspend"], bool]] = {
    "user_delete": ("delete", True),
    "user_undelete": ("delete", False),
    "user_protect": ("protect", True),
    "user_unprotect": ("protect", False),
    "user_suspend": ("suspend", True),
    "user_unsuspend": ("suspend", False),
}
"""The reason that each notice gives, and whether it hides the user. API v2 uses the same names."""


class _Mention(Struct, gc=False):
    id_str: Id | None = None
    id: object = None
    screen_name: str | None = None


class Entities(Struct, gc=False):
    """The `entities` of a tweet, of which only the mentioned users are read."""

    user_mentions: list[_Mention] | None = None

    def accounts(self) -> list[NamedUser]:
        return [(each.screen_name, optional_id(each.id_str or each.id)) for each in self.user_mentions or ()]


class _Extended(Struct, gc=False):
    entities: Entities | None = None


class _Link(Struct, gc=False):
    expanded_url: object = None


class _Links(Struct, gc=False):
    urls: list[_Link | str | None] | str | None = None


class UserEntities(Struct, gc=False):
    """The `entities` of a user, which say where the t.co address in their `url` leads."""

    url: _Links | Junk = None


def link_of(url: object, entities: UserEntities | Junk) -> object:
    """The link in a profile, expanded if the record allows. API v2 has the same keys."""
    if type(entities) is UserEntities and type(entities.url) is _Links and entities.url.urls:
        return getattr(entities.url.urls[0], "expanded_url", None) or url
    return url


class _User(Struct, gc=False):
    id_str: Id | None = None
    id: object = None
    screen_name: str | None = None
    location: str | None = None
    time_zone: object = None
    description: object = None
    url: object = None
    entities: UserEntities | Junk = None


class _Place(Struct, gc=False):
    full_name: object = None
    place_type: object = None
    country_code: object = None
    bounding_box: object = None

    def tag(self) -> PlaceTag | None:
        return place_tag(self.full_name, self.place_type, self.country_code, self.bounding_box)


class _Poster(Struct, gc=False):
    id_str: object = None
    id: object = None


class _Embedded(Struct, gc=False):
    """A retweeted or quoted tweet."""

    user: _Poster | Junk = None

    def author(self) -> str | None:
        return usable_id(self.user.id_str or self.user.id) if type(self.user) is _Poster else None


class _Subject(Struct, gc=False):
    """The post or user that a notice is about."""

    id_str: object = None
    id: object = None
    user_id_str: object = None
    user_id: object = None
    up_to_status_id_str: object = None
    up_to_status_id: object = None
    timestamp_ms: object = None

    def own_id(self) -> str:
        return required_id(self.id_str or self.id, "id_str")

    def user(self) -> str:
        return required_id(self.user_id_str or self.user_id, "user_id_str")


class _Delete(Struct, gc=False):
    status: _Subject | None = None


class _History(Struct, gc=False):
    edit_tweet_ids: list[object] | None = None


class Message(Record):
    """A tweet or a delete. They share a struct, since streams mix them and a line should be parsed once."""

    NAME = "Twitter API v1.1"

    created_at: object = None
    id: object = None
    id_str: Id | None = None
    in_reply_to_user_id: object = None
    in_reply_to_user_id_str: Id | None = None
    in_reply_to_screen_name: str | None = None
    user: _User | None = None
    geo: Point | None = None
    coordinates: Point | None = None
    place: _Place | Junk = None
    lang: object = None
    retweeted_status: _Embedded | None = None
    quoted_status: _Embedded | Junk = None
    extended_tweet: _Extended | None = None
    entities: Entities | None = None
    timestamp_ms: object = None
    delete: _Delete | None = None
    edit_history: _History | Junk = None
    tvgeo_table: None = None
    """Makes the parser refuse a table's row that resembles a tweet."""

    @staticmethod
    def recognises(members: Members) -> bool:
        lacks_author = "author_id" not in members and bytes(members.get("user", b"null")) == b"null"
        return (
            is_object(members, "user")
            or is_object(members, "delete")
            or (lacks_author and "id_str" in members)
        )

    def meaning(self, handles: Handles) -> Meaning:
        if (author := self.user) is None:
            return self._deletion()
        post_id = self.id_str or required_id(self.id, "id_str")
        user = author.id_str or required_id(author.id, "user.id_str")
        when = twitter_time_ms(self.created_at or self.timestamp_ms)
        mentions, position, place, shared = [], None, None, self.retweeted_status
        if shared is None:
            shared = self.quoted_status if type(self.quoted_status) is _Embedded else None
            mentions = self._mentions(handles)
            position = self._fix() if self.coordinates or self.geo else None
            place = self.place.tag() if type(self.place) is _Place else None
        made = post(
            post_id,
            user,
            when,
            author.location,
            mentions,
            position,
            shared.author() if shared else None,
            self.lang,
            author.time_zone,
            place,
            author.description,
            author.url and link_of(author.url, author.entities),
        )
        if type(self.edit_history) is not _History or self.retweeted_status is not None:
            return made
        versions = [each for each in map(usable_id, self.edit_history.edit_tweet_ids or ()) if each]
        return Remarked(made, link_versions(made, versions))

    def account(self) -> NamedUser:
        author = self.user or _User()
        return author.screen_name, optional_id(author.id_str or author.id)

    def _mentions(self, handles: Handles) -> list[str]:
        """Nearly every tweet gives each mention an `id_str`, and then there is nothing to look up."""
        mentions = (self.entities and self.entities.user_mentions) or []
        if self.extended_tweet and self.extended_tweet.entities:
            mentions = mentions + (self.extended_tweet.entities.user_mentions or [])
        if self.in_reply_to_user_id_str or self.in_reply_to_user_id or self.in_reply_to_screen_name:
            target = _Mention(
                self.in_reply_to_user_id_str, self.in_reply_to_user_id, self.in_reply_to_screen_name
            )
            mentions = [*mentions, target]
        users = []
        for mention in mentions:
            if not mention.id_str or mention.id_str == GONE:
                return handles.users(Entities(mentions).accounts(), [self.account()])
            users.append(mention.id_str)
        return users

    def _fix(self) -> Position | None:
        return (self.coordinates or Point()).lon_first() or (self.geo or Point()).lat_first()

    def _deletion(self) -> Meaning:
        if self.delete is None:
            raise InputError("`user` is missing")
        status = self.delete.status
        return (DeletePost(status.own_id(), status.user()),) if status else Skipped("other notice")


class UserNotice(Record):
    """A stream's notice about a user rather than one tweet, such as a suspension or a removal of fixes."""

    NAME = "Twitter API v1.1"

    scrub_geo: _Subject | None = None
    user_delete: _Subject | None = None
    user_undelete: _Subject | None = None
    user_protect: _Subject | None = None
    user_unprotect: _Subject | None = None
    user_suspend: _Subject | None = None
    user_unsuspend: _Subject | None = None
    timestamp_ms: object = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return any(is_object(members, key) for key in ("scrub_geo", *USER_NOTICES))

    def meaning(self, handles: Handles) -> Meaning:
        if scrub := self.scrub_geo:
            up_to = required_id(scrub.up_to_status_id_str or scrub.up_to_status_id, "up_to_status_id_str")
            return (ScrubGeo(scrub.user(), up_to),)
        return tuple(
            HideUser(subject.own_id(), reason, hidden, time_ms(subject.timestamp_ms or self.timestamp_ms))
            for name, (reason, hidden) in USER_NOTICES.items()
            if (subject := getattr(self, name))
        )
