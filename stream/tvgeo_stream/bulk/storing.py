"""Writes what a whole input adds up to as a new state: the records that the engine would have come to."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise

import numpy as np
from msgspec.structs import replace

from tvgeo_core.arrays.kernels import Bools, Ints, Records
from tvgeo_core.arrays.sets import among, distinct
from tvgeo_core.method.ties import CONTACT, Standing, both_ways, by_pair, standings_of
from tvgeo_core.settings import Settings
from tvgeo_core.snapshot import SweepResult
from tvgeo_schemas.columns import UNDATED_MS, Events
from tvgeo_stream.bulk.everyone import Everyone
from tvgeo_stream.engine.users.homes import expiry_key, expiry_of
from tvgeo_stream.engine.users.timelines import LONG_HISTORY, index_keys
from tvgeo_stream.rules.authors import AUTHOR, summarise
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.rules.entries import Entries
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import Account, Audience, PostRecord, PostStamp
from tvgeo_stream.state.manifest import Manifest
from tvgeo_stream.state.store import Store

_AT_ONCE = 1 << 15
_FIRST_VERSION = 1
_BYTES_PER_ID = 170


class NewState:
    """Call `note` with each batch, `add` with the standing entries of some authors at a time, and `finish`.

    Before `finish`, it must also have been given the users who delete, and the deleted aliases.
    It keeps no index for a window, so the settings must have none.
    """

    def __init__(self, store: Store, settings: Settings, places: str, codes: Codebook) -> None:
        self._store, self._settings, self._codes = store, settings, codes
        self._manifest = Manifest(settings, 0, 1, places)
        self._ids: dict[int, str] = {}
        """Of the users whose key is not their id."""
        self._authors, self._deleters = [np.empty(0, AUTHOR)], [np.empty(0, np.int64)]

    @property
    def size_bytes(self) -> int:
        return len(self._ids) * _BYTES_PER_ID + sum(each.nbytes for each in self._authors)

    def note(self, events: Events, entries: Entries, noticed: Ints) -> None:
        """`entries` are those of the posts, and `noticed` has the key of each notice's user."""
        if (is_hashed := entries["author"] < 0).any():
            ids = events.posts.users.where(is_hashed).texts()
            self._ids.update(zip(entries["author"][is_hashed].tolist(), ids, strict=True))
        self._ids.update((int(noticed[at]), events.notices[at].user) for at in np.flatnonzero(noticed < 0))

    def note_deleters(self, users: Ints) -> None:
        self._deleters.append(distinct(users))

    def add_deleted_aliases(self, aliases: Ints, now_ms: int | None) -> None:
        """They keep out any copies of those posts that come later."""
        record = layout.encode(layout.Withdrawal(("delete",), time_ms=now_ms))
        for rows in _chunks(len(aliases)):
            self._store.write(dict.fromkeys(layout.user_keys(layout.WITHDRAWAL, aliases[rows]), record))

    def add(self, entries: Entries) -> None:
        self._authors.append(authors := summarise(entries))
        has_timeline = among(entries["author"], authors["user"][authors["posts"] > LONG_HISTORY])
        is_indexed = (has_timeline | entries.extras.astype(np.bool_)) & ~entries["is_grave"]
        for rows in _chunks(len(entries)):
            chunk = entries.take(np.arange(rows.start, rows.stop))
            keys, records = chunk.keys(), chunk.records(self._codes)
            writes = dict(
                zip(layout.pair_keys(layout.POST, keys), map(layout.encode_stored, records), strict=True)
            )
            for at in is_indexed[rows].nonzero()[0].tolist():
                if isinstance(record := records[at], PostRecord):
                    author, post = keys[at].tolist()
                    writes |= index_keys(author, post, record, has_timeline=has_timeline[rows][at])
            self._store.write(writes)

    def finish(self, everyone: Everyone, result: SweepResult, progress: layout.Progress) -> None:
        """Write all but the posts, through to the disk. `everyone` has the homes that the sweep chose."""
        contacts = everyone.contacts
        heard = contacts if self._settings.uses.most_mentioners else np.empty(0, CONTACT)
        heard = heard.take(heard["target"].argsort())
        authors = np.concatenate(self._authors)
        authors = authors.take(authors["user"].argsort())
        users = distinct(np.concatenate([everyone.users, authors["user"], heard["target"]]))
        bounds = np.append(heard["target"].searchsorted(users), len(heard))
        standings = standings_of(np.diff(bounds), *everyone.presence_of(users), self._settings.max_mentioners)
        deleters = distinct(np.concatenate(self._deleters))
        for rows in _chunks(len(users)):
            own = users[rows]
            accounts = self._accounts(own, everyone.accounts_of(own), authors, among(own, deleters))
            audiences = heard["author"], bounds[rows.start : rows.stop + 1], standings[rows]
            self._write_accounts(own.tolist(), accounts, *audiences)
        self._write_counts(contacts, users[standings == Standing.OPEN])
        for writes in chain(_friends(next(everyone.edges())), _fixes(everyone), _trajectories(result)):
            self._store.write(writes)
        rules, stats = result.rules, everyone.stats()
        totals = {"edges": stats.edges, "weak_ties": stats.weak_ties, "lapsed": stats.lapsed}
        homes = {int(source): count for source, count in stats.homes.items() if count}
        records = {
            layout.PROGRESS: replace(
                progress, version=_FIRST_VERSION, homes=homes, all_moves_listed=True, **totals
            ),
            layout.RULES: layout.StoredRules(
                1, rules.model, rules.pruned_names, rules.default_points, rules.areas
            ),
            layout.MANIFEST: self._manifest,
        }
        self._store.write({key: layout.encode(record) for key, record in records.items()})
        self._store.flush()

    def _accounts(
        self, users: Ints, shared: list[Account], authors: Records, has_deletes: Bools
    ) -> list[Account]:
        """Each user's own account, from the one that they share with others whose posts say the same."""
        accounts = list(map(replace, shared))
        authors = authors[
            authors["user"].searchsorted(users[0]) : authors["user"].searchsorted(users[-1], "right")
        ]
        names = "user", "posts", "highest_post", "newest_ms", "newest_post", "tagged_ms", "tagged_post"
        rows = zip(
            users.searchsorted(authors["user"]).tolist(),
            *(authors[name].tolist() for name in names),
            self._codes.meanings_of(authors["clues"]),
            strict=True,
        )
        ids = self._ids
        for at, user, posts, highest_post, newest_ms, newest_post, tagged_ms, tagged_post, clues in rows:
            account = accounts[at]
            account.id, account.posts, account.highest_post = ids.get(user) or str(user), posts, highest_post
            account.has_timeline = posts > LONG_HISTORY
            if account.newest and newest_ms != UNDATED_MS:
                account.newest, account.clues = PostStamp(newest_ms, newest_post), clues
            if account.tagged:
                account.tagged = PostStamp(tagged_ms, tagged_post)
        for at in has_deletes.nonzero()[0].tolist():
            accounts[at].has_deletes = not accounts[at].forgotten
        return accounts

    def _write_accounts(
        self, users: list[int], accounts: list[Account], mentioners: Ints, bounds: Ints, standings: Ints
    ) -> None:
        """`bounds` says where each user's `mentioners` begin."""
        limit, first = self._settings.max_mentioners, bounds[0]
        theirs, writes = mentioners[first : bounds[-1]].tolist(), {}
        rows = zip(users, accounts, pairwise((bounds - first).tolist()), standings.tolist(), strict=True)
        for user, account, (start, stop), standing in rows:
            if stop > start:
                account.audience = Audience(stop - start, theirs[start : min(stop, start + limit)], standing)
                for other in theirs[start + limit : stop]:
                    writes[layout.DOUBLE.pack(layout.MENTIONER, user, other)] = b"\1"
            if account.home and (expiry_ms := expiry_of(account, self._settings)) is not None:
                account.expiry_ms, writes[expiry_key(expiry_ms, user)] = expiry_ms, b"\1"
        keys = layout.user_keys(layout.ACCOUNT, np.array(users, np.int64))
        self._store.write(writes | dict(zip(keys, map(layout.encode, accounts), strict=True)))

    def _write_counts(self, contacts: Records, open_users: Ints) -> None:
        for pairs, mentions, shares in by_pair(contacts):
            records = np.zeros(len(pairs), layout.PAIR)
            records["counts"], records["weak"] = mentions, shares * layout.ONE_SHARE
            if self._settings.uses.most_mentioners:
                records["weak"] |= layout.flags_of(among(pairs, open_users), mentions + shares > 0)
            for rows in _chunks(len(pairs)):
                keys = layout.pair_keys(layout.COUNTS, pairs[rows])
                self._store.write(dict(zip(keys, layout.encode_pairs(records[rows]), strict=True)))


