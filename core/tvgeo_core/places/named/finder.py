"""Decides which place each name in a post means, if any.

A reading of a name weighs as much as its people, and more if it lies in an area that the post, its author's
home or the collection points to. It must outweigh its rivals, and the chance that the name is no place's.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import takewhile
from typing import Any

import msgspec

from tvgeo_core.places.areas import district_name, region_code
from tvgeo_core.places.atlas import WORLD
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.named.mentions import ALONE, CROWDED, STORM, Found, Mention, Mentions
from tvgeo_core.places.named.readings import EVERYDAY_WORD, WORD, is_wide, readings_of
from tvgeo_core.places.named.words import GIVEN_NAMES
from tvgeo_core.places.positions.locator import spot_at
from tvgeo_core.places.texts.phrases import PERSONAL_NAMES
from tvgeo_schemas.geotag import NamedPlace
from tvgeo_schemas.geotags import Geotags

Home = tuple[str | None, str | None]
"""A geotag's country and region."""

_WORLD_PEOPLE = 2e9
"""As the gazetteer counts them, in towns."""
_MOST_GAIN = 1000.0
_HOME_SHARE, _LEAST_SHARE = 0.3, 0.03
_LEAD = 1.5
"""The heaviest reading is weighed so much more, unless the answer is to shape the topic."""
_TOPIC_POSTS = 5000
"""The topic forgets at such a rate that it rests on about this many posts with places."""
_FEW_PLACES, _CAUTION = 0.3, 5
"""If under this share of posts name a place, a town's name with no cue must weigh so much more. In talk of
anything it is mostly a person's or a firm's."""
_REMEMBERED, _REMEMBERED_TEXTS = 1 << 15, 1 << 13
_LONGEST_TEXT = 10_000
_ENCODER = msgspec.json.Encoder()

_Shares = Mapping[int, float]
"""For some areas, how likely it is that a place lies there. WORLD has what is left for all others."""
_Mentions = tuple[Mention, ...]
_Areas = frozenset[int]
_Choose = Callable[[Mention, _Areas, _Areas], int | None]
"""Gives a name's meaning, from the areas of the author's home and those of the post's other places."""
_NOWHERE: _Areas = frozenset()


