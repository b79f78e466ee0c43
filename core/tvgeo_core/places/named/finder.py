"""Decides which place each name in a post means, if any.

A reading of a name weighs as much as its people, and more if it lies in an area that the post, its author's
home or the collection points to. It must outweigh its rivals, and the chance that the name is no place's.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import takewhile
from math import inf
from typing import NamedTuple

import msgspec
import numpy as np

from tvgeo_core.arrays.kernels import Ints
from tvgeo_core.arrays.numbering import Numbering
from tvgeo_core.arrays.sets import ranges
from tvgeo_core.places.atlas import WORLD
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_core.places.named.mentions import ALONE, CROWDED, NAME_SHIFT, STORM, Found, Mentions
from tvgeo_core.places.named.readings import EVERYDAY_WORD, WORD, fields_of, gains_of, is_wide, readings_of
from tvgeo_core.places.named.words import GIVEN_NAMES
from tvgeo_core.places.texts.phrases import PERSONAL_NAMES
from tvgeo_schemas.geotag import NamedPlace
from tvgeo_schemas.geotags import Geotags

Home = tuple[str | None, str | None]
"""A geotag's country and region."""

_HOME_SHARE, _LEAST_SHARE = 0.3, 0.03
_LEAD = 1.5
"""The heaviest reading is weighed so much more, unless the answer is to shape the topic."""
_TOPIC_POSTS = 5000
"""The topic forgets at such a rate that it rests on about this many posts with places."""
_FEW_PLACES, _CAUTION = 0.3, 5
"""If under this share of posts name a place, a town's name with no cue must weigh so much more. In talk of
anything it is mostly a person's or a firm's."""
_DOUBT_IN = np.array([4, 0, 0, 0, 8])
"""What one use of a name adds to its doubts, by setting. A name is doubted once these average 2, as when
half of its uses are crowded, or a quarter are a storm's."""
_MOST_LEARNED = 2500
"""No more posts of one batch than this go into the topic."""
_DRIFT = 1.25
"""Choices are remembered until a share of the topic has changed by this factor."""
_MOST_HELPERS = 20
_REMEMBERED = 1 << 16
_LONGEST_TEXT = 10_000
_ENCODER = msgspec.json.Encoder()

_Shares = Mapping[int, float]
"""For some areas, how likely it is that a place lies there. WORLD has what is left for all others."""
_Areas = frozenset[int]
_NOWHERE: _Areas = frozenset()
_LOW_BITS = 24
"""In a key that stands for a pair, these hold the second number: an area, or any other feature."""


class _Remembered:
    """A function of one number, applied to whole arrays. It is called once for each distinct number."""

    def __init__(self, function: Callable[[int], int]) -> None:
        self._function, self._numbering, self._values = function, Numbering(), np.empty(0, np.int64)

    def __call__(self, keys: Ints) -> Ints:
        if len(self._values) > _REMEMBERED:
            self._numbering, self._values = Numbering(), self._values[:0]
        numbers = self._numbering.number(keys)
        if new := self._numbering.keys[len(self._values) :].tolist():
            self._values = np.append(self._values, list(map(self._function, new)))
        return self._values[numbers]


class _Chooser(NamedTuple):
    """Gives mentions their meanings in one context, or 0, and remembers them."""

    one: Callable[[int, int, _Areas], int]
    """From a mention's number, its author's area, and the areas of the post's other places."""
    many: _Remembered
    """From pairs of the first two."""


