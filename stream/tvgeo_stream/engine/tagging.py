"""Picks the location of a post or a user: a home if there is one, and otherwise the network's estimate."""

import zlib
from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple

import numpy as np

from tvgeo_core.arrays.kernels import Bools, Records
from tvgeo_core.geotags import GeotagFormat, held_back
from tvgeo_core.records import LOCATION, Source
from tvgeo_schemas.geotag import Geotag
from tvgeo_schemas.geotags import Geotags
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.accounts import Accounts
from tvgeo_stream.engine.users.graves import is_taken_back
from tvgeo_stream.engine.users.posts import KeyedPosts, is_scrubbed
from tvgeo_stream.engine.window import Window
from tvgeo_stream.state.layout import DOUBLE, POST, Account, Home, PostClues
from tvgeo_stream.state.locations import (
    NOWHERE,
    ClueRow,
    Locator,
    clue_row,
    tagged_home,
)

_GPS, _PROFILE = int(Source.GPS), int(Source.PROFILE)
_GIVEN_IN_POSTS = _PROFILE, int(Source.PLACE)


class Tags(NamedTuple):
    """The geotags of some posts, in their order."""

    geotags: Geotags
    locations: Records
    """What they show, as `LOCATION` or `ANSWER` records."""
    held_back: Bools
    """Which would show more, but for the least confidence."""
    deleted: Set[int]
    """The indices of the posts that their authors have taken back, and that must not be passed on."""
    scrubbed: Set[int]
    """Those of the other posts whose fix or place tag was taken back."""

    @classmethod
    def none(cls, kind: type[Geotag]) -> "Tags":
        return cls(Geotags.nulls(kind), np.empty(0, LOCATION), np.empty(0, np.bool_), set(), set())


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
            return Tags.none(self.locator.kind)
        deleted, scrubbed = self._taken_back(batch)
        if scrubbed:
            batch = batch._replace(
                tags=[None if at in scrubbed else tag for at, tag in enumerate(batch.tags)]
            )
        found = self.locator.of(batch.authors, self._homes_of(batch, deleted, pruned_names), _clues_of(batch))
        shown = self._geotags.filtered(found)
        return Tags(self._geotags.of(shown), shown, held_back(found, shown), deleted, scrubbed)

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

    def _taken_back(self, batch: KeyedPosts) -> tuple[set[int], set[int]]:
        """The indices of the posts that are deleted, and of the others that are scrubbed."""
        deleted, scrubbed = set(), set()
        for at in [
            at for at, each in enumerate(batch.accounts) if each.has_deletes or each.scrubbed_to is not None
        ]:
            post, key, account = batch.posts[at], batch.keys[at], batch.accounts[at]
            if is_taken_back(post, self._pending.get(DOUBLE.pack(POST, batch.authors[at], key))):
                deleted.add(at)
            elif (post.fix or post.place) and is_scrubbed(account, key):
                scrubbed.add(at)
        return deleted, scrubbed

    def _homes_of(
        self, batch: KeyedPosts, deleted: Set[int], pruned_names: frozenset[str]
    ) -> list[Home | None]:
        """The home to tag each post with, if any.

        A post's own profile comes before its author's newest, since it was true at the time.
        """
        homes: list[Home | None] = []
        for account, place, clues, tag in zip(
            batch.accounts, batch.places, batch.clues, batch.tags, strict=True
        ):
            home = account.home
            if not account.visible or len(homes) in deleted:
                home = NOWHERE
            elif place and _yields_to_profile(account) and place.name not in pruned_names:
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


def _yields_to_profile(account: Account) -> bool:
    home, gps = account.home, account.gps
    return (
        home is None or home.source in _GIVEN_IN_POSTS or bool(home.source == _GPS and gps and gps.is_brief)
    )


def _clues_of(batch: KeyedPosts) -> Iterator[ClueRow]:
    """Each post's own clues, with its author's in place of those that it lacks."""
    for author, account, own, tag in zip(batch.authors, batch.accounts, batch.clues, batch.tags, strict=True):
        clues = own or account.clues
        if own and account.clues and own != account.clues:
            clues = PostClues._make(mine or theirs for mine, theirs in zip(own, account.clues, strict=True))
        yield clue_row(author, clues, account.tag or tag)
