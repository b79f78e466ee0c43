"""Posts as Bluesky's AppView gives them, in searches, feeds and threads. Their ids are Jetstream's."""

import re

from msgspec import Raw, Struct, field

from tvgeo_schemas.formats.bluesky_labels import under_labels
from tvgeo_schemas.formats.fields import Id, required_id, with_bio
from tvgeo_schemas.formats.jetstream import Did, bluesky_post
from tvgeo_schemas.formats.record import Handles, Meaning, Members, Record, Skipped, is_object

_AT_ADDRESS = re.compile(rb'"at:\\?/')


class _Author(Struct, gc=False):
    did: Did
    handle: object = None
    """A domain, which serves as the link."""
    description: object = None
    labels: object = None


class PostView(Record):
    """One post, with its author."""

    NAME = "Bluesky AppView"

    uri: Id
    author: _Author
    record: Raw
    indexed_at: object = field(name="indexedAt", default=None)

    @staticmethod
    def recognises(members: Members) -> bool:
        has_parts = is_object(members, "author") and is_object(members, "record")
        return has_parts and bool(_AT_ADDRESS.match(members.get("uri", b"")))

    def meaning(self, handles: Handles) -> Meaning:
        if "/app.bsky.feed.post/" not in self.uri:
            return Skipped("not a post")
        made = bluesky_post(
            required_id(self.uri, "uri"), self.author.did, self.record, self.indexed_at, handles
        )
        with_bio(made, self.author.description, self.author.handle)
        return under_labels(made, self.author.labels, self.indexed_at)
