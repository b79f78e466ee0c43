"""What each author's standing posts add up to: their newest profile and place tag, fixes and contacts."""

from collections.abc import Iterable

import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.method.ties import CONTACT
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.rules.entries import SHARES, UNDATED_MS, Entries
from tvgeo_stream.state.layout import FIX, Account, PostStamp

AUTHOR = np.dtype(
    [
        ("user", "<i8"),
        ("posts", "<i8"),
        ("highest_post", "<i8"),
        ("newest_ms", "<i8"),  # `UNDATED_MS` if no post has a date
        ("newest_post", "<i8"),
        ("place", "<i4"),
        ("clues", "<i4"),
        ("tagged_ms", "<i8"),  # likewise, if no post has a place tag
        ("tagged_post", "<i8"),
        ("tag", "<i4"),
    ],
    align=True,
)
_IS_SHARE = np.arange(3) == SHARES


def summarise(entries: Entries) -> Records:
    """An `AUTHOR` record for each author of some merged entries, in order."""
    if not len(entries):
        return np.empty(0, AUTHOR)
    users, posts = entries["author"], entries["post"]
    bounds = np.concatenate(([True], users[1:] != users[:-1], [True])).nonzero()[0]
    starts, sizes = bounds[:-1], bounds[1:] - bounds[:-1]
    authors = np.zeros(len(starts), AUTHOR)
    authors["user"], authors["highest_post"] = users[starts], posts[bounds[1:] - 1]
    authors["posts"] = sizes - np.add.reduceat(entries["is_grave"], starts, dtype=np.int64)
    for name, counts, values in (
        ("newest", ~entries["is_grave"], ("place", "clues")),
        ("tagged", entries["tag"], ("tag",)),
    ):
        times_ms = np.where(counts, entries["time_ms"], UNDATED_MS)
        authors[f"{name}_ms"] = latest_ms = np.maximum.reduceat(times_ms, starts)
        last = np.maximum.reduceat(np.arange(len(users)) * (times_ms == latest_ms.repeat(sizes)), starts)
        authors[f"{name}_post"] = posts[last]
        for value in values:
            authors[value] = entries[value][last] * (latest_ms != UNDATED_MS)
    return authors


def add_up(accounts: Iterable[Account], authors: Records, codes: Codebook) -> None:
    """Merge `AUTHOR` records into their accounts. A hidden user's posts are counted, but say nothing."""
    names = "posts", "highest_post", "newest_ms", "newest_post", "tagged_ms", "tagged_post"
    said = (codes.meanings_of(authors[name]) for name in ("place", "clues", "tag"))
    for row in zip(accounts, *(authors[name].tolist() for name in names), *said, strict=True):
        account, posts, highest_post, newest_ms, newest_post, tagged_ms, tagged_post, place, clues, tag = row
        account.posts += posts
        if highest_post > account.highest_post:
            account.highest_post = highest_post
        if newest_ms == UNDATED_MS or not account.visible:
            continue
        if account.newest is None or (newest_ms, newest_post) > account.newest:
            account.newest = PostStamp(newest_ms, newest_post)
            account.place, account.clues = place, clues
        if tag and (account.tagged is None or (tagged_ms, tagged_post) > account.tagged):
            account.tagged, account.tag = PostStamp(tagged_ms, tagged_post), tag


def contacts_in(entries: Entries, sign: int = 1) -> Records:
    """A `CONTACT` record for each user whom each post mentions or shares. A sign of -1 takes them back."""
    targets, sizes = entries.own_targets(), entries["sizes"].ravel()
    contacts = np.empty(len(targets), CONTACT)
    if len(targets):
        is_share = np.resize(_IS_SHARE, len(sizes)).repeat(sizes)
        contacts["author"], contacts["target"] = entries["author"].repeat(3).repeat(sizes), targets
        contacts["mentions"], contacts["shares"] = sign * ~is_share, sign * is_share
    return contacts


def fixes_in(entries: Entries) -> tuple[Ints, Records]:
    """The author and the `FIX` record of each post that has a fix."""
    at = np.isfinite(entries["lat"]).nonzero()[0]
    fixes = np.empty(len(at), FIX)
    for name in (FIX.names or ()) if len(at) else ():
        fixes[name] = entries[name][at]
    return entries["author"][at], fixes


def newest_fixes(owners: Ints, fixes: Records, limit: int) -> tuple[Ints, Ints, Records]:
    """The distinct owners, where the fixes of each begin, and the last `limit` of each, oldest first."""
    users, sizes = np.unique(owners, return_counts=True)
    order = np.lexsort((fixes["post"], fixes["time_ms"], owners))
    from_end = sizes.cumsum().repeat(sizes) - np.arange(len(fixes))
    return users, np.append(0, np.minimum(sizes, limit).cumsum()), fixes.take(order[from_end <= limit])
