"""Finds the cells of a record that play each role, and reads ids, flags, lists and numbers from them."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from msgspec import Struct

from tvgeo_schemas import limits
from tvgeo_schemas.formats.by_name.literals import nested
from tvgeo_schemas.formats.by_name.roles import ROLE_OF, Hints, letters, paths_to
from tvgeo_schemas.formats.fields import optional_id, plain

_NO_VALUE = frozenset({"", "NA", "N/A", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "null", "None", "\\N"})
"""What R, pandas, spreadsheets and databases write in an empty cell."""
_GUARD = re.compile(r"'(?=[=+\-@])")
_DRESSED_ID = re.compile(r"""(?:x|'|ID:? ?|=?")([0-9]+)["']?|(-?[0-9]{1,15})[.,]0+""")
_GROUPED_ID = re.compile(r"[0-9]{1,3}(?:([,.' \u00a0\u202f])[0-9]{3})(?:\1[0-9]{3})*")
_FLOAT = re.compile(r"[0-9]+[.,][0-9]+(E\+?[0-9]+)?|[0-9]E\+[0-9]+", re.IGNORECASE)
_ZEROED = re.compile(r"[0-9]{15}0+")
_ITEM = re.compile(r"""[^\s,;|\[\](){}"']+""")
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?")
_PROSE = frozenset({"text", "profile"})
_TRUE = frozenset({"true", "t", "yes", "y", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"})
_DEEPEST = 10


class Cell(Struct, gc=False):
    """A value that plays a role. `value` is None if the cell is empty."""

    rank: int
    name: str
    value: object


class Cells:
    """A record's cells by role. `used` collects the role and column of each cell that was taken.

    Given some `roles`, it may leave out the others, which saves time.
    """

    __slots__ = "_by_role", "_filled", "_roles", "hints", "used"

    def __init__(
        self, record: Mapping[str, object], hints: Hints, roles: frozenset[str] | None = None
    ) -> None:
        self.hints, self._roles = hints, roles
        self.used: set[tuple[str, str]] = set()
        self._by_role: dict[str, list[Cell]] = {}
        self._gather(record, "", "", 0)
        if hints.columns:
            self._choose(record)
        self._filled: dict[str, list[Cell]] = {}
        for role, cells in self._by_role.items():
            if len(cells) > 1:
                cells.sort(key=lambda cell: (cell.rank, not cell.name.isalnum()))
                if filled := [cell for cell in cells if cell.value is not None]:
                    self._filled[role] = filled
            elif cells and cells[0].value is not None:
                self._filled[role] = cells

    def _gather(self, record: Mapping[str, object], path: str, stem: str, depth: int) -> None:
        by_role, chosen = self._by_role, tuple(self.hints.columns.values())
        for key, name, role, rank in _of_interest(stem, tuple(record), chosen, self._roles):
            if (value := record[key]) is not None:
                value = _cleaned(value)
                if type(value) is str and (value[:1] in "{[" or "(" in value) and role not in _PROSE:
                    value = nested(value)
                if type(value) is not str and isinstance(value, dict) and depth < _DEEPEST:
                    self._gather(value, f"{path}{key}.", name, depth + 1)
                    value = None
            if role in by_role:
                by_role[role].append(Cell(rank, path + key, value))
            elif role:
                by_role[role] = [Cell(rank, path + key, value)]

    def _choose(self, record: Mapping[str, object]) -> None:
        if "user" in self.hints.columns:
            self._by_role.pop("user_id", None)
        for role, name in self.hints.columns.items():
            value = _cleaned(_at(record, name))
            value = nested(value) if isinstance(value, str) and role not in _PROSE else value
            self._by_role[role] = [Cell(0, name, value)] if name else []

    def all(self, role: str) -> Sequence[Cell]:
        """A role's cells, best first."""
        return self._by_role.get(role, ())

    def filled(self, role: str) -> Sequence[Cell]:
        return self._filled.get(role, ())

    def has_any(self, roles: frozenset[str]) -> bool:
        """Whether a cell of one of these roles is filled. Most are not, and asking once saves time."""
        return not roles.isdisjoint(self._filled)

    def take(self, role: str, cell: Cell) -> object:
        self.used.add((role, cell.name))
        return cell.value

    def best(self, role: str) -> object:
        """The value in the best column, even if that is empty and a vaguer one is not."""
        if role in self._filled and (cell := self._by_role[role][0]).value is not None:
            self.used.add((role, cell.name))
            return cell.value
        return None

    def text(self, role: str) -> str | None:
        """The first of a role's values that is text."""
        for cell in self._filled.get(role, ()):
            if type(cell.value) is str:
                self.used.add((role, cell.name))
                return cell.value
        return None

    def id(self, role: str) -> str | None:
        """The first of a role's ids that has all its digits."""
        for cell in self._filled.get(role, ()):
            if found := exact_id(cell.value, cell.name in self.hints.zeroed):
                self.used.add((role, cell.name))
                return found
        return None


@lru_cache(maxsize=64)
def _of_interest(
    stem: str, keys: tuple[str, ...], chosen: tuple[str, ...], roles: frozenset[str] | None
) -> list[tuple[str, str, str, int]]:
    """The keys that play a role or may hold one that does, each with its path's letters, role and rank.

    Those that the user has `chosen` play only the role that they were chosen for.
    """
    names, left_out = ((key, stem + letters(key)) for key in keys), set(map(letters, chosen))
    return [
        (key, name, *ROLE_OF.get(name, ("", 0)))
        for key, name in names
        if name in paths_to(roles) and name not in left_out
    ]


def exact_id(value: object, zeroed: bool = False) -> str | None:
    """Return an id without what keeps it text in a spreadsheet. None if it is absent or has lost digits."""
    if type(value) is str and not zeroed and value.isdigit() and len(value) <= limits.ID_CHARACTERS:
        return value
    if type(value) is float:
        value = int(value) if abs(value) < 1e15 and value.is_integer() else None
    if type(value) is str and not value.isdigit():
        if dressed := _DRESSED_ID.fullmatch(value):
            value = dressed[1] or dressed[2]
        elif grouped := _GROUPED_ID.fullmatch(value):
            value, zeroed = value.replace(grouped[1], ""), True
        elif _FLOAT.fullmatch(value):
            return None
    if type(value) not in (str, int) or (zeroed and _ZEROED.fullmatch(str(value))):
        return None
    return optional_id(value)


def is_rounded(value: object) -> bool:
    """Whether an id is written as a number that cannot hold its digits, such as `1.2E+18`."""
    if type(value) is float:
        return abs(value) >= 1e15
    return type(value) is str and bool(_FLOAT.fullmatch(value)) and not _DRESSED_ID.fullmatch(value)


def is_true(value: object) -> bool:
    return value is True or (type(value) is str and value.lower() in _TRUE)


def items(value: object) -> Sequence[object]:
    """The entries of a list, be it nested or words between spaces, commas, semicolons or bars."""
    if value is None:
        return ()
    if isinstance(value, str):
        is_one = value.isalnum() or _FLOAT.fullmatch(value)
        words = [value] if is_one else _ITEM.findall(value.removeprefix("c("))
        return words if _NO_VALUE.isdisjoint(words) else [word for word in words if word not in _NO_VALUE]
    return list(filter(None, map(_cleaned, value))) if isinstance(value, list) else [value]


def numbers(value: object) -> list[object]:
    """The coordinates in a list, or in text such as `52.5 13.4`."""
    if isinstance(value, str):
        return list(_NUMBER.findall(value[: limits.PROFILE_CHARACTERS]))
    return value if isinstance(value, list) else []


def _cleaned(value: object) -> object:
    if type(value) is str:
        text = value.strip()
        return None if text in _NO_VALUE else text[1:] if text[0] == "'" and _GUARD.match(text) else text
    return plain(value)


def _at(record: object, name: str) -> object:
    """The value of a column, or of a path such as `user.name` into nested cells."""
    if not isinstance(record := nested(record) if isinstance(record, str) else record, Mapping):
        return None
    head, _, rest = name.partition(".")
    return record[name] if name in record else _at(record.get(head), rest)
