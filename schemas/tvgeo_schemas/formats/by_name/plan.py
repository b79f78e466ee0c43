"""`ColumnPlan`, which says what each column of a table is for, and `Cells`, some rows seen through a plan."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from operator import is_not
from typing import Any, NamedTuple, TypeVar

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import cleaned, exact_id, unwrapped
from tvgeo_schemas.formats.by_name.literals import nested
from tvgeo_schemas.formats.by_name.roles import PATHS, ROLE_OF, Hints, Settled, letters

_Value = TypeVar("_Value")
_PROSE = frozenset({"text", "profile", "bio"})
_DEEPEST = 10


class ColumnPlan(NamedTuple):
    """The columns that play each role, best first, and the forms of their ids and dates."""

    roles: Mapping[str, Sequence[str]]
    hints: Hints

    @classmethod
    def of(cls, names: Iterable[str], hints: Hints) -> "ColumnPlan":
        return cls(_roles(tuple(names), hints.settled()), hints)


@lru_cache(maxsize=256)
def _roles(names: tuple[str, ...], chosen: Settled) -> dict[str, list[str]]:
    """A column that was chosen or found for a role plays none by its name, and that role has no others."""
    left_out = {letters(name) for _, own in chosen for name in own}
    known = [name for name in names if letters(name) in ROLE_OF and letters(name) not in left_out]
    roles: dict[str, list[str]] = {}
    for name in sorted(known, key=lambda name: (ROLE_OF[letters(name)][1], not name.isalnum())):
        roles.setdefault(ROLE_OF[letters(name)][0], []).append(name)
    return {role: list(own) for role, own in (roles | dict(chosen)).items() if own}


@lru_cache(maxsize=256)
def of_interest(path: str, keys: tuple[str, ...], chosen: Settled) -> list[tuple[str, str, bool]]:
    """The keys under a path that play a role or may hold one that does, other than those that were chosen.

    Each comes with its own path, and with whether it is prose, which is never parsed.
    """
    left_out = {letters(name) for _, own in chosen for name in own}
    names = ((key, letters(path + key)) for key in keys)
    return [
        (key, path + key, ROLE_OF.get(name, ("",))[0] in _PROSE)
        for key, name in names
        if name in PATHS and name not in left_out
    ]


def chosen_prose(hints: Hints) -> dict[str, bool]:
    """Each column that was chosen or found, and whether it is prose."""
    settled = sorted(hints.settled(), key=lambda each: each[0] in _PROSE)
    return {name: role in _PROSE for role, names in settled for name in names}


def flattened(record: Mapping[str, object], hints: Hints) -> dict[str, object]:
    """A record's cleaned values by their paths, such as `user.location`, as far as a plan may want them."""
    cells: dict[str, object] = {}
    chosen = hints.settled()

    def gather(holder: Mapping[str, object], stem: str, depth: int) -> None:
        for key, path, is_prose in of_interest(stem, tuple(holder), chosen):
            if (value := holder[key]) is not None:
                value = cleaned(value) if is_prose else nested(cleaned(value))
                if isinstance(value, dict) and depth < _DEEPEST:
                    gather(value, f"{path}.", depth + 1)
                    value = None
            if cells.get(path) is None:
                cells[path] = value

    gather(record, "", 0)
    for name, is_prose in chosen_prose(hints).items() if chosen else ():
        value = cleaned(value_at(record, name))
        cells[name] = value if is_prose else nested(value)
    return cells


def value_at(record: object, name: str) -> object:
    """The value of a column, or of a path such as `user.name` into nested cells."""
    if not isinstance(record := nested(record), Mapping):
        return None
    if name in record:
        return record[name]
    head = max((key for key in record if name.startswith(f"{key}.")), key=len, default=None)
    return None if head is None else value_at(record[head], name[len(head) + 1 :])


class CleanedColumn:
    """A column's cleaned values, with None for an empty cell.

    A subclass that can look at all its cells at once may know them to be in a plain form, and so spare
    reading each.
    """

    is_text = False
    """Whether it is known that every value is text."""

    def __init__(self, values: Sequence[object]) -> None:
        self._values = values

    def values(self) -> Sequence[Any]:
        return self._values

    def plain_ids(self) -> Sequence[str | None] | None:
        """The values as ids, if it is known that all are made of digits alone."""
        return None

    def plain_times_ms(self) -> Sequence[int | None] | None:
        """The values as times, if it is known that all are standard ones. Those with no zone are UTC."""
        return None


