"""Twitter API v2: flattened tweets, stream lines and compliance events. Pages are in `v2_pages`."""

from msgspec import Struct
from msgspec.structs import replace

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, LinkVersions, Notice, PlaceTag, Post, ScrubGeo
from tvgeo_schemas.formats.fields import (
    Junk,
    Point,
    optional_id,
    place_tag,
    post,
    required_id,
    usable_id,
    with_bio,
)
from tvgeo_schemas.formats.record import (
    Handles,
    Meaning,
    Members,
    NamedUser,
    Present,
    Record,
    Remarked,
    Skipped,
    is_object,
    link_versions,
)
from tvgeo_schemas.formats.times import time_ms
from tvgeo_schemas.formats.twitter.v1 import USER_NOTICES, UserEntities, link_of


class _User(Struct, gc=False):
    id: object = None
    username: str | None = None
    location: str | None = None
    description: object = None
    url: object = None
    entities: UserEntities | Junk = None

    def account(self) -> NamedUser:
        return self.username, optional_id(self.id)


class _Entities(Struct, gc=False):
    mentions: list[_User] | None = None


class _LongText(Struct, gc=False):
    entities: _Entities | None = None


class _Reference(Struct, gc=False):
    type: str = ""
    id: object = None
    author_id: object = None


class _Geo(Struct, gc=False):
    """A tweet's `geo`, or an entry of `includes.places`. Flattening copies the second into the first."""

    coordinates: Point | None = None
    id: object = None
    place_id: object = None
    full_name: object = None
    place_type: object = None
    country_code: object = None
    geo: object = None

    def tag(self, included: "list[_Geo] | None") -> PlaceTag | None:
        place = next((each for each in included or () if each.id and each.id == self.place_id), self)
        return place_tag(place.full_name, place.place_type, place.country_code, place.geo)


class _Includes(Struct, gc=False):
    users: list[_User] = []
    tweets: list[_Reference] | None = None
    posts: list[_Reference] | None = None
    places: list[_Geo] | None = None


class Tweet(Record):
    """A tweet with its `author` inside it, as `twarc2 flatten` writes it."""

    NAME = "Twitter API v2"

    id: object = None
    author_id: object = None
    author: _User | None = None
    created_at: object = None
    entities: _Entities | None = None
    note_tweet: _LongText | None = None
    note_post: _LongText | None = None
    in_reply_to_user_id: object = None
    in_reply_to_user: _User | None = None
    referenced_tweets: list[_Reference] | None = None
    referenced_posts: list[_Reference] | None = None
    edit_history_tweet_ids: object = None
    edit_history_post_ids: object = None
    geo: _Geo | None = None
    lang: object = None
    includes: _Includes | None = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return "author_id" in members or ("id" in members and "text" in members and "user" not in members)

    def meaning(self, handles: Handles) -> Meaning:
        return self.post(handles, self.includes)

    def account(self) -> NamedUser:
        return self.writer(self.includes).account()

    def post(self, handles: Handles, includes: _Includes | None) -> Post | Remarked:
        """The post and, if it is an edit, the notices that take back its earlier versions."""
        author = self.writer(includes)
        made = self._version(author, handles, includes)
        with_bio(made, author.description, link_of(author.url, author.entities))
        versions = _ids(self.edit_history_tweet_ids or self.edit_history_post_ids)
        return Remarked(made, link_versions(made, versions)) if len(versions) > 1 else made

    def _references(self) -> list[_Reference]:
        return self.referenced_tweets or self.referenced_posts or []

    def _version(self, author: _User, handles: Handles, includes: _Includes | None) -> Post:
        post_id, user = required_id(self.id, "id"), required_id(author.id, "author_id")
        when = time_ms(self.created_at)
        if any(reference.type == "retweeted" for reference in self._references()):
            shared = self._shared("retweeted", includes)
            return post(post_id, user, when, author.location, (), None, shared, self.lang)
        known = [author, self.in_reply_to_user, *(includes.users if includes else ())]
        mentions = handles.users(self._mentioned(), (each.account() for each in known if each))
        point = self.geo.coordinates if self.geo else None
        position, quoted = point.lon_first() if point else None, self._shared("quoted", includes)
        place = self.geo.tag(includes.places if includes else None) if self.geo else None
        return post(post_id, user, when, author.location, mentions, position, quoted, self.lang, place=place)

    def writer(self, includes: _Includes | None) -> _User:
        """The author, with as much of a profile as the record has."""
        if self.author and self.author.id:
            return self.author
        if not (user := optional_id(self.author_id)):
            raise InputError("`author_id` is missing; collect tweets with expansions=author_id")
        included = (each for each in (includes.users if includes else ()) if optional_id(each.id) == user)
        return replace(self.author or next(included, _User()), id=user)

    def _shared(self, kind: str, includes: _Includes | None) -> str | None:
        """The author of the tweet that this one refers to in that way, if the record was expanded with it."""
        for reference in self._references():
            if reference.type == kind:
                copies = [reference, *((includes and (includes.tweets or includes.posts)) or ())]
                known = (each.author_id for each in copies if each.id == reference.id and each.author_id)
                return usable_id(next(known, None))
        return None

    def _mentioned(self) -> list[NamedUser]:
        note = self.note_tweet or self.note_post
        entities = self.entities, note.entities if note else None
        accounts = [user.account() for each in entities if each for user in each.mentions or ()]
        if reply_to := optional_id(self.in_reply_to_user_id):
            accounts.append((None, reply_to))
        return accounts


