"""A batch of events as columns, which is how posts travel from the decoder to the rules and the writer.

Texts are packed into a few buffers. So a batch is cheap to send to another process or to keep on disk, and
holds no Python object for each post.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import shake_128
from itertools import chain, islice, pairwise
from operator import attrgetter
from typing import Any, NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from tvgeo_schemas import limits
from tvgeo_schemas.events import Event, Notice, Post

UNDATED_MS = -(1 << 62) - 1
"""Before every cutoff, even that of a window whose clock has not started."""

_FACTORS = np.frombuffer(shake_128().digest(8 * 4 * limits.ID_CHARACTERS), np.uint64)
_Mask = NDArray[np.bool_]


class Said(NamedTuple):
    """What a post says of its author. Most of an author's posts say the same."""

    profile: str
    language: str
    time_zone: str
    bio: str
    link: str


unpack_said = msgspec.msgpack.Decoder(Said).decode
_said, _targets = attrgetter(*Said._fields), attrgetter("mentions", "shares", "handles")
_pack, _unpack_post = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(Post).decode


@dataclass(frozen=True, slots=True, eq=False)
class Packed:
    """A column of byte strings, end to end."""

    data: bytes
    sizes: NDArray[np.int32]

    @classmethod
    def of(cls, values: Sequence[bytes]) -> Self:
        return cls(b"".join(values), np.fromiter(map(len, values), np.int32, len(values)))

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> Self:
        if (joined := "".join(texts)).isascii():
            return cls(joined.encode(), np.fromiter(map(len, texts), np.int32, len(texts)))
        return cls.of([text.encode(errors="surrogatepass") for text in texts])

    @classmethod
    def joined(cls, parts: Sequence["Packed"]) -> Self:
        return cls(b"".join([each.data for each in parts]), np.concatenate([each.sizes for each in parts]))

    def bounds(self) -> NDArray[np.int64]:
        """Where each value starts, and where the last one ends."""
        bounds = np.zeros(len(self.sizes) + 1, np.int64)
        self.sizes.cumsum(dtype=np.int64, out=bounds[1:])
        return bounds

    def values(self) -> list[bytes]:
        data = self.data
        return [data[start:stop] for start, stop in pairwise(self.bounds().tolist())]

    def texts(self) -> list[str]:
        if not self.data.isascii():
            return [each.decode(errors="surrogatepass") for each in self.values()]
        text = self.data.decode()
        return [text[start:stop] for start, stop in pairwise(self.bounds().tolist())]

    def fingerprints(self) -> NDArray[np.uint64]:
        """A hash of each id or handle, for joins that last no longer than a run.

        It is the sum of its bytes, each times a random factor for its position.
        """
        bounds = self.bounds()
        positions = np.arange(bounds[-1]) - bounds[:-1].repeat(self.sizes)
        terms = _FACTORS.take(positions, mode="wrap") * (np.frombuffer(self.data, np.uint8) + np.uint64(1))
        return np.diff(np.append(np.uint64(0), terms.cumsum())[bounds])

    def where(self, wanted: _Mask) -> Self:
        """It copies each stretch of wanted values in one piece."""
        edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
        stretches = self.bounds()[edges].reshape(-1, 2).tolist()
        return type(self)(b"".join([self.data[start:stop] for start, stop in stretches]), self.sizes[wanted])