def _friends(edges: Records) -> Iterator[Mapping[bytes, bytes]]:
    ties = both_ways(edges)
    ties = ties.take(ties["user_a"].argsort(kind="stable"))
    friends = np.empty(len(ties), layout.FRIEND)
    friends["user"], friends["weight"] = ties["user_b"], ties["weight"]
    users = ties["user_a"].copy()
    pages, places = np.divmod(np.arange(len(users)) - users.searchsorted(users), layout.FRIENDS_PER_PAGE)
    starts = np.flatnonzero(places == 0)
    keys = np.column_stack([users[starts], pages[starts]])
    for rows, values in _cut(friends, np.append(starts, len(users))):
        yield dict(zip(layout.pair_keys(layout.FRIENDS, keys[rows]), values, strict=True))


def _fixes(everyone: Everyone) -> Iterator[Mapping[bytes, bytes]]:
    for users, indptr, fixes in everyone.fixes:
        for rows, values in _cut(fixes, indptr):
            yield dict(zip(layout.user_keys(layout.FIXES, users[rows]), values, strict=True))


def _trajectories(result: SweepResult) -> Iterator[Mapping[bytes, bytes]]:
    for each in result.corrections():
        values = layout.encode_trajectories(np.full(len(each.users), _FIRST_VERSION), each.rows)
        yield dict(zip(layout.user_keys(layout.TRAJECTORY, each.users), values, strict=True))


def _cut(records: Records, bounds: Ints) -> Iterator[tuple[slice, Sequence[bytes]]]:
    """The bytes of the records between each two bounds, some at a time."""
    for rows in _chunks(len(bounds) - 1):
        own = bounds[rows.start : rows.stop + 1]
        data, offsets = records[own[0] : own[-1]].tobytes(), (own - own[0]) * records.itemsize
        yield rows, [data[start:stop] for start, stop in pairwise(offsets.tolist())]


def _chunks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _AT_ONCE, count)) for start in range(0, count, _AT_ONCE))