def _ids(listed: object) -> list[str]:
    return [each for each in map(usable_id, listed) if each] if isinstance(listed, list) else []


class _Edit(Struct, gc=False):
    edit_tweet_ids: object = None


class _Subject(Struct, gc=False):
    id: object = None
    author_id: object = None


class _Compliance(Struct, gc=False):
    tweet: _Subject | None = None
    post: _Subject | None = None
    user: _Subject | None = None
    up_to_tweet_id: object = None
    event_at: object = None

    def user_id(self) -> str:
        return required_id(self.user and self.user.id, "user.id")


class _Data(Tweet):
    """A stream's `data`: a tweet, or one compliance event."""

    delete: _Compliance | None = None
    scrub_geo: _Compliance | None = None
    user_delete: _Compliance | None = None
    user_undelete: _Compliance | None = None
    user_protect: _Compliance | None = None
    user_unprotect: _Compliance | None = None
    user_suspend: _Compliance | None = None
    user_unsuspend: _Compliance | None = None

    drop: Present | None = None
    undrop: Present | None = None
    tweet_edit: _Edit | None = None
    user_withheld: Present | None = None
    user_profile_modification: Present | None = None
    withheld: Present | None = None

    def notices(self) -> tuple[Notice, ...]:
        if self.tweet_edit and len(versions := _ids(self.tweet_edit.edit_tweet_ids)) > 1:
            return (LinkVersions(tuple(versions[: limits.VERSIONS])),)
        if self.delete:
            tweet = self.delete.tweet or self.delete.post or _Subject()
            post_id, user = required_id(tweet.id, "tweet.id"), required_id(tweet.author_id, "tweet.author_id")
            return (DeletePost(post_id, user),)
        if scrub := self.scrub_geo:
            return (ScrubGeo(scrub.user_id(), required_id(scrub.up_to_tweet_id, "up_to_tweet_id")),)
        for name, (reason, hidden) in USER_NOTICES.items():
            if event := getattr(self, name):
                return (HideUser(event.user_id(), reason, hidden, time_ms(event.event_at)),)
        return ()

    def is_other_notice(self) -> bool:
        about_users = self.user_withheld or self.user_profile_modification
        return self.id is None and any((self.drop, self.undrop, self.tweet_edit, self.withheld, about_users))


class StreamLine(Record):
    """One tweet or compliance event in `data`, with the users it names in `includes`."""

    NAME = "Twitter API v2"

    data: _Data
    includes: _Includes | None = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_object(members, "data")

    def meaning(self, handles: Handles) -> Meaning:
        if notices := self.data.notices():
            return notices
        if self.data.is_other_notice():
            return Skipped("other notice")
        return self.data.post(handles, self.includes)

    def account(self) -> NamedUser:
        return self.data.writer(self.includes).account()
