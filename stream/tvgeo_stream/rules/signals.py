"""Reads posts into entries: the ids as keys, and what the evidence takes from profiles and place tags.

A new signal about a user's area is a field of `PostClues`, filled in `_clues_in`. The rules merge, store and
erase clues whatever fields they have.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import chain
from math import cos, radians
from operator import attrgetter

import numpy as np

from tvgeo_core.areas.clues import language_of
from tvgeo_core.arrays.keys import keys_of
from tvgeo_core.evidence import Evidence
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.bios.reading import BioReader
from tvgeo_core.places.bios.signs import Bio
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_schemas.events import PlaceTag, Post
from tvgeo_stream.rules.entries import NONE, Codebook, Entries, Track
from tvgeo_stream.state.layout import PostClues, Tag

_Said = tuple[str, str, str, str, str]
"""A post's profile text, language, time zone, bio and link."""
_REMEMBERED = 1 << 17
_PLACE_BITS = 32


class Signals(dict[_Said, int]):
    """Reads each distinct thing that posts say once, and remembers its place and clues as one number."""

    def __init__(self, evidence: Evidence, gazetteer: Gazetteer | None) -> None:
        """Without a gazetteer, the shipped one is loaded when it is first needed."""
        self.codes = Codebook()
        self._evidence, self._gazetteer = evidence, gazetteer
        self._said = attrgetter(
            "profile", *(("language", "time_zone", "bio", "link") if evidence.clues else ("profile",) * 4)
        )
        self._read_bio = lru_cache(_REMEMBERED)(lambda bio, link: self._bios.read(bio, link))

    def gazetteer(self) -> Gazetteer:
        return self._gazetteer or Gazetteer.shipped()

    @cached_property
    def _bios(self) -> BioReader:
        return BioReader(self.gazetteer())

    def bio_of(self, bio: str, link: str) -> Bio | None:
        """What the evidence keeps of a bio and a link."""
        return self._read_bio(bio, link) if self._evidence.clues and (bio or link) else None

    def entries_of(self, posts: Sequence[Post], *, has_targets: bool = True) -> Entries:
        """An entry for each post, in their order. An answer needs no targets."""
        if not posts:
            return NONE
        lists: list[tuple[str, ...]] = [()] * (3 * len(posts))
        kinds = ("mentions", "shares", "handles") if self._evidence.weak_ties else ("mentions",)
        for at, name in enumerate(kinds if has_targets else ()):
            lists[at::3] = map(attrgetter(name), posts)
        keys = keys_of(
            [*(post.user for post in posts), *(post.id for post in posts), *chain.from_iterable(lists)]
        )
        entries = Entries.blank(keys[: len(posts)], keys[len(posts) : 2 * len(posts)])
        entries.set_times([post.time_ms for post in posts])
        entries.set_fixes([post.fix for post in posts])
        numbers = np.fromiter(map(self.__getitem__, map(self._said, posts)), np.int64, len(posts))
        entries.rows["clues"], entries.rows["place"] = np.divmod(numbers, 1 << _PLACE_BITS)
        for at, place in (
            [(at, post.place) for at, post in enumerate(posts) if post.place] if self._evidence.clues else ()
        ):
            entries.rows["tag"][at] = self.codes[_tag_of(place, self.gazetteer())]
        _track(entries, posts)
        sizes = np.fromiter(map(len, lists), np.int64, len(lists)).reshape(-1, 3)
        return entries.with_targets(sizes, keys[2 * len(posts) :].copy())

    def forget_if_full(self) -> None:
        """Bound the memory. Only between batches, since it ends the meaning of every entry."""
        if len(self.codes) > _REMEMBERED:
            self.clear()
            self.codes = Codebook()

    def __missing__(self, said: _Said) -> int:
        if len(self) >= _REMEMBERED:
            self.clear()
        place = self.gazetteer().match(said[0]) if said[0] else None
        clues = self._clues_in("" if place else said[0], *said[1:])
        self[said] = self.codes[clues if any(clues) else None] << _PLACE_BITS | self.codes[place]
        return self[said]

    def _clues_in(self, profile: str, language: str, time_zone: str, bio: str, link: str) -> PostClues:
        """Even the paper's method takes the profile's area, which no answer may contradict."""
        area = self.gazetteer().area(profile) if profile else None
        if not self._evidence.clues:
            return PostClues("", "", area, "")
        namesake = self.gazetteer().ambiguous_name(profile) if profile else None
        return PostClues(language_of(language), time_zone, area, namesake or "", self.bio_of(bio, link))


def _track(entries: Entries, posts: Sequence[Post]) -> None:
    if changeable := [at for at, post in enumerate(posts) if post.aliases or post.revision]:
        keys = iter(keys_of([alias for at in changeable for alias in posts[at].aliases]).tolist())
        for at in changeable:
            entries.extras[at] = Track(
                tuple(sorted(next(keys) for _ in posts[at].aliases)), posts[at].revision
            )


@lru_cache(1 << 14)
def _tag_of(place: PlaceTag, gazetteer: Gazetteer) -> Tag | None:
    lat = lon = extent_km = None
    if place.box:
        west, south, east, north = place.box
        lat, lon = (south + north) / 2, (west + east) / 2
        extent_km = KM_PER_DEGREE * max(north - south, (east - west) * cos(radians(lat)))
    found = gazetteer.tagged(place.kind, place.name, place.country, lat, lon, extent_km)
    if not isinstance(found, Place):
        return found and Tag(found, None)
    return Tag(spot_at(found.lat, found.lon).area, found)
