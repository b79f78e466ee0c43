"""The events that every input format is decoded into: posts, and notices about posts and users.

Ids are strings. Those from networks other than Twitter carry their network, so they never collide.
"""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

from tvgeo_schemas import limits

DAY_MS = 86_400_000

_Id = Annotated[str, Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
_Count = Annotated[int, Meta(ge=0, le=1 << 62)]
Revision = tuple[_Count, _Count]
"""Orders what happens under one post id: the author's server's count, or 0, and a time in microseconds."""
Reason = Literal["delete", "protect", "suspend", "scrub_geo"]
"""Why a post or a user is withdrawn."""
OptOut = Literal["noindex", "nobot", "not_indexable", "no_unauthenticated"]
"""The ways in which a Mastodon or Bluesky account withholds its consent."""


class PlaceTag(Struct, frozen=True, gc=False, omit_defaults=True):
    """A place that the author chose to attach to a post."""

    name: str
    kind: str = ""
    """Twitter's type of place: `city`, `neighborhood`, `poi`, `admin` or `country`."""
    country: str = ""
    """An ISO 3166-1 code."""
    box: tuple[float, float, float, float] | None = None
    """West, south, east and north."""


class Post(Struct, tag="post", gc=False, omit_defaults=True):
    """A post, reduced to the fields that the method needs."""

    id: str
    user: str
    time_ms: int | None = None
    """Event time. Without it a post gives mentions, but no fix and no profile home."""
    mentions: tuple[str, ...] = ()
    """Distinct users, never the author. Empty for a repost."""
    fix: tuple[float, float] | None = None
    """Latitude and longitude: in range, not (0, 0), and never a repost's."""
    profile: str = ""
    """The location text of the author's profile."""
    shares: tuple[str, ...] = ()
    """The users whose post this one reposts or quotes, never the author."""
    handles: tuple[str, ...] = ()
    """Those who are mentioned by a handle whose id is unknown, each as `@` and the handle in lower case."""
    language: str = ""
    """The post's language as the network gave it, such as `pt`."""
    time_zone: str = ""
    """The name of the account's time zone, such as `Brasilia`."""
    place: PlaceTag | None = None
    """Never a repost's."""
    aliases: tuple[str, ...] = ()
    """Other ids by which a notice may name it: its other versions, or its id on one Mastodon server."""
    revision: Revision | None = None
    """Where a post can change under one id. The copy with the latest revision replaces the others."""
    consents: tuple[OptOut, ...] = ()
    """The opt-outs that the author's account shows to be switched off."""
    bio: str = ""
    """What the author's profile says about them, as plain text."""
    link: str = ""
    """The web address in the author's profile, expanded where the format gives that."""


class DeletePost(Struct, tag="delete_post", frozen=True, omit_defaults=True):
    """A notice that the author deleted a post, and so every version of it."""

    id: str
    user: str
    revision: Revision | None = None
    """Where an id can be used again. A post with a later revision is not deleted."""
    is_replaced: bool = False
    """Only this version goes, because an edit with another id has taken its place."""


class DropPosts(Struct, tag="drop_posts", frozen=True):
    """A notice that an account's posts no longer stand, except those seen again from this time on."""

    user: str
    time_us: _Count


class ScrubGeo(Struct, tag="scrub_geo", frozen=True):
    """A notice that the author removed the fixes from all their posts up to and including `up_to_id`."""

    user: str
    up_to_id: str


class HideUser(Struct, tag="hide_user", frozen=True):
    """An account was deleted, protected, suspended or opted out. With `hidden` false, that was reversed."""

    user: str
    reason: Literal["delete", "protect", "suspend", OptOut]
    hidden: bool = True
    time_ms: int | None = None
    """Orders a notice and its reversal. Without it, the later arrival wins."""


class Profile(Struct, tag="profile", frozen=True, omit_defaults=True):
    """A user's bio and link, where a network sends them apart from posts. They stand for those in any post.

    With neither, it withdraws them.
    """

    user: str
    bio: str = ""
    link: str = ""
    time_ms: int | None = None
    """Orders a user's profiles. Without it, the later arrival wins."""


class ForgetUser(Struct, tag="forget_user", frozen=True):
    """A request to erase a user and keep them out for good."""

    user: str


class ProvideHome(Struct, tag="provide_home", frozen=True):
    """Sets a user's home from an outside source, or withdraws that home if `position` is None."""

    user: str
    position: tuple[float, float] | None


class Withdraw(Struct, tag="withdraw", frozen=True):
    """A notice that names no author, and so is for every partition.

    It applies to any post with this alias. A decimal id is X's, and also applies to the post or the user that
    has it.
    """

    user: ClassVar[str] = ""
    id: _Id
    reason: Reason = "delete"


class LinkVersions(Struct, tag="link_versions", frozen=True):
    """A notice that these ids are versions of one tweet. Like `Withdraw`, it is for every partition."""

    user: ClassVar[str] = ""
    versions: Annotated[tuple[_Id, ...], Meta(max_length=limits.VERSIONS)]


Authorless = Withdraw | LinkVersions
Notice = DeletePost | DropPosts | ScrubGeo | HideUser | Profile | ForgetUser | ProvideHome | Authorless
Event = Post | Notice
