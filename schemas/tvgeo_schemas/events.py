"""What every input format is reduced to: posts, and notices about posts and users.

Ids are strings. Those from networks other than Twitter carry their network, so they never collide.
"""

from typing import Literal

from msgspec import Struct

DAY_MS = 86_400_000


class Post(Struct, tag="post", gc=False, omit_defaults=True):
    """The little that the method needs from a post."""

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


class DeletePost(Struct, tag="delete_post", frozen=True):
    """The author took a post back."""

    id: str
    user: str


class ScrubGeo(Struct, tag="scrub_geo", frozen=True):
    """The author took back the fixes of every post up to and including one."""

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
    """Erase a user and keep them out for good."""

    user: str


class ProvideHome(Struct, tag="provide_home", frozen=True):
    """A home known from elsewhere or, with no position, its withdrawal."""

    user: str
    position: tuple[float, float] | None


Notice = DeletePost | ScrubGeo | HideUser | ForgetUser | ProvideHome
Event = Post | Notice
