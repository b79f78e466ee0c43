"""The state's format: every kind of record, with its key and its value.

A released format must open in every later release. Change nothing here, nor the mapping from ids to
keys, without raising `FORMAT_VERSION` and adding a migration.

Each format only adds to the one before: new kinds of record, and fields at the end of old ones, which read
as their defaults where they are missing. The first batch rewrites the manifest, and starts walks over the
accounts that fill in the rest: the clock and the timelines, which came with format 2, and the GPS medians
and homes as format 3 has them. The walks keep their place in `Progress`, so a crash does not harm them.

A home's areas are not stored. They follow from its position, since a town's position has that town's areas.
Areas that users state are stored by name and code, never by number, so the shipped tables may change. A new
kind of evidence is a field at the end of `PostClues`, which posts and accounts both hold.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records, Singles
from tvgeo_core.method.rows import WIDTH, unlocated
from tvgeo_core.method.ties import Standing
from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios.signs import Bio
from tvgeo_core.places.gazetteer import Place
from tvgeo_schemas.events import Reason, Revision

FORMAT_VERSION = 3

# The first byte of a key, then what follows it. Keys that start with "~" belong to the runtime.
MANIFEST = b"m"
PROGRESS = b"g"
RULES = b"r"
ACCOUNT = b"a"  # user
POST = b"p"  # author, post
FIXES = b"x"  # user
EXPIRY = b"e"  # time of the profile, user
COUNTS = b"c"  # lower user, higher user
MENTIONER = b"n"  # user, one who mentions them and is not listed in their account
FRIENDS = b"f"  # user, page
TRAJECTORY = b"t"  # user
DIRTY = b"d"  # page
HELD = b"h"  # page
TIMELINE = b"w"  # author, kind of post, then time and post, both descending
AGEING = b"y"  # day, batch, page
ALIAS = b"l"  # another id of a post, its author
WITHDRAWAL = b"u"  # the id in a notice that names no author
SEARCH = b"s"

SINGLE = struct.Struct(">cq")
DOUBLE = struct.Struct(">cqq")
TIME_BIAS_MS = 1 << 62
"""Added to a time in a key, so that times before 1970 sort first."""

Position = tuple[float, float]
_PLAIN_GRAVE, _FULL_GRAVE = _GRAVES = b"\0", b"\1"
"""A deleted post's record begins with one. A time may follow the first; a `Grave` follows the second."""
NEVER_MS = -TIME_BIAS_MS
"""The time before every other: that of a clock that has not started."""
UNKNOWN_DIGEST = -1

FIX = np.dtype([("time_ms", "<i8"), ("post", "<i8"), ("lat", "<f8"), ("lon", "<f8")])
FRIEND = np.dtype([("user", "<i8"), ("weight", "<f4")])
FRIENDS_PAGE_BYTES = 4096 * FRIEND.itemsize
PAIR = np.dtype([("counts", "<i4", 2), ("version", "<i8"), ("weak", "<i4", 2)])
"""What two users did to each other. `counts` and `weak` have a side for the lower user and for the higher.

`counts` are their posts that mention the other, and `version` is that of the side held elsewhere. `weak`
counts their reposts and quotes, in units of `ONE_SHARE`, above two flags. It is not stored while it is 0.
"""
IS_OPEN = 1
"""The flag that says that this side's user can have a weak tie."""
IS_LISTED = 2
"""The flag that says that this side's user counts the other among their mentioners."""
ONE_SHARE = 4
_NO_WEAK = bytes(8)
VERSION = struct.Struct("<q")
"""Begins a trajectory's record. Its rows follow, unless they are blank."""
_BLANK_ROW = unlocated().tobytes()


class Home(NamedTuple):
    """A user's known position, and where it comes from."""

    lat: float
    lon: float
    source: int
    """A `Source`."""


class GpsMedian(NamedTuple):
    """The median of a user's fixes. Its position is NaN if all of them are default points."""

    lat: float
    lon: float
    is_home: bool
    """Whether the fixes are enough, close enough together, and slow enough between them."""
    is_brief: bool = False
    """Whether they span too little time to outrank the profile."""
    area: Area | None = None
    """Where a brief home lies, to compare with an area in the profile."""


