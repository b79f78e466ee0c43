"""Finds the names in a post's text that may be places', and notes what stands around each."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from msgspec import Struct

from tvgeo_core.places.areas import country_name
from tvgeo_core.places.atlas import ORDINARY, Features, Names
from tvgeo_core.places.named import words
from tvgeo_core.places.spelling import key_of
from tvgeo_core.places.texts.phrases import PERSONAL_NAMES

STORM, CROWDED, ALONE, HINTED, CUED = range(-1, 4)
"""A name's setting: after "Hurricane", among other words with capitals, by itself, in a hashtag or after a
word such as "from", or after one such as "in"."""

_TITLED = -2
_CAPITAL = "A-ZÀ-ÖØ-ÞĀ-ɏΆ-ΩЀ-Я"
_REST = r"(?:(?:\.[A-Z])+\b\.?|te?\.|\w*+(?:['’]\w+)?)"
"""What follows a word's capital, as in U.S., St. and Hawai'i."""
_JOINT = r"(?: (?:(?:of|de|del|da|do|la|es|upon|and) |d['’])?|-(?:[a-z]{1,4}-)?)"
_RUN = re.compile(
    rf"[#{_CAPITAL}](?<![\w@&].)(?:(?<=#)(?:<span>)?\w+|{_REST}(?:{_JOINT}[{_CAPITAL}]{_REST}){{0,30}})"
)
"""A hashtag, or some words in a row that have capitals."""
_WORD = re.compile(r"\w[\w.'’]*")
_WORD_IN_TAG = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")
_GAPS = frozenset([" ", ", ", ",", " #", ", #"])
_SETTING_AFTER = dict.fromkeys(words.HINTS, HINTED) | dict.fromkeys(words.CUES, CUED)
_SETTING_AFTER |= {title + stop: _TITLED for title in words.TITLES - words.STORMS for stop in ("", ".")}
_HARMLESS = words.KINDS | words.CUES | words.HINTS | {""}
_PERSONAL = (PERSONAL_NAMES | words.GIVEN_NAMES) - {"israel", "america"}
_LONGEST_WORD = 200
_FAMOUS_PEOPLE = 500_000
_REMEMBERED = 1 << 17
_key_of = lru_cache(_REMEMBERED)(key_of)


class Mention(Struct, frozen=True, gc=False, cache_hash=True):
    """All that decides what a name means, apart from its post's other names, its author and the topic."""

    key: str
    setting: int
    is_code: bool = False
    """It is short and in capitals, as TX is."""
    follows: bool = False
    """Only a comma or a space parts it from the name before."""


Found = tuple[int, int, Mention]
"""Where a name starts and ends, and the name."""