class PlaceFinder:
    """Finds the places in posts, and learns from them what the collection is about. For one thread."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        features, names = self._features, self._names = gazetteer.atlas
        self._mentions = Mentions(features, names)
        self._topic, self._uses, self._as_storm = Counter[int](), Counter[str](), Counter[str]()
        """Posts by the areas that they name, with all under WORLD, and how often each name is used."""
        self._posts = 0
        wide = takewhile(partial(is_wide, features), range(features.first_town))
        self._areas: dict[Home, int] = {
            (area.country, area.region or None): at for at in wide if (area := features.area_of(at))
        }
        remembered = lru_cache(_REMEMBERED)  # for all that does not depend on the topic
        self._readings = remembered(partial(readings_of, features, names))
        self._read, self._certain = (
            lru_cache(_REMEMBERED_TEXTS)(self._mentions_in),
            remembered(self._certain_meaning),
        )
        self._address, self._home_areas = remembered(self._as_address), remembered(self._areas_of)
        self._reach = remembered(self._reach_of)
        self._unaided = remembered(
            partial(self._meanings, remembered(partial(self._choose, {}, (), 1)), home=_NOWHERE)
        )
        self._fields, self._gains = remembered(self._fields_of), remembered(self._gains_of)

    def add_to(self, geotags: Geotags, texts: Sequence[str]) -> Geotags:
        """The geotags of some posts, with the places that their texts name."""
        homes = [
            *zip(geotags.values["country"].tolist(), geotags.values["region"].tolist(), strict=True),
            (None, None),
        ]
        posts = list(zip(texts, map(homes.__getitem__, geotags.rows.tolist()), strict=True))
        distinct = list(dict.fromkeys(posts))  # most of a collection can be reposts
        found = self.find([text for text, _ in distinct], [home for _, home in distinct])
        lines = dict(zip(distinct, map(_ENCODER.encode, found), strict=True))
        return replace(geotags, named=list(map(lines.__getitem__, posts)))

    def find(self, texts: Sequence[str], homes: Sequence[Home]) -> list[list[NamedPlace]]:
        """The places in each text, given its author's home."""
        read = [self._read(text[:_LONGEST_TEXT]) for text in texts]
        topic, storms = self._learn(
            Counter(dict(zip(texts, (each[1] for each in read), strict=True)).values())
        )
        caution = _CAUTION if self._topic[WORLD] + 10 < _FEW_PLACES * self._posts else 1
        choose, fields = cache(partial(self._choose, topic, storms, caution)), self._fields
        meanings = cache(partial(self._meanings, choose))
        return [
            [
                NamedPlace(text[start:end], start, end, *fields(meaning))
                for (start, end, _), meaning in zip(found, meanings(mentions, home), strict=True)
                if meaning
            ]
            if found
            else []
            for text, (found, mentions), home in zip(texts, read, map(self._home_areas, homes), strict=True)
        ]

    def _mentions_in(self, text: str) -> tuple[list[Found], _Mentions]:
        found = self._mentions.in_text(text)
        return found, tuple([each[2] for each in found])

    def _learn(self, posts: Counter[_Mentions]) -> tuple[dict[int, float], set[str]]:
        """Returns the topic's shares, and the names that are mostly a storm's.

        Only places that need no topic count towards it, so that a mistake cannot feed on itself.
        """
        if self._topic[WORLD] > _TOPIC_POSTS or len(self._uses) > _REMEMBERED:
            self._topic, self._uses = _halved(self._topic), _halved(self._uses)
            self._as_storm, self._posts = _halved(self._as_storm), self._posts // 2
        self._posts += posts.total()
        for mentions, count in posts.items():
            for each in mentions:
                self._uses[each.key] += count
                if each.setting == STORM:
                    self._as_storm[each.key] += count
        storms = {key for key, count in self._as_storm.items() if 4 * count >= self._uses[key]}
        for mentions, count in posts.items():
            meant = zip(mentions, self._unaided(mentions), strict=True)
            areas = {area for each, at in meant if at and each.key not in storms for area in self._gains(at)}
            for area in areas and areas | {WORLD}:
                self._topic[area] += count
        total = max(self._topic[WORLD] + 5, _FEW_PLACES * self._posts)  # a few posts make no topic
        topic = {area: count / total for area, count in self._topic.items() if area and count > 1}
        topic = {area: share for area, share in topic.items() if share >= _LEAST_SHARE}
        return topic | {WORLD: max(1 - max(topic.values(), default=0), 0.1)}, storms

    def _meanings(self, choose: _Choose, mentions: _Mentions, home: _Areas) -> list[int | None]:
        """Addresses such as "Paris, Texas" are settled first. Then the names that are clear help the rest."""
        meant = list(map(self._certain, mentions))
        for at in range(1, len(mentions)):
            inner, outer = mentions[at - 1], mentions[at]
            is_taken = inner.follows and meant[at - 1]  # as the end of another address, or within a list
            if outer.follows and not is_taken and (address := self._address(inner, outer)):
                meant[at - 1 : at + 1] = address
        if not (unsure := [at for at, each in enumerate(meant) if not each]):
            return meant
        reach = {at: self._reach(mentions[at].key, mentions[at].is_code) for at in unsure}
        for at, own in reach.items():
            meant[at] = choose(mentions[at], home & own, _NOWHERE)
        known = [(each.key, self._gains(own)) for each, own in zip(mentions, meant, strict=True) if own]
        for at, own in reach.items():
            if near := own.intersection(
                [area for key, areas in known if key != mentions[at].key for area in areas]
            ):
                meant[at] = choose(mentions[at], home & own, near) or meant[at]
        return meant

    def _reach_of(self, key: str, is_code: bool) -> _Areas:
        """The areas that hold a reading of a name. Leaving out all others lets more posts share a choice."""
        return _NOWHERE.union(*map(self._gains, self._readings(key, is_code).people))

    def _certain_meaning(self, mention: Mention) -> int | None:
        """A country or a region that needs no help keeps its name, whatever villages share it."""
        meaning = self._choose({}, (), 1, mention, _NOWHERE, _NOWHERE)
        is_certain = meaning and is_wide(self._features, meaning) and mention.key not in PERSONAL_NAMES
        return meaning if is_certain and not mention.is_code else None

    def _as_address(self, mention: Mention, following: Mention) -> tuple[int, int] | None:
        """A reading of one name that lies in a region or a country of the next, and that area."""
        features, people = self._features, self._readings(mention.key, mention.is_code).people
        outer = self._readings(following.key, following.is_code)
        is_stray = mention.setting == CROWDED and self._names.is_word(mention.key)
        if mention.setting == STORM or mention.is_code or is_stray:
            return None
        # "Florida, Puerto Rico" and "Washington, Oregon" are lists, and name no village or county.
        least = max((people[each] for each in people if is_wide(features, each)), default=0) / 50
        own = [
            each
            for each in people
            if not (least and each < features.first_town and features.is_district(each))
        ]
        for area in sorted(outer.people, key=outer.people.__getitem__, reverse=True):
            inside = [each for each in own if is_wide(features, area) and features.lies_in(each, [area])]
            best = features.dominant(inside, [people[each] for each in inside]) if inside else None
            if best and people[best] >= least:
                return best, area
        return None

    def _choose(
        self,
        topic: _Shares,
        storms: Collection[str],
        caution: int,
        mention: Mention,
        home: _Areas,
        near: _Areas,
    ) -> int | None:
        """What one name means. `near` holds the post's other places. Only a clear answer needs no topic."""
        name = self._readings(mention.key, mention.is_code)
        if mention.setting == STORM or not name.people:
            return None
        needed = EVERYDAY_WORD if mention.key in storms else name.needed
        shares = {
            **topic,
            **{area: max(topic.get(area, 0), _HOME_SHARE) for area in home},
            **dict.fromkeys(near, 1),
        }
        is_word, rest, weights = needed in (WORD, EVERYDAY_WORD), topic.get(WORLD, 1.0), []
        for reading, people in name.people.items():
            gain = 1.0 if is_wide(self._features, reading) else rest
            for area, (usual, for_a_word) in self._gains(reading).items():
                if area in shares:
                    gain += shares[area] * (for_a_word if is_word else usual)
            weights.append(people * gain)
        most = max(weights)
        is_bare = mention.setting <= ALONE and " " not in mention.key and not (home or near)
        is_town = not is_wide(self._features, list(name.people)[weights.index(most)])
        if most < needed[mention.setting] * (caution if is_bare and is_town else 1):
            return None
        weights[weights.index(most)] *= _LEAD if topic else 1
        if (
            (best := self._features.dominant(list(name.people), weights))
            or is_word
            or not topic
            or mention.key in GIVEN_NAMES
        ):
            return best
        # Of two towns in one country, at least the country is sure.
        rivals = (
            set(self._gains(each)) for each, own in zip(name.people, weights, strict=True) if own >= most / 5
        )
        return max(set.intersection(*rivals), key=lambda area: len(self._gains(area)), default=None)

    def _areas_of(self, home: Home) -> _Areas:
        return frozenset(filter(None, map(self._areas.get, [(home[0], None), home])))

    def _gains_of(self, feature: int) -> dict[int, tuple[float, float]]:
        """The areas that a feature is or lies in, and how much likelier it is once talk is of each.

        The second figure is for a name that is also a word, for which a whole country says little.
        """
        features, gains = self._features, {}
        for area in features.around[feature if feature < features.first_town else features.parent[feature]]:
            if features.area_of(area).country:
                gain = min(_WORLD_PEOPLE / (features.population[area] + 1), _MOST_GAIN)
                gains[area] = gain, gain if features.is_region(area) else gain / 10
        return gains

    def _fields_of(self, feature: int) -> tuple[Any, ...]:
        """Those of a `NamedPlace` from its level on. A town has the areas that a home there would have."""
        features = self._features
        area, town = features.area_of(feature), list[object]([None] * 4)
        level = "district" if area.district else "region" if area.region else "country"
        if feature >= features.first_town:
            lat, lon = features.lat[feature], features.lon[feature]
            spot = spot_at(lat, lon)
            area, level, town = spot.area, "city", [spot.city, spot.geonames_id, round(lat, 2), round(lon, 2)]
        region, district = area.region or None, area.district or None
        codes = region_code(area.country, region), district and district_name(district), district
        return level, area.country, region, *codes, *town


def _halved(counts: Counter[Any]) -> Counter[Any]:
    return Counter({key: count // 2 for key, count in counts.items() if count > 1})
