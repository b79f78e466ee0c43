"""What notices and dates leave standing. A delete becomes a grave, and other notices mark the account."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Ints
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.arrays.sets import among
from tvgeo_core.places.bios.signs import Bio
from tvgeo_schemas.events import (
    DAY_MS,
    DeletePost,
    DropPosts,
    ForgetUser,
    HideUser,
    Notice,
    Post,
    ProvideHome,
    Revision,
    ScrubGeo,
)
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.rules.copies import FOR_GOOD, Deletes, merged
from tvgeo_stream.rules.entries import NONE, UNDATED_MS, Entries
from tvgeo_stream.state.layout import NEVER_MS, Account, Grave


class Horizon(NamedTuple):
    """The times between which posts count."""

    cutoff_ms: int | None
    """The start of the window, or None if there is no window."""
    now_ms: int | None
    """The posts' own clock, once it has started."""
    latest_ms: int
    """A post dated after this is not believed."""


def horizon_of(now_ms: int, window_days: int, latest_ms: int) -> Horizon:
    """The window begins with a day, in UTC. While the clock stands at `NEVER_MS`, no date is too old."""
    if now_ms == NEVER_MS:
        return Horizon(NEVER_MS if window_days else None, None, latest_ms)
    return Horizon((now_ms // DAY_MS - window_days) * DAY_MS if window_days else None, now_ms, latest_ms)


def graves_of(notices: Sequence[Notice]) -> Entries:
    """An entry for each delete among the notices."""
    if not (deletes := [each for each in notices if type(each) is DeletePost]):
        return NONE
    keys = keys_of([*(each.user for each in deletes), *(each.id for each in deletes)])
    graves = (
        Grave(None, each.revision, each.is_replaced) if each.revision or each.is_replaced else FOR_GOOD
        for each in deletes
    )
    return Entries.of_graves(keys[: len(deletes)], keys[len(deletes) :], graves)


def graves_by_alias(posts: Entries, deleted: Ints) -> Entries:
    """A grave for each post that has one of these sorted keys among its other ids."""
    if not len(deleted):
        return NONE
    at, aliases = posts.aliases()
    at = at[among(aliases, deleted)]
    return Entries.of_graves(posts["author"][at], posts["post"][at], [FOR_GOOD] * len(at))


def mark(account: Account, notice: Notice) -> None:
    """Note in a user's account what a notice says, unless it is a delete or a profile."""
    match notice:
        case ScrubGeo():
            scrub_up_to(account, int(keys_of([notice.up_to_id])[0]))
        case DropPosts():
            account.dropped_us = max(notice.time_us, account.dropped_us)
        case HideUser():
            account.hidden = account.hidden or {}
            last = account.hidden.get(notice.reason, (0, False))
            newest = (
                (last[0], notice.hidden)
                if notice.time_ms is None
                else max(last, (notice.time_ms, notice.hidden))
            )
            account.hidden[notice.reason] = newest
        case ForgetUser():
            account.forgotten, account.has_deletes, account.highest_post, account.dropped_us = (
                True,
                False,
                0,
                0,
            )
            account.provided = account.scrubbed_to = account.hidden = account.noticed_ms = account.profile = (
                None
            )
        case ProvideHome():
            account.provided = notice.position


def describe(account: Account, time_ms: int | None, bio: Bio | None) -> bool:
    """Note what a `Profile` says, unless a newer one has come. Returns whether a bio was taken back."""
    last_ms, old = account.profile or (0, None)
    if account.forgotten or (account.profile and time_ms and (time_ms, repr(bio)) < (last_ms, repr(old))):
        return False
    account.profile = time_ms or last_ms, bio
    return old is not None and old != bio


def scrub_up_to(account: Account, post: int) -> None:
    account.scrubbed_to = post if account.scrubbed_to is None else max(account.scrubbed_to, post)


def reversals(account: Account, post: Post, latest_ms: int) -> Iterator[HideUser]:
    """A notice for each opt-out of the author's that this post shows to be switched off."""
    for reason in post.consents if post.time_ms and post.time_ms <= latest_ms else ():
        if (account.hidden or {}).get(reason, (0, False))[1]:
            yield HideUser(post.user, reason, False, post.time_ms)


def should_be_visible(account: Account) -> bool:
    return not account.forgotten and not any(hidden for _, hidden in (account.hidden or {}).values())


def is_scrubbed(account: Account, post: int) -> bool:
    """Ids that are not numbers have no order, so a scrub that involves one errs on the side of erasing."""
    return account.scrubbed_to is not None and (post <= account.scrubbed_to or account.scrubbed_to < 0)


def scrubbed_among(posts: Entries, marked: Mapping[int, Account]) -> list[int]:
    """The indices of the posts that are scrubbed. `marked` has at least the accounts with a scrub."""
    accounts = map(marked.get, posts["author"].tolist()) if marked else ()
    theirs = [(at, each) for at, each in enumerate(accounts) if each and each.scrubbed_to is not None]
    return [at for at, account in theirs if is_scrubbed(account, int(posts["post"][at]))]


def is_dropped(account: Account, revision: Revision | None) -> bool:
    """Whether a copy of a post was seen before its author's last `DropPosts`."""
    return revision is not None and revision[1] < account.dropped_us


def dropped_among(copies: Entries, marked: Mapping[int, Account]) -> Bools:
    """Which copies are dropped. `marked` has at least the accounts with a `DropPosts`."""
    dropped = np.zeros(len(copies), np.bool_)
    tracked = np.flatnonzero(copies.extras.astype(np.bool_) & ~copies["is_grave"])
    for at, author in zip(tracked.tolist(), copies["author"][tracked].tolist(), strict=True):
        if (account := marked.get(author)) and account.dropped_us:
            dropped[at] = is_dropped(account, copies.extras[at].revision)
    return dropped


def without_dropped(copies: Entries, marked: Mapping[int, Account]) -> Entries:
    """This comes before merging, since a copy that is sent again may have an older revision."""
    has_any = any(account.dropped_us for account in marked.values())
    return copies.where(~dropped_among(copies, marked)) if has_any else copies


def admitted(posts: Entries, horizon: Horizon) -> Entries:
    """Arriving posts, as far as they count. One with no believable date gives only its mentions and shares,
    and under a window nothing. With no date at all its profile is older than any other, and so counts
    for as long as nothing sets the clock.
    """
    times_ms = posts["time_ms"]
    if horizon.cutoff_ms is not None:
        return posts.where((times_ms >= horizon.cutoff_ms) & (times_ms <= horizon.latest_ms))
    if (is_undated := (times_ms == UNDATED_MS) | (times_ms > horizon.latest_ms)).any():
        posts = posts.take(np.arange(len(posts)))
        has_profile = (times_ms == UNDATED_MS) & ((posts["place"] != 0) | (posts["clues"] != 0))
        for name, nothing in ("time_ms", UNDATED_MS), ("place", 0), ("clues", 0):
            posts.rows[name][is_undated & ~has_profile] = nothing
        posts.rows["time_ms"][has_profile] = 0
        posts.rows["lat"][is_undated], posts.rows["tag"][is_undated] = np.nan, 0
    return posts


def standing(entries: Entries, marked: Mapping[int, Account], horizon: Horizon) -> Entries:
    """What is to be kept of merged entries, which may be changed in place.

    `marked` has at least the accounts that are forgotten or scrubbed. Under a window a grave ages from its
    post's time, or else from now. Without one it keeps no time.
    """
    is_grave, times_ms = entries["is_grave"], entries["time_ms"]
    if horizon.cutoff_ms is None:
        times_ms[is_grave] = UNDATED_MS
    else:
        is_timeless = is_grave & (times_ms == UNDATED_MS)
        times_ms[is_timeless] = UNDATED_MS if horizon.now_ms is None else horizon.now_ms
        entries = entries.where((times_ms >= horizon.cutoff_ms) | is_timeless)
    if forgotten := sorted(user for user, each in marked.items() if each.forgotten):
        entries = entries.where(~among(entries["author"], np.array(forgotten)))
    if scrubbed := scrubbed_among(entries, marked):
        entries.rows["lat"][scrubbed], entries.rows["tag"][scrubbed] = np.nan, 0
    return entries


class Notices:
    """The deletes and scrubs of one run's input, held in memory until its posts are written.

    A state drops them with the window, and with a user who is forgotten.
    """

    def __init__(self) -> None:
        self._graves: list[Entries] = []
        self._scrubs: dict[int, Account] = {}

    def add(self, notices: Sequence[Notice]) -> None:
        self._graves.append(graves_of(notices))
        scrubs = [each for each in notices if isinstance(each, ScrubGeo)]
        for user, notice in zip(keys_of([each.user for each in scrubs]).tolist(), scrubs, strict=True):
            mark(self._scrubs.setdefault(user, Account(notice.user)), notice)

    def deletes(self, posts: Entries) -> Bools:
        return self._outcomes.among(posts)

    def scrubs(self, posts: Entries) -> list[int]:
        return scrubbed_among(posts, self._scrubs)

    @cached_property
    def _outcomes(self) -> Deletes:
        return Deletes(merged(Entries.joined(self._graves), Codebook()))
