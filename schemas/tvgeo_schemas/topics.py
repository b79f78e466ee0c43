"""The records of the Kafka topics that other programs see: notices, locations, dead letters and sweeps.

`json_schemas/` describes every topic.
"""

from typing import Literal

import msgspec
from msgspec import Raw, Struct

from tvgeo_schemas.events import Authorless, DeletePost, DropPosts, HideUser, Profile, ScrubGeo

VERSION: Literal[1] = 1
VERSION_HEADER = "tvgeo-version"
"""Carries the version of an enriched post, whose value is the input and has no room for one."""
MENTIONS_HEADER = "tvgeo-mentions"
"""The ids that a published post mentions, as a JSON array, for those that only the rest of its file gave."""
HANDLES_HEADER = "tvgeo-handles"
"""Beside that header, the handles in the post that not even its file could explain."""
Publishable = DeletePost | DropPosts | ScrubGeo | HideUser | Profile | Authorless


class PublishedNotice(Struct, frozen=True):
    """A notice from a file, as `tvgeo publish` writes it to the tweets topic."""

    version: Literal[1]
    notice: Publishable


class LocationRecord(Struct, frozen=True, gc=False):
    """A value in the locations topic. The key is the user's id, and a null value withdraws the location."""

    version: Literal[1]
    user: str
    geotag: Raw


class Origin(Struct, frozen=True, gc=False):
    """Where in Kafka a record was read."""

    topic: str
    partition: int
    offset: int


class DeadLetter(Struct, frozen=True, omit_defaults=True):
    """A record that was set aside, so that it does not block its partition."""

    version: Literal[1]
    reason: Literal["unreadable", "too_large"]
    cause: str
    origin: Origin
    size_bytes: int
    record: bytes
    """Cut short if the dead letter would itself be too large. The origin has the whole record."""
    require_indexable: bool = False
    """Whether its reader located only the Mastodon accounts that have opted in, as a replay then must."""


def location_value(user: str, geotag: bytes | None) -> bytes | None:
    """Encode a value for the locations topic. Without a geotag it is None, which withdraws the location."""
    return None if geotag is None else msgspec.json.encode(LocationRecord(VERSION, user, Raw(geotag)))


class SweepFigures(Struct, frozen=True, kw_only=True):
    """What a successful sweep measured."""

    step_seconds: list[float]
    """How long each superstep took, from step 1 on."""
    total_variation_km: float
    users_located: int
    users_corrected: int
    """Users whose stored trajectory had drifted from the true one, or was missing."""
    holdout_median_km: float | None = None
    """Median error on held-out homes, if the sweep was asked for it."""


class SweepStatus(Struct, frozen=True, kw_only=True):
    """A sweep's report on itself, which workers turn into metrics after the sweep has exited.

    It is keyed by `outcome` on a compacted topic, so the topic keeps the last success and the last failure.
    """

    version: Literal[1] = 1
    outcome: Literal["succeeded", "failed"]
    started_ms: int
    ended_ms: int
    figures: SweepFigures | None = None
