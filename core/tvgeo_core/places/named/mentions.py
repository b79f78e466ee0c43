"""Finds the names in posts' texts that may be places', and notes what stands around each.

A run is a hashtag, or some words in a row that have capitals. Names are sought only in runs.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Ints
from tvgeo_core.places import scanning
from tvgeo_core.places.areas import country_name
from tvgeo_core.places.atlas import ORDINARY, Features, Names
from tvgeo_core.places.named import words as lists
from tvgeo_core.places.scanning import APOSTROPHE, DOT, HASH, HYPHEN, SPACE, Lexicon, Phrases, Words
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.texts.phrases import PERSONAL_NAMES

CROWDED, ALONE, HINTED, CUED, STORM = range(5)
"""A name's setting: among other words with capitals, by itself, in a hashtag or after a word such as "from",
after one such as "in", or after "Hurricane"."""
NAME_SHIFT = 4
"""A mention's number holds its name's entry above its setting and whether it is a code."""

# The traits of a key.
_NAME, _MAJOR, _FAMOUS, _NEEDS_NO_CAPITAL, _OPENS_FAMOUS, _ALSO_A_WORD = 1, 2, 4, 8, 16, 32
_CUE, _HINT, _STORM, _TITLE, _NOT_AFTER, _GIVEN, _PERSONAL, _HARMLESS, _JOINT = (64 << at for at in range(9))
_Traits = NDArray[np.uint16]
_PERSONAL_NAMES = (PERSONAL_NAMES | lists.GIVEN_NAMES) - {"israel", "america"}
_FAMOUS_PEOPLE = 500_000
_key_of = lru_cache(1024)(key_of)
_MOST_WORDS, _MOST_BESIDE_A_VILLAGE = 6, 4


class Mention(NamedTuple):
    """All that decides what a name means, apart from its post's other names, its author and the topic."""

    key: str
    setting: int
    is_code: bool
    """It is short and in capitals, as TX is."""


class Found(NamedTuple):
    """Columns with an entry for each mention, in the order of the texts. No two overlap."""

    owners: Ints
    starts: Ints
    ends: Ints
    numbers: Ints
    """See `Mentions.numbered`."""
    follows: Bools
    """Only a comma or a space parts it from the name before."""

    def take(self, which: Ints | Bools) -> "Found":
        return Found._make(column[which] for column in self)


