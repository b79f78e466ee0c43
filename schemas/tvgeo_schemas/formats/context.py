"""`Context`: what the rest of the input says, for records that cannot be understood alone."""

from typing import Literal

import numpy as np

from tvgeo_schemas.columns import Packed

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

    def note_users(self, handles: Packed, users: Packed) -> None:
        """Offer the facts of many handles at once."""

    def users_named(self, handles: Packed) -> Packed:
        """Return the id for each handle. It is empty for one that has none, or several."""
        return Packed(b"", np.zeros_like(handles.sizes))