@dataclass(frozen=True, slots=True, eq=False)
class Posts:
    """The fields of `Post`, as columns. Iterating gives the posts back one by one, which is slow."""

    ids: Packed
    users: Packed
    said: Packed
    """For `unpack_said`."""
    whole: Packed
    """All of a post that has a field with no column, such as a place tag. For others it is empty."""
    targets: Packed
    """The mentions, shares and handles of each post in turn."""
    sizes: NDArray[np.uint16]
    """A row for each post, with how many it has of those three."""
    times_ms: NDArray[np.int64]
    fixes: NDArray[np.float64]
    """A row for each post, with a latitude and a longitude or with NaN."""

    @classmethod
    def of(cls, posts: Sequence[Post]) -> Self:
        lists = list(chain.from_iterable(map(_targets, posts)))
        fixes = np.full((len(posts), 2), np.nan)
        for at, fix in [(at, post.fix) for at, post in enumerate(posts) if post.fix]:
            fixes[at] = fix
        whole = [
            _pack(post) if post.place or post.aliases or post.revision or post.consents else b""
            for post in posts
        ]
        return cls(
            Packed.of_texts([post.id for post in posts]),
            Packed.of_texts([post.user for post in posts]),
            Packed.of(list(map(_pack, map(_said, posts)))),
            Packed.of(whole),
            Packed.of_texts(list(chain.from_iterable(lists))),
            np.fromiter(map(len, lists), np.uint16, len(lists)).reshape(-1, 3),
            np.array([UNDATED_MS if post.time_ms is None else post.time_ms for post in posts], np.int64),
            fixes,
        )

    @classmethod
    def joined(cls, parts: Iterable["Posts"]) -> "Posts":
        if len(parts := [each for each in parts if len(each)]) < 2:
            return parts[0] if parts else NO_POSTS
        columns: list[Any] = []
        for name in cls.__slots__:
            own = [getattr(each, name) for each in parts]
            columns.append(Packed.joined(own) if isinstance(own[0], Packed) else np.concatenate(own))
        return cls(*columns)

    def __len__(self) -> int:
        return len(self.times_ms)

    def __getitem__(self, rows: slice) -> Self:
        wanted = np.zeros(len(self), np.bool_)
        wanted[rows] = True
        return self.where(wanted)

    def __iter__(self) -> Iterator[Post]:
        targets, unusual = iter(self.targets.texts()), self.unusual()
        columns = self.ids.texts(), self.users.texts(), self.times_ms.tolist(), self.fixes.tolist()
        rows = zip(*columns, self.sizes.tolist(), map(unpack_said, self.said.values()), strict=True)
        for at, (post_id, user, time_ms, (lat, lon), sizes, said) in enumerate(rows):
            mentions, shares, handles = (tuple(islice(targets, size)) for size in sizes)
            when, fix = None if time_ms == UNDATED_MS else time_ms, (lat, lon) if lat == lat else None
            yield unusual.get(at) or Post(
                post_id, user, when, mentions, fix, shares=shares, handles=handles, **said._asdict()
            )

    def where(self, wanted: _Mask) -> Self:
        if wanted.all():
            return self
        texts = (each.where(wanted) for each in (self.ids, self.users, self.said, self.whole))
        targets = self.targets.where(wanted.repeat(self.sizes.sum(axis=1, dtype=np.int64)))
        columns: list[Any] = [*texts, targets, self.sizes[wanted], self.times_ms[wanted], self.fixes[wanted]]
        return type(self)(*columns)

    def unusual(self) -> dict[int, Post]:
        """The posts that have a place tag, aliases, a revision or consents, by their rows."""
        if not self.whole.data:
            return {}
        rows = self.whole.sizes.nonzero()[0]
        packed = Packed(self.whole.data, self.whole.sizes[rows]).values()
        return dict(zip(rows.tolist(), map(_unpack_post, packed), strict=True))


NO_POSTS = Posts.of([])


@dataclass(frozen=True, slots=True)
class Events:
    """Posts and notices, apart. Iterating gives them back in the order in which they came."""

    posts: Posts = NO_POSTS
    notices: list[Notice] = field(default_factory=list)
    posts_before: list[int] = field(default_factory=list)
    """For each notice."""

    @classmethod
    def of(cls, events: "Sequence[Event] | Events") -> "Events":
        if isinstance(events, Events):
            return events
        posts = [event for event in events if type(event) is Post]
        if len(posts) == len(events):
            return cls(Posts.of(posts) if posts else NO_POSTS)
        notices = {at: event for at, event in enumerate(events) if not isinstance(event, Post)}
        before = [at - number for number, at in enumerate(notices)]
        return cls(Posts.of(posts) if posts else NO_POSTS, list(notices.values()), before)

    @classmethod
    def joined(cls, parts: Sequence["Events"]) -> "Events":
        notices: list[Notice] = []
        before: list[int] = []
        start = 0
        for part in parts:
            notices += part.notices
            before += [start + each for each in part.posts_before]
            start += len(part.posts)
        return cls(Posts.joined(each.posts for each in parts), notices, before)

    def __len__(self) -> int:
        return len(self.posts) + len(self.notices)

    def __iter__(self) -> Iterator[Event]:
        posts, done = iter(self.posts), 0
        for notice, before in zip(self.notices, self.posts_before, strict=True):
            yield from islice(posts, before - done)
            yield notice
            done = before
        yield from posts

    def followed_by(self, notices: Sequence[Notice]) -> "Events":
        return Events.joined([self, Events.of(notices)]) if notices else self