class Cells:
    """Some rows, by the roles of their columns. Each method gives a value for every row."""

    def __init__(self, plan: ColumnPlan, columns: Mapping[str, CleanedColumn], count: int) -> None:
        self.roles, self.hints, self.columns = plan.roles, plan.hints, dict(columns)
        for name in filter(columns.__contains__, plan.hints.wrapped):
            self.columns[name] = CleanedColumn(list(map(unwrapped, columns[name].values())))
        self.nothing: Sequence[Any] = (None,) * count
        self.used: set[tuple[str, str]] = set()
        """The role and name of each column that has given something."""
        self.failures: dict[int, InputError] = {}
        """Why each row that cannot be read cannot."""
        self.odd: set[tuple[str, str]] = set()
        """The role and name of each column in which a cell could not be read, and so counted as empty."""

    def names(self, role: str) -> Sequence[str]:
        return self.roles.get(role, ())

    def has(self, *roles: str) -> bool:
        return not self.roles.keys().isdisjoint(roles)

    def values(self, name: str) -> Sequence[Any]:
        return self.columns[name].values()

    def rows(self, *roles: str) -> Iterable[tuple[Any, ...]]:
        """For each row, its values in all the columns of these roles."""
        columns = [self.values(name) for role in roles for name in self.names(role)]
        return zip(*columns, strict=True) if columns else [()] * len(self.nothing)

    def filled(self, role: str) -> Sequence[Any]:
        """The first value of a role that is there, without counting its column as used."""
        found = self.nothing
        for values in map(self.values, self.names(role)):
            pairs = zip(found, values, strict=True)
            found = values if found is self.nothing else [new if old is None else old for old, new in pairs]
        return found

    def best(self, role: str) -> Sequence[Any]:
        """The value in a role's best column, even if that is empty and a vaguer one is not."""
        if role not in self.roles:
            return self.nothing
        return self.using(role, name := self.roles[role][0], self.values(name))

    def text(self, role: str) -> Sequence[str | None]:
        """The first of a role's values that is text."""
        if role not in self.roles:
            return self.nothing
        found = self.best(role) if self.columns[self.roles[role][0]].is_text else None
        return self.first(role, lambda name, value: value if type(value) is str else None, found)

    def id(self, role: str) -> Sequence[str | None]:
        """The first of a role's ids that has all its digits."""
        if role not in self.roles:
            return self.nothing
        best, zeroed = self.roles[role][0], self.hints.zeroed
        plain = None if best in zeroed else self.columns[best].plain_ids()
        found = plain and self.using(role, best, plain)
        return self.first(role, lambda name, value: exact_id(value, name in zeroed), found)

    def first(
        self,
        role: str,
        rule: Callable[[str, Any], _Value | None],
        found: Sequence[_Value | None] | None = None,
        used_as: str = "",
    ) -> Sequence[_Value | None]:
        """Fill the gaps in `found` with the first thing that `rule` makes of a column's name and value."""
        found = found or self.nothing
        for name in self.names(role):
            if not (gaps := found.count(None)):
                break
            values, found = self.values(name), list(found)
            for row in [row for row, old in enumerate(found) if old is None and values[row] is not None]:
                try:
                    found[row] = rule(name, values[row])
                except InputError as error:
                    self.failures.setdefault(row, error)
            if found.count(None) < gaps:
                self.used.add((used_as or role, name))
        return found

    def using(self, role: str, name: str, values: Sequence[_Value]) -> Sequence[_Value]:
        """Count a column as used if it gave any of these values, and return them."""
        if any(map(partial(is_not, None), values)):
            self.used.add((role, name))
        return values

    def each(self, rule: Callable[..., _Value], otherwise: _Value, *columns: Iterable[Any]) -> list[_Value]:
        """Apply a rule to every row. One for which it raises InputError has failed, and gets `otherwise`."""
        results: list[_Value] = []
        remaining = map(rule, *columns)
        while True:
            try:
                results.extend(remaining)
                return results
            except InputError as error:
                self.failures.setdefault(len(results), error)
                results.append(otherwise)
