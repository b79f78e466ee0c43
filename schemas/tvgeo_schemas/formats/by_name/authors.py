"""Works out who wrote each row's post."""

import reprlib
from collections.abc import Sequence
from functools import reduce
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_schemas import limits
from tvgeo_schemas.arrow import Mask, content, either, mask, matches, only, present, starting
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import exact_id
from tvgeo_schemas.formats.by_name.links import HANDLE, author_in, handle_in
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_name.table import Cells, Column, Texts
from tvgeo_schemas.formats.fields import required_id

_SCALARS = (str, int, float)
_MAYBE_DISPLAY_NAMES = ("name", "authorname")


class Authors:
    """The author of each row: an exact id if the row has one, and otherwise the handle in lower case."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._names, self._columns, handles = self._named()
        is_in_links = any(name in cells.names("url") for name in cells.names("user_id"))
        ids = cells.first("user_id", lambda _, link: author_in(link)) if is_in_links else cells.id("user_id")
        has_id, has_name = present(ids), present(self._names)
        if (has_id_alone := has_id & ~has_name).any():  # people also put handles under `user_id`
            words = only(has_id_alone & ~mask(pc.ascii_is_decimal(ids)), ids)
            handles = either(handles, self._handles_in(words))
        self.users, self.handles, self.by_display_name = ids, handles, cells.nothing.is_given
        self.by_handle = ~cells.is_given("user_id")
        """Whether the row has no id, so that everyone's handle is their id."""
        if not (has_id.all() or cells.has("user_created")):
            self.users = either(ids, pc.ascii_lower(only(~starting(handles, b"0123456789"), handles)))
        if self.users.null_count:
            self._settle(~present(self.users))

    def are_under(self, name: str) -> Mask:
        """Whether each row's author was found in the column of this name."""
        is_id = name in self._cells.names("user_id")
        return is_id | (present(self._names) & self._columns.where(name.__eq__))

    def _named(self) -> tuple[pa.Array, Column, pa.Array]:
        """Each row's name, the column that it is from, and the handle that it is."""
        cells = self._cells
        best = next(iter(cells.names("user")), "")
        names = cells.columns.get(best, cells.nothing).texts
        handles = self._handles_in(names)
        is_settled = present(names)
        if cells.has("url"):
            is_settled = present(handles) & (letters(best) not in _MAYBE_DISPLAY_NAMES)
        if is_settled.any():
            cells.used.add(("user", best))
        rest = cells.is_given("user", "url") & ~is_settled
        found = cells.each(self._name, *cells.of("user", "url"), where=rest)
        values, codes = found.coded
        columns = Column([each[1] if each else best for each in values], codes)
        if not rest.any():
            return names, columns, handles
        others = found.map(itemgetter(0)).texts
        names, handles = only(is_settled, names), only(is_settled, handles)
        return either(names, others), columns, either(handles, self._handles_in(others))

    def _name(self, *values: object) -> tuple[str | None, str]:
        """The first name that is there, unless it may be a display name and a link has the handle."""
        cells, columns = self._cells, self._cells.names("user")
        given = zip(values, columns, strict=False)
        name, column = next(((str(each), own) for each, own in given if type(each) in _SCALARS), (None, ""))
        may_be_display_name = letters(column) in _MAYBE_DISPLAY_NAMES
        if (may_be_display_name or not handle_in(name)) and "user" not in cells.hints.columns:
            for value, own in zip(values[len(columns) :], cells.names("url"), strict=True):
                if author := author_in(value):
                    cells.used.add(("user", own))
                    return author, own
        if not name or (may_be_display_name and column != columns[0]):
            return None, ""
        cells.used.add(("user", column))
        return name, column

    def _handles_in(self, names: pa.Array) -> pa.Array:
        if names.null_count == len(names):
            return names
        is_bare = matches(names, f"^{HANDLE.pattern}$", np.diff(content(names)[1]) <= limits.ID_CHARACTERS)
        linked = self._cells.each(handle_in, Texts(names), where=present(names) & ~is_bare)
        return either(pc.ascii_ltrim(only(is_bare, names), "@"), linked.texts)

    def _settle(self, rest: Mask) -> None:
        """Name the authors who have neither an id nor simply a handle."""
        cells = self._cells
        created = reduce(either, (each.texts for each in cells.of("user_created")), cells.nothing.texts)
        given = Texts(self._names), self._columns, Texts(created), *cells.of("user_id")
        found = cells.each(self._user, *given, where=rest)
        self.users = either(self.users, found.map(itemgetter(0)).texts).fill_null("?")
        self.handles = only(~found.where(lambda each: each[1] == "id"), self.handles)
        self.by_handle &= ~found.where(lambda each: each[1] in ("id", "dated"))
        self.by_display_name = found.where(lambda each: each[1] != "id") & ~present(self.handles)

    def _user(self, name: str | None, column: str, created: str | None, *ids: object) -> Sequence[str]:
        """The author, and whether that is an `id`, a `name`, or a name that is `dated` by its account."""
        if not name:
            if (lost := next((each for each in ids if each is not None), None)) is not None:
                raise _rounded(lost)
            raise InputError(
                "the row names no author; fill it in, or name the column with --column user=NAME"
            )
        if name.startswith("did:") or (letters(column) in ("user", "author") and name[0].isdigit()):
            if not (user := exact_id(name, column in self._cells.hints.zeroed)):
                raise _rounded(name)
            if user.isdigit() or user.startswith("did:"):
                return user, "id"
        user = required_id(((handle := handle_in(name)) or name).lower(), "user")
        may_be_shared = not handle or letters(column) in _MAYBE_DISPLAY_NAMES or column.lower() == "user_name"
        if not (may_be_shared and created):
            return user, "name"
        self._cells.used.add(("user_created", self._cells.names("user_created")[0]))
        return required_id(f"{user}#{created}", "user"), "dated"


def _rounded(value: object) -> InputError:
    return InputError(
        f"the user id {reprlib.repr(value)} was saved as a number and may have lost digits; "
        "export the table again with ids as text, or with a column of handles"
    )
