"""Picks the location of a post or a user: a home if there is one, and otherwise the network's estimate."""

import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Records
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.records import LOCATION, Source
from tvgeo_schemas.events import Post
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.graves import is_taken_back
from tvgeo_stream.engine.users.posts import KeyedPosts, is_scrubbed
from tvgeo_stream.engine.window import Window
from tvgeo_stream.state.layout import DOUBLE, POST, Home, PostClues
from tvgeo_stream.state.locations import (
    NOWHERE,
    ClueRow,
    Locator,
    clue_row,
    tagged_home,
)

_PROFILE = int(Source.PROFILE)
_GIVEN_IN_POSTS = _PROFILE, int(Source.PLACE)


class Tags(NamedTuple):
    """The geotags of some posts, in their order."""

    geotags: list[bytes]
    """As JSON."""
    locations: Records
    """What they show, as `LOCATION` or `ANSWER` records."""

    @classmethod
    def none(cls) -> "Tags":
        return cls([], np.empty(0, LOCATION))


class Tagger:
    """Makes the geotags of posts, and of users whose location has changed."""

    def __init__(
        self,
        pending: PendingWrites,
        accounts: Accounts,
        window: Window,
        locator: Locator,
        geotags: GeotagFormat,
    ) -> None:
        self.locator = locator
        self._pending = pending
        self._accounts = accounts
        self._window = window
        self._geotags = geotags

    def tag(self, batch: KeyedPosts, pruned_names: frozenset[str]) -> Tags:
        if not batch.posts:
            return Tags.none()
        if any(batch.tags):
            posts = zip(batch.tags, batch.accounts, batch.keys, strict=True)
            batch = batch._replace(tags=[None if is_scrubbed(each, key) else tag for tag, each, key in posts])
        found = self.locator.of(batch.authors, self._homes_of(batch, pruned_names), _clues_of(batch))
        return Tags(self._geotags.json(found), self._geotags.filtered(found))

    def changes(self, users: Iterable[int]) -> list[tuple[str, bytes | None]]:
        """The id and geotag of each of those users whose geotag is not the one last published."""
        users = list(dict.fromkeys(users))
        named = {
            user: account for user, account in zip(users, self._accounts.of(users), strict=True) if account.id
        }
        if not named:
            return []
        geotags = self._geotags.json(self.locator.of_users(list(named), list(named.values())))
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
        homes: list[Home | None] = []
        for post, author, account, place, clues, tag in zip(
            batch.keys, batch.authors, batch.accounts, batch.places, batch.clues, batch.tags, strict=True
        ):
            home = account.home
            if not account.visible or (
                account.has_deletes and self._is_deleted(author, post, batch.posts[len(homes)])
            ):
                home = NOWHERE
            elif (
                place and (home is None or home.source in _GIVEN_IN_POSTS) and place.name not in pruned_names
            ):
                home = Home(place.lat, place.lon, _PROFILE)
            elif tag and home is None:
                home = tagged_home(clues, tag)
            homes.append(home)
        if self._window.is_on:  # the notice that deleted an older post may be gone too
            cutoff_ms = self._window.cutoff_ms
            for at, event in enumerate(batch.posts):
                if event.time_ms is not None and event.time_ms < cutoff_ms:
                    homes[at] = NOWHERE
        return homes

    def _is_deleted(self, author: int, post: int, copy: Post) -> bool:
        return is_taken_back(copy, self._pending.get(DOUBLE.pack(POST, author, post)))


def _clues_of(batch: KeyedPosts) -> Iterator[ClueRow]:
    """Each post's own clues, with its author's in place of those that it lacks."""
    for author, account, own, tag in zip(batch.authors, batch.accounts, batch.clues, batch.tags, strict=True):
        clues = own or account.clues
        if own and account.clues and own != account.clues:
            clues = PostClues._make(mine or theirs for mine, theirs in zip(own, account.clues, strict=True))
        yield clue_row(author, clues, account.tag or tag)
