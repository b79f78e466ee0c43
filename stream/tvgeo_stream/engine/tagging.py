"""Looks up what the rules need in order to answer for a batch's posts, or for the users who have changed."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.geotags import GeotagFormat
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.window import Retention
from tvgeo_stream.rules.answers import Answerer, Answers, Authored
from tvgeo_stream.rules.codes import Codebook
from tvgeo_stream.rules.copies import Deletes
from tvgeo_stream.rules.entries import NONE, Entries
from tvgeo_stream.rules.notices import Notices, dropped_among, scrubbed_among
from tvgeo_stream.state import layout


@dataclass
class Tagger:
    """Makes the geotags of posts, and of users whose location has changed."""

    pending: PendingWrites
    accounts: Accounts
    window: Retention
    answerer: Answerer
    geotags: GeotagFormat

    def tag(
        self, posts: Entries, codes: Codebook, pruned_names: frozenset[str], also: Notices | None = None
    ) -> Answers:
        """`also` has notices that still apply to these posts, although the state may have dropped them."""
        if not len(posts):
            return Answers.none(self.answerer.evidence.geotag)
        authors = posts["author"]
        accounts = self.accounts.of(authors.tolist())
        marked = dict(zip(authors.tolist(), accounts, strict=True))
        keys = posts.keys()[[at for at, each in enumerate(accounts) if each.has_deletes]]
        is_deleted = Deletes(self._stored(keys, codes)).among(posts) | dropped_among(posts, marked)
        scrubbed = {*scrubbed_among(posts, marked), *(also.scrubs(posts) if also else ())}
        if also:
            is_deleted |= also.deletes(posts)
        batch = Authored(
            posts, authors, lambda users: self.accounts.of(users.tolist()), authors, is_deleted, scrubbed
        )
        return self.answerer.of_posts(
            batch, codes, pruned_names, self.window.horizon().cutoff_ms, self.geotags
        )

    def changes(self, users: Iterable[int]) -> list[tuple[str, bytes | None]]:
        """The id and geotag of each of those users whose geotag is not the one last published."""
        users = list(dict.fromkeys(users))
        named = {
            user: account for user, account in zip(users, self.accounts.of(users), strict=True) if account.id
        }
        if not named:
            return []
        geotags = self.geotags.json(self.answerer.of_users(list(named), list(named.values())))
        changes = []
        for account, geotag in zip(named.values(), geotags, strict=True):
            digest = 0 if geotag == b"null" else zlib.crc32(geotag) + 1
            if digest != account.published:
                account.published = digest
                changes.append((account.id, geotag if digest else None))
        return changes

    def _stored(self, keys: Ints, codes: Codebook) -> Entries:
        if not len(keys):
            return NONE
        values = self.pending.get_many(layout.pair_keys(layout.POST, keys))
        records = [layout.decode_stored(value) for value in values if value]
        return Entries.of_records(keys[list(map(bool, values))], records, codes)
