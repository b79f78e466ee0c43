"""What some users' own posts say of their area: what they state, and their language and time zone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.places.areas import Area

Hint = tuple[str, str]
"""A language and a time zone. Either may be empty."""
NO_HINT: Hint = "", ""

_CLUE = np.dtype([("user", "<i8"), ("stated", "<i4"), ("stated_source", "u1"), ("hint", "<i4")])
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
    """A record for each user, or for each post: its `user`, `stated` area, `stated_source` and `hint`."""

    records: Records
    hints: list[Hint]
    """What each `hint` stands for. The first is `NO_HINT`."""

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Area | None, int, Hint]]) -> Self:
        number, hints = AreaTable.load().number, {NO_HINT: 0}
        numbered = (
            (user, number(area), source, hints.setdefault(hint, len(hints)))
            for user, area, source, hint in rows
        )
        return cls(np.fromiter(numbered, _CLUE), list(hints))

    @classmethod
    def joined(cls, parts: Iterable["Clues"]) -> Self:
        hints, records = {NO_HINT: 0}, [np.empty(0, _CLUE)]
        for part in parts:
            numbers = np.array([hints.setdefault(hint, len(hints)) for hint in part.hints])
            records.append(part.records.copy())
            records[-1]["hint"] = numbers[part.records["hint"]]
        return cls(np.concatenate(records), list(hints))

    def in_order(self) -> Self:
        """Sorted by user, as `about` needs them."""
        return replace(self, records=self.records.take(self.records["user"].argsort()))

    def about(self, users: Ints) -> Self:
        """A record for each of these users, which is blank if there was none."""
        records = np.zeros(len(users), _CLUE)
        if len(self.records):
            found = self.records.take(self.records["user"].searchsorted(users), mode="clip")
            is_known = found["user"] == users
            records[is_known] = found[is_known]
        records["user"] = users
        return replace(self, records=records)

    def countries_of(self, users: Ints) -> Ints:
        """The number of the country that each of these users has stated, or 0."""
        countries: Ints = AreaTable.load().country[self.about(users).records["stated"]]
        return countries

    def unstated(self, users: Ints) -> Self:
        """As they would be had these users stated no area."""
        records = self.records.copy()
        records["stated"][np.isin(records["user"], users)] = 0
        return replace(self, records=records)
