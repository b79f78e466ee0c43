"""`Context`: what the rest of the input says, for records that cannot be understood alone."""

from collections.abc import Sequence
from typing import Literal

from tvgeo_schemas import limits
from tvgeo_schemas.events import DeletePost, Post

Fact = Literal["handle", "included", "domain", "post", "author"]
"""What a key stands for:

- `handle`: a lower-case Twitter handle, for its user id
- `included`: an entry of API v2's `includes`, for its JSON
- `domain`: a Mastodon user at their profile's host, for the domain in their handle
- `post`: what a delete calls a post, for the post's id and author, as a JSON pair
- `author`: a user id, for itself
"""


class Context:
    """A context that knows and keeps nothing, as a worker needs: it may be handed any record at any time."""

    def note(self, fact: Fact, key: str, value: str) -> None:
        """Offer a fact to other records."""

    def find(self, fact: Fact, key: str) -> list[str]:
        """Return the distinct values that any record has offered for the key."""
        return []

    def note_versions(self, versions: Sequence[str]) -> None:
        """Remember that these ids are the versions of one edited tweet."""

    def deletes(self, post_id: str, user: str) -> tuple[DeletePost, ...]:
        """Return the notices that delete a tweet in every version known."""
        return (DeletePost(post_id, user),)

    def note_deletion(self, address: str, time_us: int) -> None:
        """Remember when a Bluesky post was deleted, as its address may be used again."""

    def last_deletion(self, address: str, before_us: int) -> int | None:
        return None

    def superseded(self, made: Post, versions: Sequence[str]) -> tuple[DeletePost, ...]:
        """Return the notices that take back a tweet's earlier versions, so that it counts once."""
        if not 1 < len(versions) <= limits.VERSIONS or made.id not in versions:
            return ()
        self.note_versions(versions)
        return tuple(DeletePost(earlier, made.user) for earlier in versions[: versions.index(made.id)])
