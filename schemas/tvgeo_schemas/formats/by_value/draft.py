"""`Draft`: a table's plan while it is being decided, and `Geography`, what it may ask about places."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.roles import Hints
from tvgeo_schemas.formats.by_value.column import Column
from tvgeo_schemas.formats.fields import Position

Sample = Mapping[str, Sequence[Any]]
"""The cleaned values of each column or path in some rows."""


class Geography(NamedTuple):
    """What the gazetteer knows. It is asked only when the names of the columns leave a doubt."""

    is_place: Callable[[str], bool]
    town_km: Callable[[Sequence[Position]], float]
    """How far some positions typically are from a town."""


class Draft:
    """The roles that have been given so far. One that is never given is left to the names."""

    def __init__(self, sample: Sample, chosen: Hints) -> None:
        self.columns = {name: Column(name, values) for name, values in sample.items()}
        self.count = max(map(len, sample.values()), default=0)
        self.found: dict[str, list[str]] = {}
        self.remarks: dict[str, str] = {}
        """What to tell the user, by the role that it is about."""
        self._chosen, self._fixed = chosen.columns, set(dict(chosen.settled()))
        self._named = ColumnPlan.of(sample, chosen).roles
        self._given = {role: self.named(role) for role in self._fixed}

    def keep(self, roles: Mapping[str, Sequence[str]]) -> None:
        """Settle roles as they were for an earlier part of the table."""
        for role, names in roles.items():
            self.give(role, *map(self.columns.__getitem__, names))
            self._fixed.add(role)

    def is_chosen(self, role: str) -> bool:
        return bool(self._chosen.get(role))

    def is_fixed(self, *roles: str) -> bool:
        """Whether the user, or an earlier part of the table, has settled any of these roles."""
        return not self._fixed.isdisjoint(roles)

    def has(self, words: str) -> bool:
        """Whether any column's name says one of these words."""
        return any(each.says(words) for each in self.columns.values())

    def named(self, *roles: str) -> list[Column]:
        """The columns whose names are known for these roles, best first."""
        names = (name for role in roles for name in self._named.get(role, ()))
        return [self.columns[name] for name in names if name in self.columns]

    def __getitem__(self, role: str) -> Column | None:
        """The column that plays a role, unless it is empty."""
        return next((each for each in self._given.get(role, self.named(role)) if each.rows), None)

    def free(self, *roles: str) -> list[Column]:
        """The filled columns that may yet play one of these roles, first those that are named for it."""
        taken = {each for role in {*self._named, *self._given} - {*roles} for each in self._playing(role)}
        columns = dict.fromkeys([*self.named(*roles), *self.columns.values()])
        return [each for each in columns if each.rows and each not in taken]

    def _playing(self, role: str) -> list[Column]:
        return self._given[role] if role in self._given else self.named(role)

    def ranked(self, role: str, score: Callable[[Column], float], least: float) -> list[tuple[float, Column]]:
        """The free columns that score enough for a role, best first."""
        scored = [] if self.is_fixed(role) else [(score(each), each) for each in self.free(role)]
        return sorted((each for each in scored if each[0] >= least), key=lambda each: -each[0])

    def give(self, role: str, *columns: Column, after: Callable[[Column], object] | None = None) -> None:
        """Give a role to some columns, or to none. Nothing is noted if the names come to the same.

        They do if they put the columns first, or only behind those for which `after` holds.
        """
        if self.is_fixed(role):
            return
        named = self.named(role)
        if columns and set(columns) <= set(named):
            agrees = all(after and after(each) for each in named[: named.index(columns[0])])
        else:
            agrees = not columns and not any(each.rows for each in named)
        self._given[role] = list(columns)
        if agrees:
            self.found.pop(role, None)
        else:
            self.found[role] = [each.name for each in columns]

    def disregard(self, role: str) -> None:
        """Free the columns that are named for a role, where the reader would get nothing from them anyway."""
        if not self.is_fixed(role):
            self._given[role] = []

    def plan(self) -> ColumnPlan:
        """A column that was found for one role loses that of its name, unless that is noted too."""
        roles = ColumnPlan.of(self.columns, Hints(self._chosen, found=self.found)).roles
        for role, columns in self._given.items():
            if columns and columns[0].name not in roles.get(role, ()) and role not in self._chosen:
                self.found[role] = [each.name for each in columns]
        return ColumnPlan.of(self.columns, Hints(self._chosen, found=self.found))

    def pass_over(self, column: Column, role: str, why: str) -> None:
        """Tell the user that a column looks like a role and is not used, unless they were told of another."""
        name, topic = column.name[:60], "lat" if role.startswith(("lat", "lon")) else role
        self.remarks.setdefault(topic, f"{name!r} is not used, as {why}; to use it, give {flag(role, name)}")

    def values(self, role: str) -> Sequence[Any]:
        return column.values if (column := self[role]) else [None] * self.count


def flag(role: str, name: str) -> str:
    return (
        f"--column {role}={name}"
        if name.replace("_", "").replace(".", "").isalnum()
        else f'--column {role}="{name}"'
    )
