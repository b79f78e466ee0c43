"""Takes in all of an input, applies the rules to it, and then answers for its posts."""

import pickle
from array import array
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Self

import msgspec
import numpy as np

from tvgeo_core.arrays.keys import keys_of, partition_of
from tvgeo_core.arrays.sets import distinct
from tvgeo_core.method.rows import is_blank
from tvgeo_core.settings import FOR_NEW_STATE, with_choices
from tvgeo_core.snapshot import SweepResult
from tvgeo_files.ahead import looking_ahead
from tvgeo_schemas.columns import Events, Posts
from tvgeo_schemas.errors import TvgeoError
from tvgeo_schemas.events import Authorless, DeletePost, Notice, Profile, Withdraw
from tvgeo_stream.bulk.everyone import ACCOUNT_BYTES, Everyone
from tvgeo_stream.bulk.storing import NewState
from tvgeo_stream.clock import now_ms
from tvgeo_stream.engine import EngineOptions, Stats
from tvgeo_stream.rules import clock
from tvgeo_stream.rules.answers import Answerer, Answers, Authored
from tvgeo_stream.rules.copies import Deletes, merged
from tvgeo_stream.rules.entries import NONE, Entries
from tvgeo_stream.rules.notices import (
    admitted,
    describe,
    dropped_among,
    graves_by_alias,
    graves_of,
    horizon_of,
    mark,
    reversals,
    scrubbed_among,
    standing,
    without_dropped,
)
from tvgeo_stream.rules.signals import Signals
from tvgeo_stream.state.layout import Account, Progress
from tvgeo_stream.state.store import Store

_COPIES_AT_ONCE = 10
"""The rules hold about five copies of the entries that they are applied to, and get half of the memory."""
_ANSWERING_THREADS = 2
"""About half of that work is in arrays, and needs no interpreter lock."""
_decode_notices = msgspec.msgpack.Decoder(list[Notice]).decode


