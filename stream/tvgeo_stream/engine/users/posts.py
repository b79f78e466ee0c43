"""A batch's posts, with what both the ledger and the tagger need to know of each."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise, repeat
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from msgspec.structs import astuple

from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.settings import Settings
from tvgeo_schemas import limits
from tvgeo_schemas.events import Post, Revision
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.clues import area_in, clues_in, tag_of
from tvgeo_stream.state.layout import POST, Account, PostClues, PostRecord, Tag, TrackedPost, pair_keys

_Value = TypeVar("_Value", bound=int | tuple[Any, ...])


class KeyedPosts(NamedTuple):
    """A batch's posts as parallel columns: the post, its key, its author's key and account, its place."""

    posts: Sequence[Post]
    keys: list[int]
    authors: list[int]
    accounts: list[Account]
    places: Sequence[Place | None]
    clues: list[PostClues | None]
    tags: list[Tag | None]

    @classmethod
    def of(
        cls, posts: Sequence[Post], accounts: Accounts, gazetteer: Gazetteer | None, settings: Settings
    ) -> Self:
        keys = keys_of([post.id for post in posts]).tolist()
        authors = keys_of([post.user for post in posts]).tolist()
        places = _places([post.profile for post in posts], gazetteer)
        if not (posts and (settings.has_levels or any(post.profile for post in posts))):
            return cls(
                posts, keys, authors, accounts.of(authors), places, [None] * len(posts), [None] * len(posts)
            )
        names = gazetteer or Gazetteer.shipped()
        read = clues_in if settings.has_levels else area_in
        clues = [read(post, place, names) for post, place in zip(posts, places, strict=True)]
        tags = [tag_of(post.place, names) if post.place and settings.has_levels else None for post in posts]
        return cls(posts, keys, authors, accounts.of(authors), places, clues, tags)

    def by_author(self) -> Self:
        """The posts sorted by author, which is nearly the store's order. One author's keep their order."""
        order = np.array(self.authors, np.int64).argsort(kind="stable").tolist()
        columns: list[Any] = [[column[i] for i in order] for column in self]
        return type(self)(*columns)

    def record_keys(self) -> list[bytes]:
        return pair_keys(POST, np.array([self.authors, self.keys], np.int64).T)

    def keys_in(self, field: str) -> list[tuple[int, ...]]:
        """The sorted keys of the ids in that field of each post, such as `mentions`."""
        groups = list(map(attrgetter(field), self.posts))
        if not any(groups):
            return [()] * len(groups)
        sizes = np.fromiter(map(len, groups), np.int64, len(groups))
        keys = keys_of(list(chain.from_iterable(groups)))
        ordered = tuple(keys[np.lexsort((keys, np.arange(len(groups)).repeat(sizes)))].tolist())
        return [ordered[start:stop] for start, stop in pairwise([0, *sizes.cumsum().tolist()])]

    def stamps(self, after_ms: int, latest_ms: int) -> list[tuple[int, int]]:
        """The time and author of each post from after one time up to another."""
        return [
            (post.time_ms, author)
            for post, author in zip(self.posts, self.authors, strict=True)
            if post.time_ms is not None and after_ms <= post.time_ms <= latest_ms
        ]

    def records(self, latest_ms: int, settings: Settings) -> Iterator[PostRecord]:
        """What is to be kept of each post. One dated after `latest_ms` is taken to have no date."""
        weak = (
            self.keys_in(name) if settings.evidence == "all" else repeat(()) for name in ("shares", "handles")
        )
        columns = (
            self.posts,
            self.keys_in("mentions"),
            self.places,
            self.clues,
            self.tags,
            self.keys_in("aliases"),
        )
        for post, mentions, place, clues, tag, aliases, shares, handles in zip(*columns, *weak, strict=False):
            if post.time_ms is None or post.time_ms > latest_ms:
                record = PostRecord(None, mentions, None, None, shares, handles)
            else:
                record = PostRecord(post.time_ms, mentions, post.fix, place, shares, handles, clues, tag)
            yield _tracked(record, aliases, post.revision) if aliases or post.revision else record


def _tracked(
    record: PostRecord, aliases: tuple[int, ...], revision: Revision | None, deleted: Revision | None = None
) -> TrackedPost:
    fields: tuple[Any, ...] = (
        *astuple(record)[: len(PostRecord.__struct_fields__)],
        aliases,
        revision,
        deleted,
    )
    return TrackedPost(*fields)


def _places(profiles: list[str], gazetteer: Gazetteer | None) -> Sequence[Place | None]:
    """Without a gazetteer, the shipped one is loaded when a profile first needs it."""
    if not any(profiles):
        return [None] * len(profiles)
    return list(map((gazetteer or Gazetteer.shipped()).match, profiles))


def scrub(record: PostRecord) -> bool:
    """Remove what says where a post was sent from. Returns whether there was any such thing."""
    had_any, record.fix, record.tag = bool(record.fix or record.tag), None, None
    return had_any


def merged(one: PostRecord, other: PostRecord) -> PostRecord:
    """What two copies of a post say together. It is the same for any order of any number of copies.

    A later revision replaces an earlier one, and keeps its aliases.
    """
    if one == other:
        return one
    if not (tracked := [each for each in (one, other) if isinstance(each, TrackedPost)]):
        return _together(one, other)
    revision = max(filter(None, (each.revision for each in tracked)), default=None)
    latest = [each for each in tracked if each.revision == revision] if revision else [one, other]
    aliases = sorted({alias for each in tracked for alias in each.aliases})[: limits.VERSIONS]
    deleted = next(filter(None, (each.deleted for each in tracked)), None)
    return _tracked(_together(latest[0], latest[-1]), tuple(aliases), revision, deleted)


def _together(one: PostRecord, other: PostRecord) -> PostRecord:
    """A copy that lacks something never takes it away. The longer list wins, or else the lower value."""
    fuller = min(
        one, other, key=lambda each: (-len(each.mentions), -len(each.handles), each.mentions, each.handles)
    )
    return PostRecord(
        _given(one.time_ms, other.time_ms),
        fuller.mentions,
        _given(one.fix, other.fix),
        _given(one.place, other.place),
        _given(one.shares or None, other.shares or None) or (),
        fuller.handles,
        _merged_clues(one.clues, other.clues),
        min(filter(None, (one.tag, other.tag)), key=repr, default=None),
    )


def _merged_clues(one: PostClues | None, other: PostClues | None) -> PostClues | None:
    if not (one and other):
        return one or other
    return PostClues._make(min(a, b) if a and b else a or b for a, b in zip(one, other, strict=True))


def _given(one: _Value | None, other: _Value | None) -> _Value | None:
    return other if one is None else one if other is None else min(one, other)


def is_scrubbed(account: Account, post: int) -> bool:
    """Ids that are not numbers have no order, so a scrub that involves one errs on the side of erasing."""
    return account.scrubbed_to is not None and (post <= account.scrubbed_to or account.scrubbed_to < 0)
