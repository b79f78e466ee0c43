"""Joins users who were saved apart, in another file or sheet, to their posts."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec.structs import replace

from tvgeo_files.buffer import Remark
from tvgeo_schemas.formats.by_name.links import handle_in, own_site
from tvgeo_schemas.formats.by_name.roles import Hints
from tvgeo_schemas.formats.by_value.decision import Decision

if TYPE_CHECKING:
    from tvgeo_schemas.formats.by_name.table import Cells

A_USER = Remark("from a table of users", skips=True)
_COLUMNS = {
    "user": "author.username",
    "profile": "author.location",
    "bio": "author.description",
    "link": "author.url",
}
"""The column that a post gains for each role."""
_Profile = tuple[str | None, ...]


class Users:
    """The users in all the input's tables of users. At the first need, `search` shows those to `take`."""

    def __init__(self, search: Callable[["Users"], None]) -> None:
        self._search, self._is_searching = search, False
        self._known: dict[str, _Profile] = {}
        self._roles: set[str] = set()

    @cached_property
    def _found_roles(self) -> set[str]:
        self._is_searching = True
        self._search(self)
        self._is_searching = False
        return self._roles

    def columns_for(self, table: Decision) -> dict[str, str]:
        """The role and name of each column that a table of posts gains. One with profiles needs none."""
        has = {*table.plan.roles, *table.plan.hints.columns}
        if self._is_searching or table.holds_users or "profile" in has:
            return {}
        return {role: name for role, name in _COLUMNS.items() if role in self._found_roles - has}

    def take(self, table: Decision, cells: "Cells") -> tuple[dict[str, Sequence[str | None]], Hints]:
        """Learn from rows of users. For rows of posts, return their new columns and the hints for those."""
        from tvgeo_schemas.formats.by_name.authors import Authors  # imports pyarrow, which JSON may not need

        hints, gained = table.plan.hints, self.columns_for(table)
        if table.holds_users and self._is_searching:
            self._learn(cells)
        if not gained:
            return {}, hints
        authors, nobody = Authors(cells), (None,) * len(_COLUMNS)
        profiles = [
            self._known.get(user.lower()) or self._known.get((handle or "").lower(), nobody)
            for user, handle in zip(authors.users.to_pylist(), authors.handles.to_pylist(), strict=True)
        ]
        columns = dict(zip(_COLUMNS, zip(*profiles, strict=True), strict=True))
        found = hints.found | {role: [name] for role, name in gained.items()}
        return {name: columns[role] for role, name in gained.items()}, replace(hints, found=found)

    def _learn(self, cells: "Cells") -> None:
        links = cells.first("link", lambda _, value: own_site(value))
        columns = [(links if role == "link" else cells.text(role)).to_pylist() for role in _COLUMNS]
        self._roles.update(role for role, values in zip(_COLUMNS, columns, strict=True) if any(values))
        for user, profile in zip(cells.id("user_id").to_pylist(), zip(*columns, strict=True), strict=True):
            for key in filter(None, (user, handle_in(profile[0]))):
                self._known[key.lower()] = profile
