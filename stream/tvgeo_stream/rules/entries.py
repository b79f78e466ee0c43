"""Posts and deletes as the columns that the rules work on, and the way to and from stored records."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from msgspec.structs import astuple
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Ints, Records
from tvgeo_core.arrays.sets import ranges
from tvgeo_schemas.columns import UNDATED_MS as UNDATED_MS
from tvgeo_schemas.events import Revision
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.state.layout import Grave, PostRecord, TrackedPost

ENTRY = np.dtype(
    [
        ("author", "<i8"),
        ("post", "<i8"),
        ("time_ms", "<i8"),
        ("lat", "<f8"),  # NaN with no fix
        ("lon", "<f8"),
        ("start", "<i8"),  # of its targets
        ("place", "<i4"),  # these three are numbers in a `Codebook`
        ("clues", "<i4"),
        ("tag", "<i4"),
        ("sizes", "<u2", 3),  # how many of its targets are mentions, shares and handles
        ("is_grave", "?"),
    ],
    align=True,
)
SHARES = 1
"""Their place in `sizes`."""

Stored = PostRecord | Grave


class Track(NamedTuple):
    """What a `TrackedPost` has beyond other posts."""

    aliases: tuple[int, ...]
    revision: Revision | None
    deleted: Revision | None = None


@dataclass(frozen=True, slots=True)
class Entries:
    """An `ENTRY` for each copy of a post, and for each delete, which is called a grave."""

    rows: Records
    targets: Ints
    """The users whom the posts mention or share. It may also hold those of rows that have been dropped."""
    extras: NDArray[np.object_]
    """For each row, a post's `Track` if it has one, or a grave's `Grave` without its time."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.rows[name]

    @classmethod
    def blank(cls, authors: Ints | Sequence[int], posts: Ints | Sequence[int]) -> Self:
        """Undated posts that say nothing, to be filled in."""
        rows = np.zeros(len(authors), ENTRY)
        rows["author"], rows["post"], rows["time_ms"] = authors, posts, UNDATED_MS
        rows["lat"] = rows["lon"] = np.nan
        return cls(rows, np.empty(0, np.int64), np.empty(len(rows), object))

    @classmethod
    def of_graves(
        cls, authors: Ints | Sequence[int], posts: Ints | Sequence[int], graves: Iterable[Grave]
    ) -> Self:
        entries = cls.blank(authors, posts)
        entries.rows["is_grave"], entries.extras[:] = True, np.fromiter(graves, object, len(entries))
        return entries

    @classmethod
    def of_records(cls, keys: Ints, records: Sequence[Stored], codes: Codebook) -> Self:
        """`keys` has the author and the post of each record."""
        entries, posts = cls.blank(keys[:, 0], keys[:, 1]), list(records)
        entries.set_times(each.time_ms for each in records)
        for at, record in enumerate(records):
            if isinstance(record, Grave):
                entries.rows["is_grave"][at], entries.extras[at] = True, record._replace(time_ms=None)
                posts[at] = _NOTHING
            elif isinstance(record, TrackedPost):
                entries.extras[at] = Track(record.aliases, record.revision, record.deleted)
        only: list[Any] = posts
        entries.set_fixes([each.fix for each in only])
        for name in "place", "clues", "tag":
            entries.rows[name] = [codes[getattr(each, name)] for each in only]
        lists = [users for each in only for users in (each.mentions, each.shares, each.handles)]
        sizes = np.fromiter(map(len, lists), np.int64, len(lists)).reshape(-1, 3)
        return entries.with_targets(sizes, np.fromiter(chain.from_iterable(lists), np.int64))

    @classmethod
    def joined(cls, parts: Iterable["Entries"]) -> "Entries":
        if len(parts := [each for each in parts if len(each)]) < 2:
            return parts[0] if parts else NONE
        rows = np.concatenate([each.rows.view(f"V{ENTRY.itemsize}") for each in parts]).view(ENTRY)
        offsets = np.cumsum([0, *(len(each.targets) for each in parts[:-1])])
        rows["start"] += offsets.repeat(list(map(len, parts)))
        targets, extras = ([getattr(each, name) for each in parts] for name in ("targets", "extras"))
        return cls(rows, np.concatenate(targets), np.concatenate(extras))

    def set_times(self, times_ms: Iterable[int | None]) -> None:
        self.rows["time_ms"] = [UNDATED_MS if each is None else each for each in times_ms]

    def set_fixes(self, fixes: list[tuple[float, float] | None]) -> None:
        if any(fixes):
            at = [at for at, fix in enumerate(fixes) if fix]
            self.rows["lat"][at], self.rows["lon"][at] = zip(*filter(None, fixes), strict=True)

    def with_targets(self, sizes: NDArray[np.integer], targets: Ints) -> Self:
        """Give each row in turn so many mentions, shares and handles from `targets`."""
        totals = sizes.sum(axis=1, dtype=np.int64)
        self.rows["sizes"], self.rows["start"] = sizes, totals.cumsum() - totals
        return type(self)(self.rows, targets, self.extras)

    def take(self, rows: Ints) -> Self:
        return type(self)(self.rows.take(rows), self.targets, self.extras.take(rows))

    def where(self, wanted: Bools) -> Self:
        """A copy of some rows."""
        return self.take(wanted.nonzero()[0])

    def in_order(self) -> Self:
        """By author, and then by post."""
        return self.take(np.lexsort((self["post"], self["author"]))) if len(self) > 1 else self

    def own_targets(self) -> Ints:
        """Those of each row in turn: its mentions, its shares, and its handles."""
        totals = self["sizes"].sum(axis=1, dtype=np.int64)
        targets: Ints = self.targets.take(ranges(self["start"], totals))
        return targets

    def aliases(self) -> tuple[Ints, Ints]:
        """For each of the posts' other ids, its row and its key."""
        posts = np.flatnonzero(self.extras.astype(np.bool_) & ~self["is_grave"]).tolist()
        named = [(at, alias) for at in posts for alias in self.extras[at].aliases]
        rows, keys = np.array(named, np.int64).reshape(-1, 2).T
        return rows, keys

    def compact(self) -> Self:
        """Without the targets of other rows, for keeping."""
        return self.with_targets(self["sizes"].copy(), self.own_targets())

    def keys(self) -> Ints:
        """The author and the post of each row."""
        return np.array([self["author"], self["post"]]).T

    def records(self, codes: Codebook) -> list[Stored]:
        sizes, targets = self["sizes"].ravel().astype(np.int64), self.own_targets()
        ordered = tuple(targets[np.lexsort((targets, np.arange(len(sizes)).repeat(sizes)))].tolist())
        lists = [ordered[start:stop] for start, stop in pairwise([0, *sizes.cumsum().tolist()])]
        times_ms = [None if each == UNDATED_MS else each for each in self["time_ms"].tolist()]
        points = zip(self["lat"].tolist(), self["lon"].tolist(), strict=True)
        fixes = [point if point[0] == point[0] else None for point in points]
        place, clues, tag = (codes.meanings_of(self[name]) for name in ("place", "clues", "tag"))
        posts = map(PostRecord, times_ms, lists[0::3], fixes, place, lists[1::3], lists[2::3], clues, tag)
        return [
            _with(post, extra) if extra else post
            for post, extra in zip(posts, self.extras.tolist(), strict=True)
        ]


NONE = Entries.blank([], [])
_NOTHING = PostRecord(None, (), None, None)


def tracked(post: PostRecord, track: Track) -> TrackedPost:
    fields: tuple[Any, ...] = (*astuple(post)[: len(PostRecord.__struct_fields__)], *track)
    return TrackedPost(*fields)


def _with(post: PostRecord, extra: Track | Grave) -> Stored:
    return tracked(post, extra) if isinstance(extra, Track) else extra._replace(time_ms=post.time_ms)


def first_of_each(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The index at which each distinct row of some whole numbers first stands, and every row's number.

    Many users and posts are alike, so a rule on values is applied to the first of each kind alone.
    """
    rows = np.stack(columns, axis=1, dtype=np.int64).view(f"V{8 * len(columns)}").ravel().tolist()
    firsts: dict[bytes, int] = {}
    first = np.fromiter(map(firsts.setdefault, rows, count()), np.int64, len(rows))
    is_first = first == np.arange(len(rows))
    return is_first.nonzero()[0], (is_first.cumsum() - 1)[first]
