"""Reads partitions' stores as the plain data that sweeps, evaluation and export work on."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from itertools import compress
from operator import attrgetter, ne
from typing import Self

import numpy as np

from tvgeo_core.areas.clues import Clues
from tvgeo_core.arrays.kernels import Ints, Records, Singles
from tvgeo_core.method.ties import CONTACT, ties_among
from tvgeo_core.records import ACTIVITY, EDGE, HOME
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import ProfileChecks, Rules, Trajectories
from tvgeo_stream.rules.answers import Answerer
from tvgeo_stream.rules.homes import HomeRules, choose_home, clue_row, fix_checks, gps_medians, profile_checks
from tvgeo_stream.state import layout
from tvgeo_stream.state.manifest import read_manifest
from tvgeo_stream.state.partitioning import Partition
from tvgeo_stream.state.store import StateError, Store

_CHUNK_RECORDS = 32_768
_READ = {
    layout.MANIFEST,
    layout.PROGRESS,
    layout.RULES,
    layout.ACCOUNT,
    layout.FIXES,
    layout.FRIENDS,
    layout.TRAJECTORY,
}


def needs(key: bytes) -> bool:
    """Whether a snapshot reads the record with this key."""
    return key[:1] in _READ


class StateSnapshot:
    """A `Snapshot` of stores that nobody writes to meanwhile. Stores that are still empty are passed over."""

    def __init__(self, stores: Sequence[Store]) -> None:
        found = [(store, manifest) for store in stores if (manifest := read_manifest(store))]
        if not found:
            raise StateError("the state is empty: no post has been ingested yet")
        if len({manifest.settings for _, manifest in found}) > 1:
            raise StateError("partitions have different settings; let every worker finish changing them")
        self.settings: Settings = found[0][1].settings
        self._built_with = self.settings
        self._partitions = [(store, Partition(each.partition, each.partitions)) for store, each in found]
        self._now_ms = max(layout.decode_progress(store.get(layout.PROGRESS)).now_ms for store, _ in found)
        rules = (layout.decode_rules(store.get(layout.RULES)) for store, _ in found)
        newest = max(rules, key=lambda each: each.epoch)
        self.epoch = newest.epoch
        self.rules = Rules(newest.model, newest.pruned_names, newest.default_points, newest.areas)
        self._other_gps: dict[int, layout.GpsMedian] = {}
        self._stated: list[Clues] = []
        """What `homes` saw on its way, if it saw all. That spares reading the accounts again."""
        self.outdated: set[int] = set()
        """The users whose stored home or GPS median differs from one that this snapshot or a copy gave."""

    def what_if(self, settings: Settings) -> Self:
        """The same state as other settings would read it. Its trajectories are then of no use."""
        other = copy(self)
        other.settings = settings
        return other

    def edges(self) -> Iterator[Records]:
        """Every tie, weak ones too if the settings use them."""
        most = self.settings.uses.most_mentioners
        if most and most != self._built_with.uses.most_mentioners:
            yield self._ties_from_counts()
            return
        for ties in self.ties_of_each_user():
            yield ties[(ties["user_a"] < ties["user_b"]) & ((ties["weight"] > 0) | (most > 0))]

    def ties_of_each_user(self) -> Iterator[Records]:
        """The stored ties as `EDGE` records, once from each end. Those of one `user_a` are together."""
        for _, partition, keys, pages in self._chunks(layout.FRIENDS):
            friends = np.frombuffer(b"".join(pages), layout.FRIEND)
            ties = np.empty(len(friends), EDGE)
            sizes = [len(page) // layout.FRIEND.itemsize for page in pages]
            ties["user_a"] = users = np.repeat(layout.users_in(keys), sizes)
            ties["user_b"], ties["weight"] = friends["user"], friends["weight"]
            yield ties[partition.owns(users)]

    def homes(self, pruned_names: frozenset[str]) -> Iterator[Records]:
        rules, stated = HomeRules.at(self._now_ms, self.settings, pruned_names), []
        for _, users, accounts in self._accounts():
            stated.append(self.settings.uses.clues(partial(_clues_of, users, accounts)))
            homes = [choose_home(account, rules) for account in accounts]
            self.outdated.update(compress(users, map(ne, homes, map(attrgetter("home"), accounts))))
            yield np.array([(user, *home) for user, home in zip(users, homes, strict=True) if home], HOME)
        self._stated[:] = filter(None, stated)

    def fix_checks(self) -> Iterator[Records]:
        for store, _, keys, values in self._chunks(layout.FIXES):
            stored = store.get_many(layout.user_keys(layout.ACCOUNT, layout.users_in(keys)))
            places = [layout.decode_account(value).place if value else None for value in stored]
            yield fix_checks(places, *_joined_fixes(values))

    def ignoring(self, default_points: frozenset[layout.Position]) -> Self:
        other = copy(self)
        other._other_gps = {}
        changed = [complex(*point) for point in default_points ^ self.rules.default_points]
        for _, _, keys, values in self._chunks(layout.FIXES) if changed else ():
            indptr, fixes = _joined_fixes(values)
            has_changed = np.logical_or.reduceat(
                np.isin(fixes["lat"] + 1j * fixes["lon"], changed), indptr[:-1]
            )
            medians = gps_medians(
                *_joined_fixes(list(compress(values, has_changed))), self.settings, default_points
            )
            other._other_gps.update(zip(layout.users_in(keys)[has_changed].tolist(), medians, strict=True))
        self.outdated.update(other._other_gps)
        return other

    def clues(self) -> Clues | None:
        return self.settings.uses.clues(self.stated)

    def stated(self) -> Clues:
        parts, self._stated[:] = list(self._stated), []
        return Clues.joined(parts or (_clues_of(*each[1:]) for each in self._accounts())).in_order()

    def profile_checks(self) -> Iterator[ProfileChecks]:
        for _, users, accounts in self._accounts(of_those_with=layout.FIXES):
            yield profile_checks(users, accounts)

    def activity(self) -> Iterator[Records]:
        for _, users, accounts in self._accounts():
            pairs = zip(users, accounts, strict=True)
            yield np.array(
                [(user, each.posts) for user, each in pairs if each.visible and each.posts], ACTIVITY
            )

    def trajectories(self) -> Iterator[Trajectories]:
        for _, partition, keys, values in self._chunks(layout.TRAJECTORY):
            users = layout.users_in(keys)
            versions, rows = layout.decode_trajectories(values, self.settings.steps)
            owned = partition.owns(users)
            yield Trajectories(users[owned], versions[owned], rows[owned])

    def locations(self) -> Iterator[tuple[list[str], Records]]:
        """Every user's id and `LOCATION`, whose source is NONE if they have none."""
        for store, users, accounts in self._accounts():
            found = Answerer(partial(self._last_rows, store), self.settings.uses, self.rules.areas).of_users(
                users, accounts
            )
            yield [account.id for account in accounts], found

    def ids_of(self, users: Ints) -> list[str]:
        """The ids of users who have an account, as everyone with an edge or a home has."""
        ids = list(map(str, users.tolist()))
        hashed = np.flatnonzero(users < 0)
        for store, partition in self._partitions:
            theirs = hashed[partition.owns(users[hashed])]
            values = store.get_many(layout.user_keys(layout.ACCOUNT, users[theirs]))
            for at, value in zip(theirs.tolist(), values, strict=True):
                if value:
                    ids[at] = layout.decode_account(value).id
        return ids

    def _ties_from_counts(self) -> Records:
        """Work the ties out from the counts, in memory, for a state that does not keep these weak ones."""
        parts, present, barred = [np.empty(0, CONTACT)], [], []
        for _, partition, keys, values in self._chunks(layout.COUNTS):
            pairs, records = layout.pairs_in(keys), layout.decode_pairs(values)
            contacts = np.empty(pairs.shape, CONTACT)
            contacts["author"], contacts["target"] = pairs, pairs[:, ::-1]
            contacts["mentions"], contacts["shares"] = records["counts"], records["weak"] // layout.ONE_SHARE
            is_own = partition.owns(pairs.ravel()).reshape(-1, 2)
            parts.append(contacts[is_own & (contacts["mentions"] + contacts["shares"] > 0)])
        for _, users, accounts in self._accounts():
            present += [
                user for user, each in zip(users, accounts, strict=True) if each.posts or each.provided
            ]
            barred += [user for user, each in zip(users, accounts, strict=True) if not each.visible]
        present_users, barred_users = (np.sort(np.array(users, np.int64)) for users in (present, barred))
        return ties_among(np.concatenate(parts), present_users, barred_users, self.settings.max_mentioners)

    def _last_rows(self, store: Store, users: Ints) -> Singles:
        values = store.get_many(layout.user_keys(layout.TRAJECTORY, users))
        return layout.decode_trajectories(values, self.settings.steps)[1][:, -1]

    def _accounts(
        self, of_those_with: bytes = layout.ACCOUNT
    ) -> Iterator[tuple[Store, list[int], list[layout.Account]]]:
        """The accounts of the users who have a record of that kind."""
        for store, _, keys, values in self._chunks(of_those_with):
            stored = (
                values
                if of_those_with == layout.ACCOUNT
                else store.get_many(layout.user_keys(layout.ACCOUNT, layout.users_in(keys)))
            )
            accounts = [layout.decode_account(value) if value else layout.Account("") for value in stored]
            has_id = [bool(account.id) for account in accounts]  # the others have only been mentioned
            users, accounts = layout.users_in(keys)[has_id].tolist(), list(compress(accounts, has_id))
            for user, account in zip(users, accounts, strict=True) if self._other_gps else ():
                account.gps = self._other_gps.get(user, account.gps)
            yield store, users, accounts

    def _chunks(self, kind: bytes) -> Iterator[tuple[Store, Partition, list[bytes], list[bytes]]]:
        for store, partition in self._partitions:
            for chunk in store.scan_chunks(kind, _CHUNK_RECORDS):
                yield store, partition, [key for key, _ in chunk], [value for _, value in chunk]


def _clues_of(users: list[int], accounts: list[layout.Account]) -> Clues:
    pairs = zip(users, accounts, strict=True)
    return Clues.of(clue_row(user, each) for user, each in pairs if each.visible and each.posts)


def _joined_fixes(histories: list[bytes]) -> tuple[Ints, Records]:
    """Where each user's fixes begin, and all the `FIX` records end to end."""
    sizes = np.array([0, *map(len, histories)]) // layout.FIX.itemsize
    return sizes.cumsum(), np.frombuffer(b"".join(histories), layout.FIX)
