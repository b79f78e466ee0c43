"""`Context`: what the rest of the input says, for records that cannot be understood alone."""

from collections.abc import Collection
from typing import Literal

Fact = Literal["handle", "included", "domain"]
"""What a key stands for:

- `handle`: a lower-case Twitter handle, for its user id
- `included`: an entry of API v2's `includes`, for its JSON
- `domain`: a Mastodon user at their profile's host, for the domain in their handle
"""


class Context:
    """A context that knows and keeps nothing, as a worker needs: it may be handed any record at any time."""

    def note(self, fact: Fact, key: str, value: str) -> None:
        """Offer a fact to other records."""

    def find(self, fact: Fact, key: str) -> list[str]:
        """Return the distinct values that any record has offered for the key."""
        return []

    def join(self, fact: Fact, keys: Collection[str]) -> dict[str, str | None]:
        """Return each key's value, or None for a key that has none or several."""
        return {key: values[0] if len(values := self.find(fact, key)) == 1 else None for key in keys}
