"""Records that are not posts themselves: wrappers around posts, and a stream's status messages."""

import msgspec
from msgspec import Raw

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

_LISTS = ("rows", "docs", "statuses", "results")
_META = frozenset({"result_count", "newest_id", "oldest_id", "next_token", "previous_token"})
_OTHER_NOTICES = frozenset(
    {"disconnect", "warning", "info", "status_withheld", "user_withheld", "drop", "undrop", "tweet_edit"}
)


class CouchRow(Record):
    """A row of a CouchDB view, with the post in `doc`."""

    NAME = "CouchDB"

    doc: Raw
    id: object = None

    @staticmethod
    def recognises(members: Members) -> bool:
        return is_object(members, "doc") or ("doc" in members and "key" in members)

    def meaning(self, handles: Handles) -> Meaning:
        doc = bytes(self.doc)
        is_design = isinstance(self.id, str) and self.id.startswith("_design/")
        return Skipped("not a post") if is_design or doc == b"null" else Parts([doc])


class Listing(Record):
    """A whole response of CouchDB, of the v1.1 search API or of Gnip's."""

    NAME = "listing"

    rows: tuple[Raw, ...] = ()
    docs: tuple[Raw, ...] = ()
    statuses: tuple[Raw, ...] = ()
    results: tuple[Raw, ...] = ()

    @staticmethod
    def recognises(members: Members) -> bool:
        return any(is_array(members, key) for key in _LISTS)

    def meaning(self, handles: Handles) -> Meaning:
        records = self.rows or self.docs or self.statuses or self.results
        return Parts(list(map(bytes, records))) if records else Skipped("empty page")


class Feature(Record):
    """A feature of GeoJSON. The post is its properties, with its geometry."""

    NAME = "GeoJSON"

    properties: dict[str, Raw]
    geometry: Raw = Raw(b"null")

    @staticmethod
    def recognises(members: Members) -> bool:
        return "geometry" in members and is_object(members, "properties")

    def meaning(self, handles: Handles) -> Meaning:
        return Parts([self.post()])

    def post(self) -> bytes:
        return msgspec.json.encode(self.properties | {"geometry": self.geometry})


class Housekeeping(Record):
    """Rate limits, errors, empty pages and the like, from any of Twitter's APIs."""

    NAME = "Twitter"

    limit: Raw = Raw()
    errors: Raw = Raw()
    meta: Raw = Raw()

    @staticmethod
    def recognises(members: Members) -> bool:
        keys = (*_OTHER_NOTICES, "limit", "meta")
        if "result_count" in members:  # `meta`, saved on a line of its own
            return members.keys() <= _META
        return "id" not in members and (
            is_array(members, "errors") or any(is_object(members, key) for key in keys)
        )

    def meaning(self, handles: Handles) -> Meaning:
        if self.errors:
            return Skipped("API error")
        return Skipped("rate limit notice" if self.limit else "empty page" if self.meta else "other notice")
