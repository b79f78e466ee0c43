"""What some users' own posts say of their area: what they state, their language, time zone and bio."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.arrays.sets import among, distinct, ranges, records_of
from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios.signs import LAST_HOME, Bio, Sign
from tvgeo_core.places.bios.words import MOST_WORDS
from tvgeo_core.records import HOME, Source

Hint = tuple[str, str]
"""A language and a time zone. Either may be empty."""
NO_HINT: Hint = "", ""

ClueRow = tuple[int, Area | None, int, Hint, Bio | None]
"""A user, the area that they state and its `Source`, their hint and their bio."""

POINTER = np.dtype(
    [
        ("who", "<i8"),  # an index among some clues
        ("kind", "u1"),  # a `Kind` of sign, or a higher number
        ("level", "u1"),  # the only one at which it counts, or 0
        ("area", "<i8"),
        ("lat", "<f8"),  # NaN unless it points to a town
        ("lon", "<f8"),
        ("strength", "<f8"),
    ]
)
_CLUE = np.dtype(
    [
        ("user", "<i8"),
        ("stated", "<i4"),
        ("stated_source", "u1"),
        ("hint", "<i4"),
        ("signs", "<i4"),
        ("words", f"S{2 * MOST_WORDS}"),
    ]
)
_NO_BIO = Bio((), b"")
_OLD_CODES = {"in": "id", "iw": "he", "fil": "tl", "nb": "no", "nn": "no"}
_NO_LANGUAGE = {"und", "zxx", "art", "qam", "qct", "qht", "qme", "qst"}


@lru_cache(1024)
def language_of(code: str) -> str:
    """The language in a network's code, such as `pt` in `pt-BR`. Empty for the codes that stand for none."""
    language = code.lower().replace("_", "-").partition("-")[0]
    is_language = language.isalpha() and len(language) <= 3 and language not in _NO_LANGUAGE
    return _OLD_CODES.get(language, language) if is_language else ""


@dataclass(frozen=True)
class Clues:
    """A record for each user, or for each post: its `user`, `stated` area, `hint`, `signs` and `words`."""

    records: Records
    hints: list[Hint]
    """What each `hint` stands for. The first is `NO_HINT`."""
    sign_lists: list[tuple[Sign, ...]]
    """The same for `signs`. The first is empty."""

    @classmethod
    def of(cls, rows: Iterable[ClueRow]) -> Self:
        number, hints, lists = AreaTable.load().number, {NO_HINT: 0}, {_NO_BIO.signs: 0}
        hint_of, list_of = hints.setdefault, lists.setdefault
        numbered = (
            (user, number(area), source, hint_of(hint, len(hints)), list_of(signs, len(lists)), words)
            for user, area, source, hint, bio in rows
            for signs, words in [bio or _NO_BIO]
        )
        return cls(np.fromiter(numbered, _CLUE), list(hints), list(lists))

    @classmethod
    def joined(cls, parts: Iterable["Clues"]) -> Self:
        hints: dict[Any, int] = {NO_HINT: 0}
        lists: dict[Any, int] = {(): 0}
        records = [np.empty(0, _CLUE)]
        for part in parts:
            records.append(own := part.records.copy())
            for name, numbers, theirs in ("hint", hints, part.hints), ("signs", lists, part.sign_lists):
                own[name] = np.take([numbers.setdefault(each, len(numbers)) for each in theirs], own[name])
        return cls(np.concatenate(records), list(hints), list(lists))

    @property
    def has_bio(self) -> Bools:
        has_bio: Bools = (self.records["signs"] > 0) | (self.records["words"] != b"")
        return has_bio

    @property
    def words(self) -> NDArray[np.uint16]:
        """A row of codes for each record, filled up with 0."""
        return self.records["words"].copy().view("<u2").reshape(-1, MOST_WORDS)

    def signs(self) -> Records:
        """A `POINTER` for each sign of each record."""
        table, who = AreaTable.load(), np.flatnonzero(self.records["signs"])
        if not len(who):  # so that the settlements need not be loaded
            return np.empty(0, POINTER)
        used = distinct(numbers := self.records["signs"][who])
        lists = [self.sign_lists[number] for number in used.tolist()]
        rows = (
            (0, kind, 0, table.number(area), *(town or (np.nan, np.nan)), 1)
            for kind, area, town in chain.from_iterable(lists)
        )
        shared, sizes = np.fromiter(rows, POINTER), np.fromiter(map(len, lists), np.int64)
        shared["area"] += table.at(shared["lat"], shared["lon"])
        at = used.searchsorted(numbers)
        pointers = shared.take(ranges((sizes.cumsum() - sizes)[at], sizes[at]))
        pointers["who"] = who.repeat(sizes[at])
        return pointers

    def take(self, indices: Ints) -> Self:
        return replace(self, records=self.records.take(indices))

    def after_blanks(self, count: int) -> Self:
        records = np.zeros(count + len(self.records), _CLUE)
        records[count:] = self.records
        return replace(self, records=records)

    def in_order(self) -> Self:
        """Sorted by user, as `about` needs them."""
        return self.take(self.records["user"].argsort())

    def about(self, users: Ints) -> Self:
        """A record for each of these users, which is blank if there was none."""
        records = records_of(users, self.records, self.records["user"])
        records["user"] = users
        return replace(self, records=records)

    def seeds(self, users: Ints) -> tuple[Floats, Floats, Ints]:
        """What these users give the graph if they have no home: a latitude, a longitude and an area.

        That is the home in their bio, unless it is outside the area that they stated, and else that area.
        What they lack is NaN or 0.
        """
        table, theirs = AreaTable.load(), self.about(users)
        areas, signs = theirs.records["stated"].astype(np.int64), theirs.signs()
        homes = signs.compress((signs["kind"] <= LAST_HOME) & table.holds(areas[signs["who"]], signs["area"]))
        (lat, lon), who = np.full((2, len(users)), np.nan), homes["who"]
        lat[who], lon[who], areas[who] = homes["lat"], homes["lon"], homes["area"]
        return lat, lon, areas

    def with_seeds(self, homes: Records) -> Records:
        """Some `HOME` records and one for each other user whose bio gives a town, in order of user."""
        seeds = np.zeros(np.count_nonzero(self.records["signs"]), HOME)
        seeds["user"], seeds["source"] = self.records["user"][self.records["signs"] > 0], Source.BIO
        seeds["lat"], seeds["lon"], _ = self.seeds(seeds["user"])
        is_wanted = np.isfinite(seeds["lat"]) & ~among(seeds["user"], np.sort(homes["user"]))
        both = np.append(homes, seeds[is_wanted])
        return both.take(both["user"].argsort())

    def unsigned(self, indices: Ints) -> Self:
        """As they would be with no signs in the bios of some records."""
        records = self.records.copy()
        records["signs"][indices] = 0
        return replace(self, records=records)

    def unstated(self, users: Ints) -> Self:
        """As they would be had these users stated no area."""
        records = self.records.copy()
        records["stated"][among(records["user"], np.sort(users))] = 0
        return replace(self, records=records)