class Mentions:
    """Looks up what has capitals, hashtags, and the names of large places however they are written."""

    def __init__(self, features: Features, names: Names) -> None:
        self._features, self._names = features, names
        self._in_run = lru_cache(_REMEMBERED)(self._read_run)
        self._is_name = lru_cache(_REMEMBERED)(lambda key: bool(names.weighted(key)))
        self._famous: dict[str, str] = {}
        """The name of each large place, by its letters alone."""
        self._by_ending: dict[str, list[str]] = {}
        """Those that need no capitals, by their last word as it may stand between spaces."""
        for name in names.meaning_any_of(np.frombuffer(features.population, np.intc) >= _FAMOUS_PEOPLE):
            key = names.keys[name]
            if len(key) > 3 and key.isascii() and not names.flags[name] & ORDINARY and key not in _PERSONAL:
                self._famous[key.replace(" ", "")] = key
                for mark in ("", ",", ".", "!", "?") if self._needs_no_capitals(key) else ():
                    self._by_ending.setdefault(key.rpartition(" ")[2] + mark, []).append(key)
        self._endings = frozenset(self._by_ending)

    def _needs_no_capitals(self, key: str) -> bool:
        """An area's English name, or a city's long one. Others may well be words in some language."""
        meaning = self._names.meaning_of(key) or 0
        if meaning >= self._features.first_town:
            return len(key) > 5 and len(key.split()[-1]) > 3 and not self._names.is_unlikely(key)
        area = self._features.area_of(meaning)
        return key == key_of(area.region or country_name(area.country)) and key not in words.THINGS

    def in_text(self, text: str) -> list[Found]:
        """The names in their order. None overlaps another, or is part of a link or a handle."""
        if not self._endings.isdisjoint(spaced := text.split()):
            for ending in filter(self._endings.__contains__, dict.fromkeys(spaced)):
                for key in self._by_ending[ending]:
                    text = text.replace(key, key.title())
        found: list[Found] = []
        in_run, last_end = self._in_run, -_LONGEST_WORD
        for run in _RUN.finditer(text):
            if not (names := in_run(run[0])):
                continue
            at = run.start()
            ahead = text[at - _LONGEST_WORD if at > _LONGEST_WORD else 0 : at].rsplit(None, 1)
            before = ahead[-1].lower() if ahead else ""
            if "/" in before and "." in before and not text[at - 1].isspace():
                continue
            cue = _SETTING_AFTER.get(before, ALONE)
            for start, end, mention in names:
                if start <= 1 and cue == _TITLED and run[0][0] != "#":
                    continue
                setting = cue if start <= 1 and cue > mention.setting > CROWDED else mention.setting
                follows = at + start - last_end <= 3 and text[last_end : at + start] in _GAPS
                last_end = at + end
                found.append((at + start, last_end, Mention(mention.key, setting, mention.is_code, follows)))
        return found

    def _read_run(self, run: str) -> tuple[Found, ...]:
        is_tag = run[0] == "#"
        parts = list((_WORD_IN_TAG if is_tag else _WORD).finditer(run, run.find(">") + 1))
        found = tuple(self._among(parts, HINTED if is_tag else ALONE))
        return tuple(self._in_plain_tag(parts[0])) if is_tag and not found and len(parts) == 1 else found

    def _in_plain_tag(self, tag: re.Match[str]) -> Iterator[Found]:
        """Take apart a hashtag such as #prayforsrilanka."""
        whole = tag[0].lower()
        first = next((len(each) for each in words.TAG_STARTS if whole.startswith(each)), 0)
        for end in len(whole), *(len(whole) - len(each) for each in words.TAG_ENDS if whole.endswith(each)):
            if key := self._famous.get(whole[first:end]):
                yield tag.start() + first, tag.start() + end, Mention(key, HINTED)
                return

    def _among(self, parts: list[re.Match[str]], plain: int) -> Iterator[Found]:
        """The names among some words, unless their neighbours make them someone's or something else's."""
        keys = [_key_of(each[0]) for each in parts]
        names, run = list(self._longest(parts, keys)), parts[0].string if parts else ""
        famous = {at for first, stop, key, _ in names if self._is_famous(key) for at in range(first, stop)}
        keys = ["" if at in famous else key for at, key in enumerate(keys)] + ["", ""]
        for first, stop, key, end in names:
            start, before, after = parts[first].start(), keys[first - 1], keys[stop]
            is_code = len(key) <= 3 and run[start:end].isupper()
            if before in words.STORMS and not self._is_famous(key):
                yield start, end, Mention(key, STORM)
                continue
            is_crowded_after = after not in _HARMLESS and len(after) > 2
            if (
                before in words.TITLES - words.STORMS
                or after in words.NOT_AFTER
                or (before in words.GIVEN_NAMES and not is_code)
                or (key in _PERSONAL and is_crowded_after and keys[stop + 1] in ("", "and"))
                or (len(key) <= 2 and not is_code)
                or (is_code and key in ("us", "la") and len(parts) > 1 and run.isupper())
            ):
                continue
            is_crowded = is_crowded_after or before not in _HARMLESS
            yield (
                start,
                end,
                Mention(key, CROWDED if is_crowded else _SETTING_AFTER.get(before, plain), is_code),
            )

    def _longest(self, parts: list[re.Match[str]], keys: list[str]) -> Iterator[tuple[int, int, str, int]]:
        """The longest name at each word: its first word, the word after it, its key, and where it ends."""
        names, done = self._names, 0
        for at, word in enumerate(keys):
            most = names.longest.get(word, 1 if len(keys) > 4 else 3)  # a headline has no villages
            for stop in range(min(at + most, len(keys)), at, -1) if at >= done else ():
                key, last = " ".join(keys[at:stop]), parts[stop - 1]
                end = last.end()
                if key[-1:] == "s" and key not in names.numbers:
                    if last[0][-2:-1] in ("'", "’"):
                        key, end = key[:-1], end - 2
                    elif self._is_famous(key[:-1]):  # a possessive that has lost its apostrophe
                        key, end = key[:-1], end - 1
                if self._is_name(key):
                    yield at, (done := stop), key, end
                    break

    def _is_famous(self, key: str) -> bool:
        return key.replace(" ", "") in self._famous
