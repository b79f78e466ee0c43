"""The events that every input format is decoded into: posts, and notices about posts and users.

Ids are strings. Those from networks other than Twitter carry their network, so they never collide.
"""

from typing import Literal

from msgspec import Struct

DAY_MS = 86_400_000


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


class DeletePost(Struct, tag="delete_post", frozen=True):
    """A notice that the author deleted a post."""

    id: str
    user: str


class ScrubGeo(Struct, tag="scrub_geo", frozen=True):
    """A notice that the author removed the fixes from all their posts up to and including `up_to_id`."""

    user: str
    up_to_id: str


class HideUser(Struct, tag="hide_user", frozen=True):
    """An account was deleted, protected or suspended or, with `hidden` false, that was reversed."""

    user: str
    reason: Literal["delete", "protect", "suspend"]
    hidden: bool = True
    time_ms: int | None = None
    """Orders a notice and its reversal. Without it, the later arrival wins."""


class ForgetUser(Struct, tag="forget_user", frozen=True):
    """A request to erase a user and keep them out for good."""

    user: str


class ProvideHome(Struct, tag="provide_home", frozen=True):
    """Sets a user's home from an outside source, or withdraws that home if `position` is None."""

    user: str
    position: tuple[float, float] | None


Notice = DeletePost | ScrubGeo | HideUser | ForgetUser | ProvideHome
Event = Post | Notice