class PostStamp(NamedTuple):
    """Orders an author's posts: by time, and by key where times are equal."""

    time_ms: int
    post: int


class PostClues(NamedTuple):
    """What a post says of its author's area, apart from a town in the profile and a place tag."""

    language: str
    time_zone: str
    area: Area | None
    """The district, region or country that the profile named."""
    namesake: str
    """A name in the profile that several towns share."""
    bio: Bio | None = None


class Tag(NamedTuple):
    """What a place tag stands for."""

    area: Area
    town: Place | None


class PostRecord(msgspec.Struct, array_like=True, gc=False):
    """What is kept of a post, so that it can be taken back. Users are keys, in order."""

    time_ms: int | None
    mentions: tuple[int, ...]
    fix: Position | None
    place: Place | None
    """What the author's profile named."""
    # Of the rest, the paper's evidence records only the area among the clues.
    shares: tuple[int, ...] = ()
    handles: tuple[int, ...] = ()
    clues: PostClues | None = None
    tag: Tag | None = None


class TrackedPost(PostRecord):
    """A post with aliases or revisions. It has its own type so that other posts take no more bytes."""

    aliases: tuple[int, ...] = ()
    """Each has an `ALIAS` record, which holds this post's key."""
    revision: Revision | None = None
    deleted: Revision | None = None
    """When an earlier post with this id was deleted."""


class Grave(NamedTuple):
    """What is kept of a deleted post, so that no copy of it counts."""

    time_ms: int | None = None
    """Under a window, the time from which it ages."""
    revision: Revision | None = None
    is_replaced: bool = False
    """As in `DeletePost`."""


