"""The events of X's Activity API, and the deletes of the Account Activity API that came before it."""

from msgspec import Raw, Struct, json

from tvgeo_schemas.events import DeletePost, Notice, Withdraw
from tvgeo_schemas.formats.fields import optional_id, required_id
from tvgeo_schemas.formats.record import (
    Handles,
    Meaning,
    Members,
    Parts,
    Record,
    Skipped,
    is_array,
    is_object,
)


class _Deleted(Struct, gc=False):
    id: object = None
    author_id: object = None
    user_id: object = None

    def notice(self) -> Notice:
        post_id, user = required_id(self.id, "id"), optional_id(self.author_id or self.user_id)
        return DeletePost(post_id, user) if user else Withdraw(post_id)


class Event(Record):
    """One event. Only its type tells a delete from a post, since both payloads have an id and an author."""

    NAME = "X Activity API"

    event_type: str
    payload: Raw

    @staticmethod
    def recognises(members: Members) -> bool:
        if "event_type" not in members or not is_object(members, "payload"):
            return False
        return "event_uuid" in members or bytes(members["event_type"]) == b'"post.delete"'

    def meaning(self, handles: Handles) -> Meaning:
        if self.event_type == "post.delete":
            return (json.decode(self.payload, type=_Deleted).notice(),)
        is_about_a_post = self.event_type.startswith("post.") and self.event_type.endswith(".create")
        return Parts([bytes(self.payload)]) if is_about_a_post else Skipped("other notice")


class _Deletion(Struct, gc=False):
    status: _Deleted


class AccountDeletes(Record):
    """The tweets that one account has deleted, and any new ones that come with them."""

    NAME = "X Account Activity API"

    tweet_delete_events: list[_Deletion]
    tweet_create_events: list[Raw] | None = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_array(members, "tweet_delete_events") and b"{" in bytes(members["tweet_delete_events"])

    def meaning(self, handles: Handles) -> Meaning:
        if self.tweet_create_events:
            deletes = json.encode({"tweet_delete_events": self.tweet_delete_events})
            return Parts([*map(bytes, self.tweet_create_events), deletes])
        return tuple(each.status.notice() for each in self.tweet_delete_events)
