"""The columns that a table should have, and how a header's names are matched to them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from tvgeo_schemas.errors import InputError

_UNIT = re.compile(r"[(\[].*[)\]]\s*$")


@dataclass(frozen=True)
class Column:
    """A column, known by its name or, failing that, by a synonym."""

    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = True
    last_resorts: tuple[str, ...] = ()
    """Vaguer names, such as `id`, which count only when the header has none of the others."""

    def find(self, header: Sequence[str]) -> list[int]:
        """The positions of the names that fit this column best."""
        names = [_plain(name) for name in header]
        for tier in ((self.name,), self.synonyms, self.last_resorts):
            known = set(map(_plain, tier))
            if found := [position for position, name in enumerate(names) if name in known]:
                return found
        return []


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _end(name: str, letter: str, number: int, sides: str, last_resorts: str) -> Column:
    """One end of an edge: `user1`, `Vertex 1`, `source`, `from_id`, `source_did` and so on."""

    def ends(nouns: str) -> list[str]:
        forms = [f"{{}}{letter}", f"{{}}{number}", *(f"{side}{{}}" for side in _names(sides))]
        return [form.format(noun) for form in forms for noun in _names(nouns)]

    by_id = ends("id user userid node nodeid vertex did")
    by_name = ends("handle name username screenname account acct author")
    return Column(name, (*_names(sides), *by_id), last_resorts=(letter, *by_name, *_names(last_resorts)))


USER_A = _end("user_a", "a", 1, "source src from", "u user user_id follower")
USER_B = _end("user_b", "b", 2, "target dst dest to", "v friend friend_id followee")
WEIGHT = Column(
    "weight", _names("weights w"), required=False, last_resorts=_names("count mentions strength value")
)
USER = Column(
    "user",
    _names("user_id uid author_id node node_id"),
    last_resorts=_names("id id_str users test_user test_users username screen_name handle did"),
)
LATITUDE = Column("lat", _names("latitude home_lat home_latitude"), last_resorts=("y",))
LONGITUDE = Column("lon", _names("longitude lng long home_lon home_lng home_longitude"), last_resorts=("x",))


def is_header(cells: Sequence[str], columns: Sequence[Column]) -> bool:
    return all(column.find(cells) for column in columns if column.required)


def positions_in(header: Sequence[str], columns: Sequence[Column], where: str) -> dict[str, int]:
    """Map each column's name to its position in the header.

    Raises InputError if a required column is missing, or if two names fit one column equally well.
    """
    positions = {}
    for column in columns:
        found = column.find(header)
        if len(found) > 1:
            rivals = " and ".join(quoted(header[position]) for position in found)
            raise InputError(
                f"{where}: {rivals} could each be the {column.name} column; give that name to one alone"
            )
        if found:
            positions[column.name] = found[0]
        elif column.required:
            raise missing_column(header, column, columns, where)
    return positions


def missing_column(
    header: Sequence[str], column: Column, columns: Sequence[Column], where: str
) -> InputError:
    found = ", ".join(map(quoted, header[:12]))
    return InputError(f"{where}: no {column.name} column among {found}; name the columns {spelled(columns)}")


def spelled(columns: Sequence[Column]) -> str:
    """The expected header, such as `user_a,user_b[,weight]`."""
    return "".join(f",{each.name}" if each.required else f"[,{each.name}]" for each in columns).lstrip(",")


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with control characters spelled out."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")


def _plain(name: str) -> str:
    """A name without case, punctuation or a unit in brackets: `Latitude (°N)` is `latitude`."""
    return "".join(filter(str.isalnum, _UNIT.sub("", unicodedata.normalize("NFKC", name[:80]).casefold())))