class Withdrawal(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """What the notices that name no author have said of one id. Every partition holds a copy."""

    reasons: tuple[Reason, ...] = ()
    versions: tuple[int, ...] = ()
    """All the versions of the tweet with this id, if it was edited."""
    time_ms: int | None = None
    """The clock when the last such notice came, if it had started."""


class Search(msgspec.Struct, array_like=True):
    """How far the walk has come that looks among all posts for those with a `Withdrawal`."""

    highest: int = -1
    """No post or user with a higher key has been withdrawn."""
    start: bytes | None = None
    """The key of `POST` to go on from."""
    again: bool = False
    """More were withdrawn on the way, so another walk must follow."""


class Audience(msgspec.Struct, array_like=True, gc=False):
    """Those who mention, repost or quote an account. Only `evidence="all"` keeps it."""

    size: int = 0
    listed: list[int] = []
    """All of them, up to `max_mentioners`. Each further one has a `MENTIONER` record."""
    standing: int = Standing.OPEN.value
    """The account's `Standing`, as the flags of its pairs show it."""


class Account(msgspec.Struct, array_like=True, gc=False):
    """What a partition knows of a user it owns, apart from their posts and friends."""

    id: str
    """Empty for a user who has only been mentioned."""
    posts: int = 0
    highest_post: int = -(1 << 63)
    """No post with a higher key has a record, which saves looking for one."""
    newest: PostStamp | None = None
    place: Place | None = None
    """What that post's profile names."""
    gps: GpsMedian | None = None
    provided: Position | None = None
    home: Home | None = None
    expiry_ms: int | None = None
    """The time under which the user stands in the expiry index."""
    visible: bool = True
    """Whether the user's posts count at present."""
    forgotten: bool = False
    has_deletes: bool = False
    scrubbed_to: int | None = None
    hidden: dict[str, tuple[int, bool]] | None = None
    """For each reason, the time and sense of the newest notice."""
    audience: Audience | None = None
    published: int = UNKNOWN_DIGEST
    """A checksum of the geotag in the locations topic, or 0 if there is none."""
    has_timeline: bool = False
    """Whether the user has so many posts that they are indexed by time."""
    noticed_ms: int | None = None
    """Under a window, the time from which the user's newest notice ages."""
    # Of the rest, the paper's evidence uses only the area among the clues, and `has_lapsed`.
    clues: PostClues | None = None
    """Those of the newest post."""
    tagged: PostStamp | None = None
    """The newest post with a place tag."""
    tag: Tag | None = None
    settled: Place | None = None
    """The town that the profile's namesake means in the area of that tag."""
    country: int = 0
    """The number of the country that the user states, or else their bio, as the user's row has it."""
    has_lapsed: bool = False
    """Whether the user lacks a home only because their profile is too old."""
    profile: tuple[int, Bio | None] | None = None
    """The time of the newest `Profile` notice, and what it says."""
    seed: Position | None = None
    """The town that the user's bio gives the graph, as their row has it if they have no home."""
    dropped_us: int = 0
    """The time of the newest `DropPosts`."""


class Progress(msgspec.Struct):
    """A partition's clock, its totals, and how far its long jobs have come."""

    version: int = 0
    now_ms: int = NEVER_MS
    edges: int = 0
    homes: dict[int, int] = {}
    rehome_from: bytes | None = None
    """Accounts from this key on have homes chosen under older rules."""
    refit: bool = False
    """Their GPS homes, too, date from older settings."""
    recheck_from: bytes | None = None
    """Users from this key of `FRIENDS` on may have wrong trajectories, though they are not marked dirty."""
    weak_ties: int = 0
    retie_from: bytes | None = None
    """Pairs from this key of `COUNTS` on have flags that date from other settings."""
    leaders: list[tuple[int, int]] = []
    """The time and author of the newest posts by distinct authors, newest first. They set `now_ms`."""
    survey_from: bytes | None = None
    """Accounts from this key on are as format 1, or a merge of partitions, left them."""
    age_from: bytes | None = None
    """Records from this key on are older than the window's index, and have yet to be entered in it."""
    release_owed_ms: int | None = None
    """Since when, by the wall clock, an erasure has been waiting for held-back moves to be made."""
    release_until_ms: int = 0
    """Until when a move that is held back may still stem from that erasure, through another partition."""
    republish_from: bytes | None = None
    """Accounts from this key on have geotags that were published under an older model of areas."""
    all_moves_listed: bool = False
    """Whether every held-back move is in the `HELD` log. Format 1 kept none."""
    lapsed: int = 0
    """How many accounts have `has_lapsed`."""


class StoredRules(msgspec.Struct, frozen=True):
    """The `Rules` of the newest sweep that was adopted, with that sweep's epoch."""

    epoch: int = 0
    model: bytes | None = None
    pruned_names: frozenset[str] = frozenset()
    default_points: frozenset[Position] = frozenset()
    areas: bytes | None = None


encode = msgspec.msgpack.Encoder().encode
decode_account = msgspec.msgpack.Decoder(Account).decode
decode_alias = msgspec.msgpack.Decoder(int).decode
decode_withdrawal = msgspec.msgpack.Decoder(Withdrawal).decode
_decode_plain = msgspec.msgpack.Decoder(PostRecord).decode
_decode_tracked = msgspec.msgpack.Decoder(TrackedPost).decode
_LONGEST_PLAIN = encode(PostRecord(None, (), None, None))[0]
"""The first byte of a post's record counts its fields."""


def decode_post(value: bytes) -> PostRecord:
    return _decode_plain(value) if value[0] <= _LONGEST_PLAIN else _decode_tracked(value)


def is_deleted(value: bytes | None) -> bool:
    """Whether a post's record is a grave."""
    return value is not None and value.startswith(_GRAVES)


def decode_stored(value: bytes) -> PostRecord | Grave:
    return _decode_grave(value) if value.startswith(_GRAVES) else decode_post(value)


def encode_stored(record: PostRecord | Grave) -> bytes:
    return _encode_grave(record) if isinstance(record, Grave) else encode(record)


def _encode_grave(grave: Grave) -> bytes:
    if grave.revision or grave.is_replaced:
        return _FULL_GRAVE + encode(grave)
    return _PLAIN_GRAVE + (b"" if grave.time_ms is None else grave.time_ms.to_bytes(8, signed=True))


def _decode_grave(value: bytes) -> Grave:
    if value.startswith(_FULL_GRAVE):
        return msgspec.msgpack.decode(value[1:], type=Grave)
    return Grave(int.from_bytes(value[1:], signed=True) if len(value) > 1 else None)


def decode_search(value: bytes | None) -> Search:
    return msgspec.msgpack.decode(value, type=Search) if value else Search()


def decode_progress(value: bytes | None) -> Progress:
    return msgspec.msgpack.decode(value, type=Progress) if value else Progress(all_moves_listed=True)


def decode_rules(value: bytes | None) -> StoredRules:
    return msgspec.msgpack.decode(value, type=StoredRules) if value else StoredRules()


def user_keys(kind: bytes, users: Ints) -> list[bytes]:
    keys = np.empty(len(users), [("kind", "S1"), ("user", ">i8")])
    keys["kind"], keys["user"] = kind, users
    return packed(keys)


def pair_keys(kind: bytes, pairs: Ints) -> list[bytes]:
    keys = np.empty(len(pairs), [("kind", "S1"), ("pair", ">i8", 2)])
    keys["kind"], keys["pair"] = kind, pairs
    return packed(keys)


def packed(records: Records) -> list[bytes]:
    """The bytes of each record."""
    values: list[bytes] = records.view(f"V{records.itemsize}").tolist()
    return values


def users_in(keys: Sequence[bytes]) -> Ints:
    """The user that each key begins with."""
    return np.frombuffer(b"".join([key[1:9] for key in keys]), ">i8").astype(np.int64)


def pairs_in(keys: Sequence[bytes]) -> Ints:
    """The two numbers in each key, as rows."""
    return np.frombuffer(b"".join([key[1:] for key in keys]), ">i8").astype(np.int64).reshape(-1, 2)


def decode_pairs(values: Sequence[bytes | None]) -> Records:
    """`PAIR` records that can be changed in place. A missing one reads as zeros."""
    size, missing = PAIR.itemsize, bytes(PAIR.itemsize)
    whole = [value.ljust(size, b"\0") if value else missing for value in values]
    return np.frombuffer(bytearray().join(whole), PAIR)


def encode_pairs(records: Records) -> list[bytes | None]:
    """None for a record of zeros, which need not be stored."""
    missing = bytes(PAIR.itemsize)
    return [None if value == missing else value.removesuffix(_NO_WEAK) for value in packed(records)]


def decode_trajectories(values: Sequence[bytes | None], steps: int) -> tuple[Ints, Singles]:
    """Versions and rows. A missing record reads as blank, with version 0."""
    missing = VERSION.pack(0) + _BLANK_ROW * (steps + 1)
    size = len(missing)
    whole = [
        missing if not value else value if len(value) == size else _resized(value, steps) for value in values
    ]
    records = np.frombuffer(b"".join(whole), _trajectory_dtype(steps))
    return records["version"].copy(), records["rows"].copy()


def encode_trajectories(versions: Ints, rows: Singles) -> list[bytes]:
    steps = rows.shape[1] - 1
    records = np.empty(len(versions), _trajectory_dtype(steps))
    records["version"], records["rows"] = versions, rows
    blank = _BLANK_ROW * (steps + 1)
    return [value.removesuffix(blank) for value in packed(records)]


def _trajectory_dtype(steps: int) -> np.dtype[np.void]:
    return np.dtype([("version", "<i8"), ("rows", "<f4", (steps + 1, WIDTH))])


def _resized(value: bytes, steps: int) -> bytes:
    """Fill out a blank record, or fit one made for other `steps` so that it ends in the same row."""
    version, rows = value[: VERSION.size], value[VERSION.size :] or _BLANK_ROW
    last = rows[-len(_BLANK_ROW) :]
    return version + (rows + last * steps)[: steps * len(last)] + last