class PlaceFinder:
    """Finds the places in posts, and learns from them what the collection is about. For one thread."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        features, names = self._features, self._names = gazetteer.atlas
        self._mentions = Mentions(features, names)
        self._topic, self._uses, self._doubts = Counter[int](), Counter[int](), Counter[int]()
        """Posts by the areas that they name, with all under WORLD, and each name's uses and doubts."""
        self._posts = 0
        wide = takewhile(partial(is_wide, features), range(features.first_town))
        self._areas: dict[Home, int] = {
            (area.country, area.region or None): at for at in wide if (area := features.area_of(at))
        }
        remembered = lru_cache(_REMEMBERED)  # for all that does not depend on the topic
        self._mention = remembered(self._mentions.numbered)
        self._readings = remembered(partial(readings_of, features, names))
        self._may_count, self._certain = _Remembered(self._may_be_place), _Remembered(self._certain_meaning)
        self._address, self._home_area = remembered(self._as_address), remembered(self._area_of)
        self._reach, self._helps = remembered(self._reach_of), _Remembered(self._share_an_area)
        self._shared = remembered(self._shared_areas)
        self._fields = remembered(partial(fields_of, features))
        self._gains = remembered(partial(gains_of, features))
        self._context: tuple[_Shares, Collection[int], int] = {}, (), 1
        self._unaided = self._aided = self._chooser()

    def add_to(self, geotags: Geotags, texts: Sequence[str]) -> Geotags:
        """The geotags of some posts, with the places that their texts name."""
        homes = zip(geotags.values["country"].tolist(), geotags.values["region"].tolist(), strict=True)
        found = self._find(texts, np.array([*map(self._home_area, homes), WORLD])[geotags.rows])
        return replace(geotags, named=_ENCODER.encode_lines(found).split(b"\n")[:-1])

    def find(self, texts: Sequence[str], homes: Sequence[Home]) -> list[list[NamedPlace]]:
        """The places in each text, given its author's home. Give many at once, as a call costs 70 posts."""
        return self._find(texts, np.array(list(map(self._home_area, homes)), np.int64))

    def _find(self, texts: Sequence[str], homes: Ints) -> list[list[NamedPlace]]:
        numbers: dict[str, int] = {}  # most of a collection can be reposts
        of_post = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int64)
        found = self._mentions.in_texts([text[:_LONGEST_TEXT] for text in numbers])
        in_address = found.follows | np.roll(found.follows, -1)
        found = found.take(in_address | (self._may_count(found.numbers) > 0))
        self._learn(found, len(numbers))
        firsts = found.owners.searchsorted(np.arange(len(numbers) + 1))
        sizes = np.diff(firsts)[of_post]
        found = found.take(ranges(firsts[of_post], sizes))
        found = found._replace(owners=np.arange(len(texts)).repeat(sizes))
        meant = self._meanings(self._aided, found, homes[found.owners])
        places: list[list[NamedPlace]] = [[] for _ in texts]
        columns = np.stack([found.owners, found.starts, found.ends, meant])[:, meant > 0]
        for post, start, end, meaning in zip(*columns.tolist(), strict=True):
            places[post].append(NamedPlace(texts[post][start:end], start, end, *self._fields(meaning)))
        return places

    def _learn(self, found: Found, posts: int) -> None:
        """Count the areas that some posts name, and doubt the names that are often a storm's or a person's.

        Only places that need no topic count towards it, so that a mistake cannot feed on itself.
        """
        if self._topic[WORLD] > _TOPIC_POSTS or len(self._uses) > _REMEMBERED:
            self._topic, self._uses = _halved(self._topic), _halved(self._uses)
            self._doubts, self._posts = _halved(self._doubts), self._posts // 2
        stride = posts // _MOST_LEARNED + 1
        found, self._posts = found.take(found.owners % stride == 0), self._posts + posts // stride
        names = found.numbers >> NAME_SHIFT
        self._uses.update(names.tolist())
        self._doubts.update(names.repeat(_DOUBT_IN[found.numbers >> 1 & 7]).tolist())
        doubted = {name for name, count in self._doubts.items() if count >= 2 * max(self._uses[name], 4)}
        meant = self._meanings(self._unaided, found, np.full(len(names), WORLD))
        known = zip(*np.stack([found.owners, names, meant])[:, meant > 0].tolist(), strict=True)
        places = {(post, at) for post, name, at in known if name not in doubted}
        named = {(post, area) for post, at in places for area in (WORLD, *self._gains(at))}
        self._topic.update(area for _, area in named)
        self._adopt(doubted)

    def _adopt(self, doubted: set[int]) -> None:
        """Make later choices by the topic as it now is, unless it has hardly changed."""
        total = max(self._topic[WORLD] + 5, _FEW_PLACES * self._posts)  # a few posts make no topic
        topic = {area: count / total for area, count in self._topic.items() if area and count > 1}
        topic = {area: share for area, share in topic.items() if share >= _LEAST_SHARE}
        topic[WORLD] = max(1 - max(topic.values(), default=0), 0.1)
        caution = _CAUTION if self._topic[WORLD] + 10 < _FEW_PLACES * self._posts else 1
        old = self._context[0]
        changes = (topic.get(area, _LEAST_SHARE) / old.get(area, _LEAST_SHARE) for area in {*topic, *old})
        if (doubted, caution) != self._context[1:] or not all(1 / _DRIFT < each < _DRIFT for each in changes):
            self._context = topic, doubted, caution
            self._aided = self._chooser()

    def _chooser(self) -> _Chooser:
        """A chooser for the present topic. Homes that say the same about a name share one choice."""
        choose = lru_cache(_REMEMBERED)(partial(self._choose, *self._context))

        def one(number: int, home: int, near: _Areas = _NOWHERE) -> int:
            return choose(number, self._shared(number, home), near)

        return _Chooser(
            lru_cache(_REMEMBERED)(one), _Remembered(lambda pair: one(*divmod(pair, 1 << _LOW_BITS)))
        )

    def _meanings(self, choose: _Chooser, found: Found, homes: Ints) -> Ints:
        """Addresses such as "Paris, Texas" are settled first. Then the names that are clear help the rest."""
        numbers, meant, at = found.numbers, self._certain(found.numbers), found.follows.nonzero()[0]
        addresses = list(map(self._address, numbers[at - 1].tolist(), numbers[at].tolist()))
        for end, address in zip(at.tolist(), addresses, strict=True):
            is_taken = found.follows[end - 1] and meant[end - 1]  # it ends another address, or is in a list
            if address and not is_taken:
                meant[end - 1], meant[end] = address
        unsure = (meant == 0).nonzero()[0]
        meant[unsure] = choose.many(numbers[unsure] << _LOW_BITS | homes[unsure])
        own, others = _beside(found, unsure, meant.nonzero()[0])
        helps = self._helps(numbers[own] << _LOW_BITS | meant[others]) > 0
        near: defaultdict[tuple[int, int, int], _Areas] = defaultdict(frozenset)
        columns = np.stack([own, numbers[own], homes[own], meant[others]])[:, helps]
        for one, number, home, other in zip(*columns.tolist(), strict=True):
            near[one, number, home] |= self._shared(number, other)
        for (one, number, home), areas in near.items():
            if meaning := choose.one(number, home, areas):
                meant[one] = meaning
        return meant

    def _may_be_place(self, number: int) -> bool:
        """Whether any help but an address could make a mention a place, or it tells of a storm."""
        key, setting, is_code = self._mention(number)
        name = self._readings(key, is_code)
        return bool(name.people) and (setting == STORM or name.needed[setting] < inf)

    def _reach_of(self, number: int) -> _Areas:
        """The areas that hold a reading of a name. Leaving out all others lets more posts share a choice."""
        key, _, is_code = self._mention(number)
        return _NOWHERE.union(*map(self._gains, self._readings(key, is_code).people))

    def _shared_areas(self, number: int, feature: int) -> _Areas:
        """The areas that hold both a feature and a reading of a name."""
        return self._reach(number).intersection(self._gains(feature))

    def _share_an_area(self, pair: int) -> bool:
        return bool(self._shared(*divmod(pair, 1 << _LOW_BITS)))

    def _certain_meaning(self, number: int) -> int:
        """A country or a region that needs no help keeps its name, whatever villages share it."""
        mention, meaning = self._mention(number), self._unaided.one(number, WORLD, _NOWHERE)
        is_certain = meaning and is_wide(self._features, meaning) and mention.key not in PERSONAL_NAMES
        return meaning if is_certain and not mention.is_code else 0

    def _as_address(self, first: int, second: int) -> tuple[int, int] | None:
        """A reading of one name that lies in a region or a country of the next, and that area."""
        mention, following = self._mention(first), self._mention(second)
        features, people = self._features, self._readings(mention.key, mention.is_code).people
        outer = self._readings(following.key, following.is_code)
        is_stray = mention.setting == CROWDED and self._names.is_word(mention.key)
        if mention.setting == STORM or mention.is_code or is_stray:
            return None
        # "Florida, Puerto Rico" and "Washington, Oregon" are lists, and name no village or county.
        least = max((people[each] for each in people if is_wide(features, each)), default=0) / 50
        districts = [each for each in people if each < features.first_town and features.is_district(each)]
        own = [each for each in people if not (least and each in districts)]
        for area in sorted(outer.people, key=outer.people.__getitem__, reverse=True):
            inside = [each for each in own if is_wide(features, area) and features.lies_in(each, [area])]
            best = features.dominant(inside, [people[each] for each in inside]) if inside else None
            if best and people[best] >= least:
                return best, area
        return None

    def _choose(
        self, topic: _Shares, doubted: Collection[int], caution: int, number: int, home: _Areas, near: _Areas
    ) -> int:
        """What one name means. `near` holds the post's other places. Only a clear answer needs no topic."""
        mention = self._mention(number)
        name = self._readings(mention.key, mention.is_code)
        if mention.setting == STORM or not name.people:
            return 0
        needed = EVERYDAY_WORD if number >> NAME_SHIFT in doubted and not mention.is_code else name.needed
        at_home = {area: max(topic.get(area, 0), _HOME_SHARE) for area in home}
        shares = {**topic, **at_home, **dict.fromkeys(near, 1)}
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
            return 0
        weights[weights.index(most)] *= _LEAD if topic else 1
        best = self._features.dominant(list(name.people), weights)
        if best or is_word or not topic or mention.key in GIVEN_NAMES:
            return best or 0
        # Of two towns in one country, at least the country is sure.
        rivals = (
            set(self._gains(each)) for each, own in zip(name.people, weights, strict=True) if own >= most / 5
        )
        return max(set.intersection(*rivals), key=lambda area: len(self._gains(area)), default=0)

    def _area_of(self, home: Home) -> int:
        return self._areas.get(home) or self._areas.get((home[0], None), WORLD)


def _beside(found: Found, unsure: Ints, known: Ints) -> tuple[Ints, Ints]:
    """Pair each unsure mention with the first few known ones of its post that have another name."""
    owners = found.owners[known]
    firsts = owners.searchsorted(found.owners[unsure])
    sizes = (owners.searchsorted(found.owners[unsure], "right") - firsts).clip(max=_MOST_HELPERS)
    own, others = unsure.repeat(sizes), known[ranges(firsts, sizes)]
    differ = (found.numbers[own] ^ found.numbers[others]) >> NAME_SHIFT > 0
    return own[differ], others[differ]


def _halved(counts: Counter[int]) -> Counter[int]:
    return Counter({key: count // 2 for key, count in counts.items() if count > 1})
