"""All the users of an input, in memory, as a sweep reads them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Bools, Ints, Records
from tvgeo_core.arrays.sets import among, records_of
from tvgeo_core.method.ties import CONTACT, summed, ties_among
from tvgeo_core.records import ACTIVITY, HOME, HOME_SOURCES
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import ProfileChecks, Rules, Trajectories
from tvgeo_stream.engine import Stats
from tvgeo_stream.rules.authors import add_up, contacts_in, fixes_in, newest_fixes, summarise
from tvgeo_stream.rules.entries import UNDATED_MS, Entries, first_of_each
from tvgeo_stream.rules.homes import (
    HomeRules,
    choose_home,
    clue_row,
    fix_checks,
    gps_medians,
    has_lapsed,
    profile_checks,
    restate,
)
from tvgeo_stream.rules.notices import should_be_visible
from tvgeo_stream.rules.signals import Signals
from tvgeo_stream.state.layout import NEVER_MS, Account, Position

ACCOUNT_BYTES = 600
_USER = np.dtype([("user", "<i8"), ("posts", "<i8"), ("account", "<i4"), ("clues", "<i4")])
_NO_HOME = np.nan, np.nan, 0


class Everyone:
    """A `Snapshot` that is built from standing entries, some authors at a time.

    Users who have neither a fix nor a notice share one `Account` with all whose posts say the same, but for
    the words of their bios. The rules on homes and clues cannot tell them apart, and so run once for all.
    """

    rules = Rules()

    def __init__(self, settings: Settings, signals: Signals, now_ms: int, marked: dict[int, Account]) -> None:
        """`marked` has the accounts of the users who have a notice other than a delete."""
        self.settings, self._signals, self._now_ms, self._marked = settings, signals, now_ms, marked
        for account in marked.values():
            account.visible = should_be_visible(account)
        self._marked_users = np.array(sorted(marked), np.int64)
        self._hidden = self._marked_users.compress([not marked[user].visible for user in sorted(marked)])
        self._accounts, self._made = [Account("")], 0
        self._parts = [np.empty(0, _USER)]
        self._contacts = [np.empty(0, CONTACT)]
        self.fixes: list[tuple[Ints, Ints, Records]] = []
        """For each part, the users with fixes, where those of each begin, and the `FIX` records."""

    @property
    def size_bytes(self) -> int:
        """The memory that it takes, apart from the `marked` accounts."""
        arrays = *self._parts, *self._contacts, *(fixes for _, _, fixes in self.fixes)
        return self._made * ACCOUNT_BYTES + sum(each.nbytes for each in arrays)

    def add(self, entries: Entries) -> None:
        """Take in all the standing entries of some authors."""
        authors = summarise(entries)
        authors = authors.compress(authors["posts"] > 0)
        if len(self._hidden):
            entries = entries.where(~among(entries["author"], self._hidden))
        self._contacts.append(summed(contacts_in(entries)))
        self.fixes.append(newest_fixes(*fixes_in(entries), self.settings.max_fixes))

        users, times_ms = authors["user"], authors["newest_ms"]
        is_apart = among(users, self._marked_users) | among(users, self.fixes[-1][0])
        is_recent = times_ms >= self._home_rules(frozenset()).oldest_profile_ms
        own_clues, authors["clues"] = authors["clues"].copy(), self._signals.codes.shared(authors["clues"])
        said = (authors[name] for name in ("place", "clues", "tag"))
        firsts, numbers = first_of_each(is_apart, users * is_apart, times_ms == UNDATED_MS, is_recent, *said)
        accounts = [self._marked.get(user) or Account("") for user in users[firsts].tolist()]
        add_up(accounts, authors.take(firsts), self._signals.codes)
        self._made += sum(not each.id for each in accounts)
        self._enrol(users, accounts, numbers, authors["posts"], own_clues)

    def close(self) -> None:
        """Work out the ties, what each user states, and the medians of their fixes."""
        silent = [user for user, account in self._marked.items() if not account.posts]
        self._enrol(
            np.array(silent, np.int64), [self._marked[user] for user in silent], np.arange(len(silent))
        )
        users = np.concatenate(self._parts)
        self._users, self._parts = users.take(users["user"].argsort()), []
        self.users = self._users["user"].copy()
        self.contacts, self._contacts = np.concatenate(self._contacts), []
        present, rules = self.users[self.presence_of(self.users)[0]], self._home_rules(frozenset())
        self._ties = ties_among(self.contacts, present, self._hidden, self.settings.uses.most_mentioners)
        for account in self._accounts:
            restate(account, rules, self._signals.gazetteer)
        self._fit_medians(frozenset())

    def accounts_of(self, users: Ints) -> list[Account]:
        """Each user's account, blank if nothing of theirs stands. `WORDS_APART` replaces a bio's words."""
        return self.numbered(self.about(users)["account"])

    def about(self, users: Ints) -> Records:
        """For each user, the number of their `account`, and the code of their newest post's own `clues`."""
        return records_of(users, self._users, self.users)

    def numbered(self, numbers: Ints) -> list[Account]:
        return list(map(self._accounts.__getitem__, numbers.tolist()))

    def presence_of(self, users: Ints) -> tuple[Bools, Bools]:
        """Whether each user has a post or a provided home, and whether they are visible."""
        is_present = np.array([bool(each.posts or each.provided) for each in self._accounts])
        return is_present[self.about(users)["account"]], ~among(users, self._hidden)

    def choose_homes(self, pruned_names: frozenset[str]) -> None:
        rules = self._home_rules(pruned_names)
        for account in self._accounts:
            account.home = choose_home(account, rules)
            account.has_lapsed = has_lapsed(account, rules)

    def stats(self) -> Stats:
        weights = self._ties["weight"]
        sizes = np.bincount(self._users["account"], minlength=len(self._accounts)).tolist()
        homes, lapsed = Counter[int](), 0
        for account, users in zip(self._accounts, sizes, strict=True):
            homes[account.home.source if account.home else 0] += users
            lapsed += users * account.has_lapsed
        edges, by_source = int((weights > 0).sum()), {source: homes[source] for source in HOME_SOURCES}
        now_ms = None if self._now_ms == NEVER_MS else self._now_ms
        return Stats(edges, len(weights) - edges, by_source, 0, now_ms, lapsed)

    def edges(self) -> Iterator[Records]:
        yield self._ties

    def homes(self, pruned_names: frozenset[str]) -> Iterator[Records]:
        self.choose_homes(pruned_names)
        homes = self._each(np.array([(0, *(each.home or _NO_HOME)) for each in self._accounts], HOME))
        homes["user"] = self.users
        yield homes.compress(homes["source"] > 0)

    def fix_checks(self) -> Iterator[Records]:
        for users, indptr, fixes in self.fixes:
            yield fix_checks([each.place for each in self.accounts_of(users)], indptr, fixes)

    def ignoring(self, default_points: frozenset[Position]) -> Self:
        """Unlike a store's snapshot, this one changes, since it is swept only once."""
        if default_points:
            self._fit_medians(default_points)
        return self

    def clues(self) -> Clues | None:
        return self.settings.uses.clues(self.stated)

    def stated(self) -> Clues:
        clues = Clues.of(clue_row(0, each) for each in self._accounts)
        records = self._each(clues.records)
        records["user"] = self.users
        records["words"] = self._signals.codes.restored(records["words"], self._users["clues"])
        return replace(clues, records=records.compress(self._is_active))

    def profile_checks(self) -> Iterator[ProfileChecks]:
        return (profile_checks(users.tolist(), self.accounts_of(users)) for users, _, _ in self.fixes)

    def activity(self) -> Iterator[Records]:
        yield self._users[["user", "posts"]].astype(ACTIVITY).compress(self._is_active)

    def trajectories(self) -> Iterator[Trajectories]:
        return iter(())

    @property
    def _is_active(self) -> Bools:
        return self._each([each.visible and each.posts > 0 for each in self._accounts])

    def _each(self, by_account: ArrayLike) -> NDArray[Any]:
        """A value for every user, from one for every account."""
        return np.asarray(by_account).take(self._users["account"])

    def _enrol(
        self,
        users: Ints,
        accounts: list[Account],
        numbers: Ints,
        posts: Ints | int = 0,
        clues: Ints | int = 0,
    ) -> None:
        part = np.empty(len(users), _USER)
        part["user"], part["account"] = users, numbers + len(self._accounts)
        part["posts"], part["clues"] = posts, clues
        self._parts.append(part)
        self._accounts += accounts

    def _fit_medians(self, default_points: frozenset[Position]) -> None:
        for users, indptr, fixes in self.fixes:
            medians = gps_medians(indptr, fixes, self.settings, default_points) if len(users) else []
            for account, median in zip(self.accounts_of(users), medians, strict=True):
                account.gps = median

    def _home_rules(self, pruned_names: frozenset[str]) -> HomeRules:
        return HomeRules.at(self._now_ms, self.settings, pruned_names)
