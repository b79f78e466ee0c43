"""Picks the location of a post or a user: a home if there is one, and otherwise the network's estimate."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Floats
from tvgeo_core.geotags import GeotagFormat, shown_confidence
from tvgeo_core.method.rows import is_located
from tvgeo_core.records import Source
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.posts import KeyedPosts
from tvgeo_stream.state.layout import DELETED_POST, DOUBLE, POST, Home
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

    def changes(
        self, rehomed: list[int], relocated: list[int], turned: list[int]
    ) -> list[tuple[str, bytes | None]]:
        """The id and geotag of each user whose published location may have changed.

        Those are the users with a new home, and those without one who have a new estimate. An estimate is
        published only while its user has a post, and the `turned` got their first or lost their last.
        """
        has_estimate = is_located(self._last_rows(np.array(turned, np.int64))).tolist()
        movers, silenced = [*relocated, *compress(turned, has_estimate)], set(turned)
        estimated = (
            user
            for user, account in zip(movers, self._accounts.of(movers), strict=True)
            if not account.home and (account.posts or user in silenced)
        )
        users = list(dict.fromkeys([*rehomed, *estimated]))
        if not users:
            return []
        accounts = self._accounts.of(users)
        geotags = self._geotags.json(locate_users(users, accounts, self._last_rows))
        pairs = zip(accounts, geotags, strict=True)
        return [(account.id, None if geotag == b"null" else geotag) for account, geotag in pairs]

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
        return self._pending.get(DOUBLE.pack(POST, author, post)) == DELETED_POST
