"""`ColumnPlan`, which says what each column of a table is for, and how a record is flattened to columns."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from tvgeo_schemas.formats.by_name.cells import cleaned
from tvgeo_schemas.formats.by_name.literals import nested
from tvgeo_schemas.formats.by_name.roles import PATHS, ROLE_OF, Hints, Settled, letters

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
