"""Ties: the edges of the paper, and the weak ties that `evidence="all"` adds.

Two users who mention each other have an edge, whose weight is positive. A weak tie is what is left when only
one of them mentions the other, or either reposts or quotes the other. It travels in the same arrays as a
*negative* weight, whose magnitude is a set of bits that says what each of the two did.

The bits are as seen from one end: `OUTGOING` holds what that user did, and `INCOMING` what was done to them.
The other end sees the `mirrored` weight.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Ints, Records, Singles
from tvgeo_core.arrays.keys import partition_of
from tvgeo_core.arrays.sets import among, distinct, distinct_pairs
from tvgeo_core.records import EDGE

MENTIONED, MENTIONED_AGAIN, MENTIONED_OFTEN, SHARED = 1, 2, 4, 8
"""In at least one post, in at least two, and in at least `_OFTEN`; and reposted or quoted."""
DIRECTION_BITS = 4
OUTGOING = (1 << DIRECTION_BITS) - 1
INCOMING = OUTGOING << DIRECTION_BITS
_OFTEN = 5
_CONTACTS_AT_ONCE = 1 << 19
WEAK_WEIGHT = 0.5
"""What a weak tie weighs in a median, where the lightest edge weighs 1."""

CONTACT = np.dtype([("author", "<i8"), ("target", "<i8"), ("mentions", "<i4"), ("shares", "<i4")])
"""How many of an author's posts mention a target, and how many repost or quote them."""

_Weight = TypeVar("_Weight", bound=np.signedinteger | np.floating)


class Standing(IntEnum):
    """Which weak ties an account can have. Its mentioners are those who mention, repost or quote it."""

    SILENT = 0
    """It has no post, no provided home and fewer than two mentioners, so a tie to it would carry nothing."""
    OPEN = 1
    """It has a weak tie with each of its mentioners, and with each open account that it mentions."""
    BARRED = 2
    """It has none: it has too many mentioners to say anything about place, or is hidden or forgotten."""


def standing_of(mentioners: int, is_present: bool, is_visible: bool, max_mentioners: int) -> Standing:
    """An account's standing. It is present if it has a post or a provided home."""
    if mentioners > max_mentioners or not is_visible:
        return Standing.BARRED
    return Standing.OPEN if is_present or mentioners > 1 else Standing.SILENT


def tie_weights(mentions: NDArray[np.integer], shares: NDArray[np.integer], may_be_weak: Bools) -> Ints:
    """The weight of the tie in each pair, as its first user sees it, or 0 if there is none.

    `mentions` and `shares` have a column for what each of the two did. `may_be_weak` is if both are open.
    """
    weights: Ints = np.minimum(mentions[:, 0], mentions[:, 1]).astype(np.int64)
    if may_be_weak.any():
        bits = (mentions > 0) * MENTIONED + (mentions > 1) * MENTIONED_AGAIN
        bits += (mentions >= _OFTEN) * MENTIONED_OFTEN + (shares > 0) * SHARED
        weights -= (may_be_weak & (weights == 0)) * (bits[:, 0] | bits[:, 1] << DIRECTION_BITS)
    return weights


def mirrored(weights: NDArray[_Weight]) -> NDArray[_Weight]:
    """The same ties as their other ends see them."""
    if weights.min(initial=0) >= 0:
        return weights
    bits = (-weights).clip(min=0).astype(np.int64)
    swapped = (bits & OUTGOING) << DIRECTION_BITS | bits >> DIRECTION_BITS
    return np.where(weights < 0, -swapped, weights).astype(weights.dtype)


def as_edges(weights: Singles) -> Singles:
    """The weights with each weak tie as a light edge, for code that needs them all to be positive."""
    return np.where(weights < 0, np.float32(WEAK_WEIGHT), weights)


def is_weakened(old: Ints, new: Ints) -> Bools:
    """Whether each tie has lost anything, as it does when a post behind it is taken back."""
    lost_bits = (old < 0) & (new <= 0) & (-old & ~-new != 0)
    weakened: Bools = lost_bits | ((old > 0) & (new < old))
    return weakened


def standings_of(mentioners: Ints, is_present: Bools, is_visible: Bools, max_mentioners: int) -> Ints:
    """`standing_of` for many accounts at once."""
    is_barred = (mentioners > max_mentioners) | ~is_visible
    return np.where(
        is_barred, Standing.BARRED, np.where(is_present | (mentioners > 1), Standing.OPEN, Standing.SILENT)
    )


def ties_among(contacts: Records, present: Ints, barred: Ints, max_mentioners: int) -> Records:
    """Every tie that some `CONTACT` records give, as `EDGE` records seen from `user_a`, the lower user.

    Each author and target appear together once. `present` and `barred` are the sorted users who have a post
    or a provided home, and who are hidden or forgotten.
    """
    targets = np.sort(contacts["target"])
    users = distinct(np.append(present, targets))
    mentioners = np.diff(targets.searchsorted(users), append=len(targets))
    standings = standings_of(mentioners, among(users, present), ~among(users, barred), max_mentioners)
    return np.concatenate([_ties(*part, users[standings == Standing.OPEN]) for part in by_pair(contacts)])


def by_pair(contacts: Records) -> Iterator[tuple[Ints, NDArray[np.int32], NDArray[np.int32]]]:
    """Some pairs of users at a time, lower first, with the mentions and the shares that each side made."""
    lower = np.minimum(contacts["author"], contacts["target"])
    parts = partition_of(lower, count := len(contacts) // _CONTACTS_AT_ONCE + 1)
    for own in (contacts.compress(parts == part) for part in range(count)):
        authors, targets = own["author"], own["target"]
        pairs, at = distinct_pairs(
            np.column_stack([np.minimum(authors, targets), np.maximum(authors, targets)])
        )
        mentions, shares = np.zeros((2, len(pairs), 2), np.int32)
        sides = (authors > targets).astype(np.int64)
        mentions[at, sides], shares[at, sides] = own["mentions"], own["shares"]
        yield pairs, mentions, shares


def both_ways(ties: Records) -> Records:
    """`EDGE` records, followed by the same as their other ends see them."""
    others = np.empty_like(ties)
    others["user_a"], others["user_b"], others["weight"] = (
        ties["user_b"],
        ties["user_a"],
        mirrored(ties["weight"]),
    )
    return np.concatenate([ties, others])


def summed(contacts: Records) -> Records:
    """One `CONTACT` record for each author and target."""
    pairs, at = distinct_pairs(np.column_stack([contacts["author"], contacts["target"]]))
    totals = np.empty(len(pairs), CONTACT)
    totals["author"], totals["target"] = pairs.T
    for name in "mentions", "shares":
        totals[name] = np.bincount(at, contacts[name], len(pairs))
    return totals


def _ties(pairs: Ints, mentions: NDArray[np.int32], shares: NDArray[np.int32], open_users: Ints) -> Records:
    ties = np.empty(len(pairs), EDGE)
    ties["user_a"], ties["user_b"] = pairs.T
    are_open = among(pairs[:, 0], open_users) & among(pairs[:, 1], open_users)
    ties["weight"] = tie_weights(mentions, shares, are_open)
    return ties.compress(ties["weight"] != 0)
