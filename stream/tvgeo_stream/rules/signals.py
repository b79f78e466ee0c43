"""Reads posts into entries: the ids as keys, and what the evidence takes from profiles and place tags.

A new signal about a user's area is a field of `PostClues`, filled in `_clues_in`. The rules merge, store and
erase clues whatever fields they have.
"""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from math import cos, radians

import numpy as np

from tvgeo_core.areas.clues import language_of
from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.arrays.keys import keys_in, keys_of
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.evidence import Evidence
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.bios.reading import read_bios
from tvgeo_core.places.bios.signs import Bio
from tvgeo_core.places.gazetteer import Gazetteer, Place
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_schemas.columns import Packed, Posts, Said, unpack_said
from tvgeo_schemas.events import Notice, PlaceTag, Post, Profile
from tvgeo_stream.rules.codes import WORDS_APART, Codebook
from tvgeo_stream.rules.entries import NONE, Entries, Track
from tvgeo_stream.state.layout import PostClues, Tag

_MOST_BYTES, _BYTES_PER_SAID = 64 << 20, 40
_PLACE_BITS = 32


class Signals:
    """Reads each distinct thing that posts say once, and remembers its place and clues as one number."""

    def __init__(self, evidence: Evidence, gazetteer: Gazetteer | None) -> None:
        """Without a gazetteer, the shipped one is loaded when it is first needed."""
        self.codes = Codebook()
        self._evidence, self._gazetteer = evidence, gazetteer
        self._seen, self._known = Numbering(), array("q")
        """A number for the hash of each thing that was said, and the codes of each number."""

    @property
    def size_bytes(self) -> int:
        return self.codes.size_bytes + len(self._seen) * _BYTES_PER_SAID

    def gazetteer(self) -> Gazetteer:
        return self._gazetteer or Gazetteer.shipped()

    def bios_in(self, notices: Sequence[Notice]) -> dict[Profile, Bio | None]:
        """What the evidence keeps of the bio and the link in each `Profile` among the notices."""
        profiles = [each for each in notices if type(each) is Profile]
        bios = self._bios_of([each.bio for each in profiles], [each.link for each in profiles])
        return dict(zip(profiles, bios, strict=True))

    def entries_of(self, posts: Posts) -> Entries:
        """An entry for each post, in their order."""
        if not posts:
            return NONE
        ids = Packed.joined([posts.users, posts.ids, posts.targets])
        authors, keys, targets = np.split(keys_in(ids.data, ids.bounds()), [len(posts), 2 * len(posts)])
        entries, sizes = Entries.blank(authors, keys), posts.sizes
        entries.rows["time_ms"], (entries.rows["lat"], entries.rows["lon"]) = posts.times_ms, posts.fixes.T
        numbers = self._codes_of(posts.said)
        entries.rows["clues"], entries.rows["place"] = np.divmod(numbers, 1 << _PLACE_BITS)
        unusual = posts.unusual()
        for at, post in unusual.items() if self._evidence.is_all else ():
            entries.rows["tag"][at] = self.codes[post.place and _tag_of(post.place, self.gazetteer())]
        _track(entries, unusual)
        if not self._evidence.is_all:
            is_mention = np.tile([True, False, False], len(posts))
            sizes, targets = sizes * is_mention.reshape(-1, 3), targets[is_mention.repeat(sizes.ravel())]
        return entries.with_targets(sizes, targets.copy())

    def forget_if_full(self) -> None:
        """Bound the memory. Only between batches, since it ends the meaning of every entry."""
        if self.size_bytes > _MOST_BYTES:
            self.codes, self._seen, self._known = Codebook(), Numbering(), array("q")

    def _codes_of(self, said: Packed) -> Ints:
        numbers = self._seen.number(keys_in(said.data, bounds := said.bounds()))
        if len(self._seen) > len(self._known):
            new, at = np.unique(numbers, return_index=True)
            at = at[new >= len(self._known)]
            spans = zip(bounds[at].tolist(), bounds[at + 1].tolist(), strict=True)
            sayings = [unpack_said(said.data[start:stop]) for start, stop in spans]
            bios = self._bios_of([each.bio for each in sayings], [each.link for each in sayings])
            self._known.extend(map(self._code_of, sayings, bios))
        return np.frombuffer(self._known, np.int64).take(numbers)

    def _code_of(self, said: Said, bio: Bio | None) -> int:
        place, codes = self.gazetteer().match(said.profile) if said.profile else None, self.codes
        profile = "" if place else said.profile
        if bio and bio.words:
            code = codes.with_words(self._clues_in(profile, said, Bio(bio.signs, WORDS_APART)), bio.words)
        else:
            code = codes[clues if any(clues := self._clues_in(profile, said, bio)) else None]
        return code << _PLACE_BITS | codes[place]

    def _bios_of(self, bios: list[str], links: list[str]) -> list[Bio | None]:
        is_wanted = self._evidence.is_all and (any(bios) or any(links))
        return read_bios(bios, links, self.gazetteer()) if is_wanted else [None] * len(bios)

    def _clues_in(self, profile: str, said: Said, bio: Bio | None) -> PostClues:
        """Even the paper's method takes the profile's area, which no answer may contradict."""
        area = self.gazetteer().area(profile) if profile else None
        if not self._evidence.is_all:
            return PostClues("", "", area, "")
        namesake = self.gazetteer().ambiguous_name(profile) if profile else None
        return PostClues(language_of(said.language), said.time_zone, area, namesake or "", bio)


def _track(entries: Entries, posts: dict[int, Post]) -> None:
    if changeable := [at for at, post in posts.items() if post.aliases or post.revision]:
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