class Mentions:
    """Looks up what has capitals, hashtags, and the names of large places however they are written."""

    def __init__(self, features: Features, names: Names) -> None:
        large = names.meaning_any_of(np.frombuffer(features.population, np.intc) >= _FAMOUS_PEOPLE)
        keys = (names.keys[name] for name in large if not names.flags[name] & ORDINARY)
        famous = [key for key in keys if len(key) > 3 and key.isascii() and key not in _PERSONAL_NAMES]
        plain = [key for key in famous if _needs_no_capital(features, names, key)]
        traits = {
            _FAMOUS: famous,
            _NEEDS_NO_CAPITAL: plain,
            _OPENS_FAMOUS: [key.partition(" ")[0] for key in famous],
            _ALSO_A_WORD: ["us", "la"],
            _CUE | _HARMLESS: [*lists.CUES],
            _HINT | _HARMLESS: [*lists.HINTS],
            _STORM: [*lists.STORMS],
            _TITLE: [*lists.TITLES],
            _NOT_AFTER: [*lists.NOT_AFTER],
            _GIVEN: [*lists.GIVEN_NAMES],
            _PERSONAL: [*_PERSONAL_NAMES],
            _HARMLESS: [*lists.KINDS],
            _JOINT: [*lists.JOINTS],
        }
        own = [key for keys in traits.values() for key in keys]
        self._lexicon = Lexicon([*own, *names.minor_keys, *names.keys])
        sizes = len(own), len(names.minor_keys), len(names.keys), 1
        self._traits = np.array([0, _NAME, _NAME | _MAJOR, 0], np.uint16).repeat(sizes)
        """By entry, and last for a word that has none."""
        for trait, listed in traits.items():
            self._traits[self._lexicon.entries_of(listed)] |= trait
        entries = self._lexicon.entries_of(famous).tolist()
        self._famous = {key.replace(" ", ""): entry for key, entry in zip(famous, entries, strict=True)}
        self._in_plain_tag = lru_cache(1 << 15)(self._take_apart)

    def numbered(self, number: int) -> Mention:
        return Mention(self._lexicon.keys[number >> NAME_SHIFT], number >> 1 & 7, bool(number & 1))

    def in_texts(self, texts: Sequence[str]) -> Found:
        words = scanning.words_of(texts)
        traits = self._traits[self._lexicon.find(words.hashes)]
        is_capital = self._with_large_places(words, traits)
        is_linked = _links(words, traits, is_capital)
        names = self._longest(words, is_capital, is_linked)
        settings, is_code = _settings(words, traits, is_linked, names, self._traits[names.entries])
        numbers = names.entries << NAME_SHIFT | settings << 1 | is_code
        starts, ends = words.starts[names.firsts], words.ends[names.lasts]
        is_initial = (words.gaps[names.lasts] == DOT) & (ends - words.starts[names.lasts] == 1)
        ends += is_initial & (words.points[ends] == ord("."))
        columns = np.stack([names.firsts, names.lasts, starts, ends, numbers]).compress(settings >= 0, axis=1)
        columns = np.concatenate([columns, self._in_plain_tags(words, names.firsts)], axis=1)
        firsts, lasts, starts, ends, numbers = columns[:, columns[0].argsort(kind="stable")]
        gaps, origins = words.gaps[firsts], words.text_starts[owners := words.owners[firsts]]
        follows = (np.roll(lasts, 1) == firsts - 1) & (gaps >= SPACE) & (gaps <= scanning.COMMA)
        return Found(owners, starts - origins, ends - origins, numbers, follows)

    def _with_large_places(self, words: Words, traits: _Traits) -> Bools:
        """Whether each word has a capital, or needs none as part of a hashtag or of a large place's name."""
        is_capital: Bools = words.shapes & (scanning.CAPITAL | scanning.IN_TAG) > 0
        firsts = ((traits & _OPENS_FAMOUS > 0) & ~is_capital).nonzero()[0]
        found = self._lexicon.phrases(words, firsts, words.gaps == SPACE, _MOST_WORDS)
        is_apart = words.gaps[found.firsts] >= SPACE
        is_cued = (traits[found.firsts - 1] & _CUE > 0) & (words.gaps[found.firsts] == SPACE)
        enough = np.where(is_cued, _FAMOUS, _NEEDS_NO_CAPITAL)
        found = found.take(is_apart & (self._traits[found.entries] & enough > 0))
        for at in range((found.lasts - found.firsts).max(initial=-1) + 1):
            is_capital[np.minimum(found.firsts + at, found.lasts)] = True
        return is_capital

    def _longest(self, words: Words, is_capital: Bools, is_linked: Bools) -> Phrases:
        """The longest name at each word, unless it begins inside an earlier one."""
        found = self._lexicon.phrases(words, is_capital.nonzero()[0], is_linked, _MOST_WORDS)
        firsts, lasts, own = found.firsts, found.lasts, self._traits[found.entries]
        is_name = (own & _NAME > 0) & words.are_whole(firsts, lasts)
        if len(at := ((own & _MAJOR == 0) & (firsts < lasts)).nonzero()[0]):  # a headline has no villages
            runs = (~is_linked).nonzero()[0]
            following = runs.searchsorted(firsts[at], "right")
            is_name[at] &= runs[following] - runs[following - 1] <= _MOST_BESIDE_A_VILLAGE
        found = found.take(is_name)
        return found.take(found.firsts > np.append(-1, np.maximum.accumulate(found.lasts))[:-1])

    def _in_plain_tags(self, words: Words, taken: Ints) -> Ints:
        """Like the columns of `in_texts`, for the names in hashtags such as #prayforsrilanka."""
        is_plain = (words.shapes[:-1] & scanning.IN_TAG > 0) & (words.gaps[:-1] != scanning.GLUED)
        is_plain &= words.gaps[1:] != scanning.GLUED
        is_plain[taken] = False
        at = is_plain.nonzero()[0]
        parts = list(map(self._in_plain_tag, words.spelled(at, at)))
        at = at[np.fromiter(map(bool, parts), np.bool_, len(at))]
        starts, ends, entries = np.array(list(filter(None, parts)), np.int64).reshape(-1, 3).T
        origins = words.starts[at]
        return np.stack([at, at, origins + starts, origins + ends, entries << NAME_SHIFT | HINTED << 1])

    def _take_apart(self, tag: str) -> tuple[int, int, int] | None:
        """Where a large place's name starts and ends in a hashtag, and its entry."""
        whole = tag.lower()
        first = next((len(each) for each in lists.TAG_STARTS if whole.startswith(each)), 0)
        endings = filter(whole.endswith, lists.TAG_ENDS) if whole.endswith(lists.TAG_ENDS) else ()
        for end in len(whole), *(len(whole) - len(each) for each in endings):
            if entry := self._famous.get(whole[first:end]):
                return first, end, entry
        return None