class Bulk:
    """Call `add` with each batch, `gather`, `adopt` with the sweep of what that gives, and then `answers`.

    The batches wait on disk as entries, and the rules are applied to as many authors at a time as `memory_mb`
    allows.
    """

    def __init__(
        self, options: EngineOptions, folder: Path, memory_mb: int, store: Store | None = None
    ) -> None:
        """Given an empty `store`, it fills that as the engine would."""
        self.settings, self.geotags = with_choices(FOR_NEW_STATE, options.settings), options.geotags
        self._signals = Signals(self.settings.uses, options.gazetteer)
        self._folder, self._memory_bytes = folder, memory_mb << 20
        self._file, self._batches = TemporaryFile(dir=folder), 0  # noqa: SIM115 - closed on exit
        self._marked: dict[int, Account] = {}
        self._deleted_aliases = array("q")
        self._progress, self._dropped, self._deletes = Progress(), clock.Dropped(), Deletes(NONE)
        self._latest_ms = now_ms() + clock.SKEW_MS
        places = options.gazetteer.digest if options.gazetteer else ""
        self._state = NewState(store, self.settings, places, self._signals.codes) if store else None
        self._needs_store = bool(store and self.settings.window_days)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # it repeats a failure to write
            self._file.close()

    @property
    def stats(self) -> Stats:
        return replace(self._everyone.stats(), dropped=self._dropped)

    def add(self, events: Events) -> None:
        posts, notices = events.posts, events.notices
        entries, graves = NONE, graves_of(notices)
        if not self._needs_store:
            entries = self._signals.entries_of(posts)
            clock.advance(self._progress, clock.stamps_in(entries, self._progress.now_ms, self._latest_ms))
            noticed = keys_of([each.user for each in notices])
            self._mark(noticed.tolist(), notices, posts, entries)
            self._keep_authorless(notices)
            if self._state:
                self._state.note(events, entries, noticed)
            self._needs_store |= self._size_bytes > self._memory_bytes
        try:
            pickle.dump((entries, graves, msgspec.msgpack.encode(notices)), self._file, protocol=5)
            self._file.flush()
        except OSError as error:
            raise TvgeoError(
                f"cannot keep the posts in {self._folder}: {error.strerror}; choose another disk with TMPDIR"
            ) from None
        self._batches += 1

    def gather(self) -> Everyone | None:
        """What the input adds up to, or None if that takes a store.

        It does where a notice of X's has only an id, which may be a post's or a user's, where what is
        known of the users outgrows the memory, and where a state with a window is to be kept.
        """
        if self._needs_store:
            return None
        self._horizon = horizon = horizon_of(
            self._progress.now_ms, self.settings.window_days, self._latest_ms
        )
        self._everyone = everyone = Everyone(
            self.settings, self._signals, self._progress.now_ms, self._marked
        )
        parts = self._file.tell() * _COPIES_AT_ONCE // self._memory_bytes + 1
        deleted_aliases = distinct(np.array(self._deleted_aliases, np.int64))
        for part in range(parts):
            copies: list[Entries] = []
            for posts, graves, _ in self._kept():
                posts, graves = (
                    each.where(partition_of(each["author"].copy(), parts) == part).compact()
                    for each in (posts, graves)
                )
                self._dropped.count(posts, horizon)
                graves = Entries.joined([graves, graves_by_alias(posts, deleted_aliases)])
                copies += admitted(posts, horizon), graves
                if self._state:
                    self._state.note_deleters(graves["author"])
            outcomes = merged(without_dropped(Entries.joined(copies), self._marked), self._signals.codes)
            del copies
            self._deletes.add(outcomes)
            everyone.add(outcomes := standing(outcomes, self._marked, horizon))
            if self._state:
                self._state.add(outcomes)
            if everyone.size_bytes + self._size_bytes > self._memory_bytes:
                return None
        everyone.close()
        if self._state:
            self._state.add_deleted_aliases(deleted_aliases, horizon.now_ms)
        return everyone

    def notices(self) -> Iterator[list[Notice]]:
        """Those of each batch, for a store to start again from."""
        return (_decode_notices(notices) for _, _, notices in self._kept())

    def adopt(self, result: SweepResult) -> None:
        self._pruned_names = result.rules.pruned_names
        self._answerer = Answerer(result.last_rows_of, self.settings.uses, result.rules.areas)
        self._everyone.choose_homes(self._pruned_names)
        if self._state:
            self._state.finish(self._everyone, result, self._progress)

    def answers(self) -> Iterator[Answers]:
        """Yield the answers for the posts of each batch, in order."""
        with ThreadPoolExecutor(_ANSWERING_THREADS) as threads:
            asked = (threads.submit(self._answers_for, posts) for posts, _, _ in self._kept())
            yield from (each.result() for each in looking_ahead(asked, _ANSWERING_THREADS))

    def _answers_for(self, posts: Entries) -> Answers:
        if not len(posts):
            return Answers.none(self.settings.uses.geotag)
        authors, everyone = posts["author"].copy(), self._everyone
        theirs, has_no_row = everyone.about(authors), is_blank(self._answerer.last_rows(authors))
        authors[has_no_row] = authors[has_no_row.argmax()]
        is_deleted = self._deletes.among(posts) | dropped_among(posts, self._marked)
        scrubbed = set(scrubbed_among(posts, self._marked))
        batch = Authored(
            posts, theirs["account"], everyone.numbered, authors, is_deleted, scrubbed, theirs["clues"]
        )
        return self._answerer.of_posts(
            batch, self._signals.codes, self._pruned_names, self._horizon.cutoff_ms, self.geotags
        )

    def _keep_authorless(self, notices: list[Notice]) -> None:
        """Mastodon's deletes name an alias, and are joined to their posts later. Any others take a store."""
        authorless = [each for each in notices if isinstance(each, Authorless)]
        keys = keys_of([each.id for each in authorless if type(each) is Withdraw and each.reason == "delete"])
        self._deleted_aliases.extend(aliases := keys[keys < 0])
        self._needs_store |= len(aliases) < len(authorless)

    def _mark(self, users: list[int], notices: list[Notice], posts: Posts, entries: Entries) -> None:
        bios = self._signals.bios_in(notices)
        for user, notice in zip(users, notices, strict=True):
            if not isinstance(notice, DeletePost | Authorless):
                mark(self._marked.setdefault(user, Account(notice.user)), notice)
            if type(notice) is Profile:
                describe(self._marked[user], notice.time_ms, bios[notice])
        for at, post in posts.unusual().items() if self._marked else ():
            if post.consents and (account := self._marked.get(int(entries["author"][at]))):
                for notice in reversals(account, post, self._latest_ms):
                    mark(account, notice)

    @property
    def _size_bytes(self) -> int:
        own = len(self._marked) * ACCOUNT_BYTES + 8 * len(self._deleted_aliases) + self._signals.size_bytes
        return own + (self._state.size_bytes if self._state else 0)

    def _kept(self) -> Iterator[tuple[Entries, Entries, bytes]]:
        """Each batch's posts, its graves, and all of its notices, packed."""
        self._file.seek(0)
        for _ in range(self._batches):
            yield pickle.load(self._file)
