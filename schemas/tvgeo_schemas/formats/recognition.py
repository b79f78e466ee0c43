"""Chooses the format of a record from its top-level members."""

from functools import lru_cache
from typing import Self

from tvgeo_schemas.formats import appview, jetstream, mastodon, minimal, wrappers
from tvgeo_schemas.formats.by_name.records import NamedRecord
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, roles_among
from tvgeo_schemas.formats.record import Members, Record
from tvgeo_schemas.formats.respelling import camel_case, respelled
from tvgeo_schemas.formats.twitter import activity, compliance, gnip, v1, v2, v2_pages


class _SnakeCaseView(appview.PostView):
    """A post of the AppView, as Bluesky's Python SDK saves it."""

    @staticmethod
    def recognises(members: Members) -> bool:
        return "indexed_at" in members and appview.PostView.recognises(members)

    @classmethod
    def parse(cls, record: bytes) -> Self:
        return super().parse(respelled(record, camel_case))


FORMATS: tuple[type[Record], ...] = (
    minimal.Unmistakable,
    v1.Message,
    jetstream.Message,
    gnip.Activity,
    mastodon.Status,
    v2.Tweet,
    minimal.Minimal,
    v2.StreamLine,
    v2_pages.Page,
    v1.UserNotice,
    wrappers.CouchRow,
    wrappers.Listing,
    wrappers.Housekeeping,
    jetstream.Envelope,
    mastodon.StreamEvent,
    mastodon.Activity,
    wrappers.Feature,
    _SnakeCaseView,
    appview.PostView,
    v2_pages.Includes,
    compliance.Result,
    activity.Event,
    activity.AccountDeletes,
    NamedRecord,
)
"""The first that recognises a record reads it, unless the record turns out only to resemble that format."""

_EVIDENCE: dict[type[Record], tuple[str, ...]] = {
    v1.Message: ("entities", "extended_tweet", "delete"),
    v2.Tweet: ("entities", "edit_history_tweet_ids", "edit_history_post_ids", "includes"),
    minimal.Minimal: ("profile", "lat", "repost", "deleted", "network"),
    minimal.Unmistakable: ("id",),
}
"""The formats whose keys are common words, and the further keys that show a record to be theirs."""
_TELLING_ROLES = frozenset(
    {
        "time",
        "mentions",
        "mention_ids",
        "profile",
        "lat",
        "lon_lat",
        "lat_lon",
        "repost_of",
        "user",
        "user_id",
    }
)


def format_of(members: Members) -> type[Record] | None:
    """Return the format of a record with these members, or None if it has none."""
    if HINTS_KEY in members:
        return NamedRecord
    kind = _first_to_recognise(members)
    if kind in (v2.Tweet, minimal.Minimal, None) and NamedRecord.is_marked(members):
        return NamedRecord
    if kind in _EVIDENCE and _only_resembles(kind, tuple(members)) and NamedRecord.recognises(members):
        return NamedRecord
    return kind


def _first_to_recognise(members: Members) -> type[Record] | None:
    for kind in FORMATS:
        if kind.recognises(members):
            return kind
    return None


@lru_cache(maxsize=256)
def _only_resembles(kind: type[Record], keys: tuple[str, ...]) -> bool:
    """Whether a record has no sure sign of the format, and has keys that the format would overlook."""
    overlooked = roles_among(set(keys).difference(kind.__struct_encode_fields__))
    if kind in (v1.Message, v2.Tweet) and "time" in overlooked and "created_at" not in keys:
        return True
    if any(key in keys for key in _EVIDENCE[kind]):
        return False
    lacks_id = "id" not in keys and "id_str" not in keys
    return lacks_id or not overlooked.isdisjoint(_TELLING_ROLES)
