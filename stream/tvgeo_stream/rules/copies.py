"""Makes one entry of all the copies and deletes of a post. The outcome is the same for any order of them."""

from functools import reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Ints
from tvgeo_core.arrays.sets import among
from tvgeo_schemas import limits
from tvgeo_schemas.events import Revision
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.rules.entries import Entries, Stored, Track, tracked
from tvgeo_stream.state.layout import Grave, PostClues, PostRecord, TrackedPost

FOR_GOOD = Grave()
_Value = TypeVar("_Value", bound=int | tuple[Any, ...])
_MIXER = np.int64(0x5851F42D4C957F2D)


def merged(copies: Entries, codes: Codebook) -> Entries:
    """One entry for each author and post, in order.

    Nearly all are alone and pass as they are. The others are compared as records, since their lists, places
    and clues are ordered by value.
    """
    copies = copies.in_order()
    authors, posts = copies["author"], copies["post"]
    is_repeat = (posts[1:] == posts[:-1]) & (authors[1:] == authors[:-1])
    if is_repeat.any():
        is_shared = np.append(False, is_repeat) | np.append(is_repeat, False)
        shared, starts = copies.where(is_shared), np.flatnonzero(~np.append(False, is_repeat)[is_shared])
        records = shared.records(codes)
        ones = [_as_one(records[start:stop]) for start, stop in pairwise([*starts.tolist(), len(records)])]
        folded = Entries.of_records(shared.keys()[starts], ones, codes)
        places = np.append(np.flatnonzero(~is_shared), np.flatnonzero(is_shared)[starts])
        copies = Entries.joined([copies.where(~is_shared), folded]).take(places.argsort(kind="stable"))
    return _without_deleted_versions(copies) if copies["is_grave"].any() else copies


class Deletes:
    """Tells which copies of posts are deleted, from what `merged` has made of their entries.

    It keeps only the graves, and the posts whose id was deleted before.
    """

    def __init__(self, outcomes: Entries) -> None:
        self._known, self._extras = np.empty(0, np.int64), outcomes.extras[:0]
        self.add(outcomes)

    def add(self, outcomes: Entries) -> None:
        if at := [at for at in outcomes.extras.nonzero()[0].tolist() if _has_a_delete(outcomes.extras[at])]:
            known = np.append(self._known, identities(outcomes["author"][at], outcomes["post"][at]))
            order = known.argsort()
            self._known, self._extras = known[order], np.append(self._extras, outcomes.extras[at])[order]

    def among(self, copies: Entries) -> Bools:
        are_deleted = np.zeros(len(copies), np.bool_)
        if len(self._known):
            wanted = identities(copies["author"], copies["post"])
            found = self._known.searchsorted(wanted).clip(max=len(self._known) - 1)
            for at in np.flatnonzero(self._known[found] == wanted).tolist():
                are_deleted[at] = _is_deleted(copies.extras[at], self._extras[found[at]])
        return are_deleted


def identities(authors: Ints, posts: Ints) -> Ints:
    """One number for each post of each author."""
    return posts * _MIXER + authors


def _has_a_delete(outcome: Track | Grave) -> bool:
    return isinstance(outcome, Grave) or outcome.deleted is not None


def _is_deleted(copy: Track | None, outcome: Track | Grave) -> bool:
    if isinstance(outcome, Grave):
        return not (outcome.revision and copy and _is_after(copy.revision, outcome.revision))
    return bool(copy and copy.revision and outcome.deleted and not _is_after(copy.revision, outcome.deleted))


def _without_deleted_versions(entries: Entries) -> Entries:
    """Bury each post that has a deleted one among its other versions."""
    at, aliases = entries.aliases()
    if len(at):
        graves = entries.where(entries["is_grave"])
        graves = graves.where(np.array([not each.is_replaced for each in graves.extras], np.bool_))
        deleted = np.sort(identities(graves["author"], graves["post"]))
        at = at[among(identities(entries["author"][at], aliases), deleted)]
        buried = Entries.of_graves(entries["author"][at], entries["post"][at], [FOR_GOOD] * len(at))
        buried.rows["time_ms"] = entries["time_ms"][at]
        entries.rows[at], entries.extras[at] = buried.rows, buried.extras
    return entries


def _as_one(copies: list[Stored]) -> Stored:
    """The post, unless a delete applies to it. On Bluesky, a deleted post's id can be used again."""
    graves = [each for each in copies if isinstance(each, Grave)]
    posts = [each for each in copies if not isinstance(each, Grave)]
    if not graves:
        return reduce(_both, posts)
    grave, post = reduce(_both_graves, graves), reduce(_both, posts) if posts else None
    if isinstance(post, TrackedPost) and grave.revision and _is_after(post.revision, grave.revision):
        post.deleted = _latest(grave.revision, post.deleted or grave.revision)
        return post
    times_ms = (each.time_ms for each in (*graves, post) if each and each.time_ms is not None)
    return grave._replace(time_ms=max(times_ms, default=None))


def _both_graves(one: Grave, other: Grave) -> Grave:
    """The grave of a post that was deleted twice, which keeps out whatever either would."""
    revision = _latest(one.revision, other.revision) if one.revision and other.revision else None
    return Grave(None, revision, one.is_replaced and other.is_replaced)


def _both(one: PostRecord, other: PostRecord) -> PostRecord:
    """What two copies say together. A later revision replaces an earlier one, and keeps its aliases."""
    if one == other:
        return one
    if not (tracks := [each for each in (one, other) if isinstance(each, TrackedPost)]):
        return _together(one, other)
    revision = max(filter(None, (each.revision for each in tracks)), default=None)
    latest = [each for each in tracks if each.revision == revision] if revision else [one, other]
    aliases = sorted({alias for each in tracks for alias in each.aliases})[: limits.VERSIONS]
    deleted = next(filter(None, (each.deleted for each in tracks)), None)
    return tracked(_together(latest[0], latest[-1]), Track(tuple(aliases), revision, deleted))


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
        _both_clues(one.clues, other.clues),
        min(filter(None, (one.tag, other.tag)), key=repr, default=None),
    )


def _both_clues(one: PostClues | None, other: PostClues | None) -> PostClues | None:
    if not (one and other):
        return one or other
    fields: list[Any] = [_given(a or None, b or None) or a for a, b in zip(one[:-1], other[:-1], strict=True)]
    return PostClues._make([*fields, min(filter(None, (one.bio, other.bio)), key=repr, default=None)])


def _given(one: _Value | None, other: _Value | None) -> _Value | None:
    return other if one is None else one if other is None else min(one, other)


def _is_after(written: Revision | None, deleted: Revision) -> bool:
    """The count and the time must agree, since one relay may see a post after another has seen its delete."""
    return written is not None and written[0] >= deleted[0] and written[1] > deleted[1]


def _latest(one: Revision, other: Revision) -> Revision:
    return max(one[0], other[0]), max(one[1], other[1])
