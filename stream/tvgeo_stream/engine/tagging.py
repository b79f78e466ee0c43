"""Picks the location of a post or a user: a home if there is one, and otherwise the network's estimate."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Floats
from tvgeo_core.geotags import GeotagFormat, shown_confidence
from tvgeo_core.records import Source
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.posts import KeyedPosts
from tvgeo_stream.state.layout import DOUBLE, POST, Home, is_deleted
from tvgeo_stream.state.locations import NOWHERE, LastRows, homes_or_estimates, locate_users

_PROFILE = int(Source.PROFILE)


class Tags(NamedTuple):
    """The geotags of some posts, in their order."""

    geotags: list[bytes]
    """As JSON."""
    sources: list[int]
    """The `Source` of each."""
    confidences: Floats
    """Those that the geotags from the network show."""


class Tagger:
    """Makes the geotags of posts, and of users whose location has changed."""

    def __init__(
        self, pending: PendingWrites, accounts: Accounts, last_rows: LastRows, geotags: GeotagFormat
    ) -> None:
        self._pending = pending
        self._accounts = accounts
        self._last_rows = last_rows
        self._geotags = geotags

    def tag(self, batch: KeyedPosts, pruned_names: frozenset[str]) -> Tags:
        if not batch.posts:
            return Tags([], [], np.empty(0))
        found = homes_or_estimates(batch.authors, self._homes_of(batch, pruned_names), self._last_rows)
        sources = found["source"] * self._geotags.shown(found)
        return Tags(
            self._geotags.json(found), sources.tolist(), shown_confidence(found)[sources == Source.NETWORK]
        )

    def changes(self, users: Iterable[int]) -> list[tuple[str, bytes | None]]:
        """The id and geotag of each of those users whose geotag is not the one last published."""
        users = list(dict.fromkeys(users))
        named = {
            user: account for user, account in zip(users, self._accounts.of(users), strict=True) if account.id
        }
        if not named:
            return []
        geotags = self._geotags.json(locate_users(list(named), list(named.values()), self._last_rows))
        changes = []
        for account, geotag in zip(named.values(), geotags, strict=True):
            digest = 0 if geotag == b"null" else zlib.crc32(geotag) + 1
            if digest != account.published:
                account.published = digest
                changes.append((account.id, geotag if digest else None))
        return changes

    def _homes_of(self, batch: KeyedPosts, pruned_names: frozenset[str]) -> list[Home | None]:
        """The home to tag each post with, if any.

        A post's own profile comes before its author's newest, since it was true at the time.
        """
        homes = []
        for post, author, account, place in zip(
            batch.keys, batch.authors, batch.accounts, batch.places, strict=True
        ):
            home = account.home
            if not account.visible or (account.has_deletes and self._is_deleted(author, post)):
                home = NOWHERE
            elif place and (home is None or home.source == _PROFILE) and place.name not in pruned_names:
                home = Home(place.lat, place.lon, _PROFILE)
            homes.append(home)
        return homes

    def _is_deleted(self, author: int, post: int) -> bool:
        return is_deleted(self._pending.get(DOUBLE.pack(POST, author, post)))