def _needs_no_capital(features: Features, names: Names, key: str) -> bool:
    """Whether a key is an area's English name, or a city's long one. Others may be words in some language."""
    meaning = names.meaning_of(key) or 0
    area = features.area_of(meaning)
    is_town = meaning >= features.first_town
    if key == _key_of(country_name(area.country)) or (not is_town and key == _key_of(area.region)):
        return key not in lists.THINGS
    return is_town and len(key) > 5 and len(key.split()[-1]) > 3 and not names.is_unlikely(key)


def _links(words: Words, traits: _Traits, is_capital: Bools) -> Bools:
    """Whether each word is in one run with the word before. A small word such as "de" may stand inside."""
    gaps, is_in_tag = words.gaps, words.shapes & scanning.IN_TAG > 0
    is_joined = (gaps <= SPACE) & (is_in_tag == np.roll(is_in_tag, 1))
    is_inner = np.roll(is_joined & is_capital, -1) & ((traits & _JOINT > 0) | (gaps == HYPHEN))
    is_in_run = is_capital | (is_joined & np.roll(is_capital, 1) & (is_inner | (gaps == APOSTROPHE)))
    is_linked: Bools = is_joined & is_in_run & np.roll(is_in_run, 1)
    return is_linked


def _settings(
    words: Words, traits: _Traits, is_linked: Bools, names: Phrases, own: _Traits
) -> tuple[Ints, Bools]:
    """Each name's setting, or -1 if its neighbours make it someone's or a thing's, and which are codes.

    A large place's name is no such neighbour.
    """
    firsts, lasts, sizes = names.firsts, names.lasts, words.ends - words.starts
    nexts, gaps = lasts + 1 + words.are_possessive(lasts + 1), words.gaps[firsts]
    is_large = np.zeros(len(traits), np.bool_)
    is_large[firsts] = is_large[lasts] = own & _FAMOUS > 0
    has_before, has_after = is_linked[firsts] & ~is_large[firsts - 1], is_linked[nexts] & ~is_large[nexts]
    before = traits[firsts - 1] * ((gaps <= HASH) & ~is_large[firsts - 1])
    after = traits[nexts] * has_after
    is_shouted = words.shapes & scanning.LOWER_CASE == 0
    is_in_tag = words.shapes[firsts] & scanning.IN_TAG > 0
    letters = words.ends[lasts] - words.starts[firsts]
    is_code = (letters <= 3) & is_shouted[firsts] & is_shouted[lasts]
    is_among_shouts = (is_shouted[firsts - 1] | ~is_linked[firsts]) & (is_shouted[nexts] | ~is_linked[nexts])
    is_crowded_after = has_after & (after & _HARMLESS == 0) & (sizes[nexts] > 2)
    is_last = ~is_linked[nexts + has_after] | (traits[nexts + has_after] & _JOINT > 0)
    is_other = (
        ((before & _TITLE > 0) & (gaps != HASH))
        | (after & _NOT_AFTER > 0)
        | ((before & _GIVEN > 0) & (has_before | (words.shapes[firsts] == scanning.LOWER_CASE)) & ~is_code)
        | ((own & _PERSONAL > 0) & is_crowded_after & is_last)
        | ((letters <= 2) & ~is_code)
        | ((own & _ALSO_A_WORD > 0) & is_among_shouts & (is_linked[firsts] | is_linked[nexts]))
    )
    is_storm = (before & _STORM > 0) & (own & _FAMOUS == 0)
    is_crowded = is_crowded_after | (has_before & (before & _HARMLESS == 0))
    is_hinted = (before & _HINT > 0) | is_in_tag | (gaps == scanning.AMPERSAND)
    cases = [is_storm, is_other, is_crowded, before & _CUE > 0, is_hinted]
    return np.select(cases, [STORM, -1, CROWDED, CUED, HINTED], ALONE), is_code
