"""What is kept of a bio. States store these types, so their fields and numbers must stay as they are."""

from enum import IntEnum
from typing import NamedTuple

from tvgeo_core.places.areas import Area
from tvgeo_core.places.positions.locator import spot_at


class Kind(IntEnum):
    """Why a bio points to a place. The first three are homes, and the rest are only weighed."""

    LIVES = 0
    """As in "based in Leeds", or after a pin."""
    WORKS = 1
    """As in "nurse in Leeds"."""
    UNIVERSITY = 2
    DOMAIN = 3
    ALONE = 4
    """A place's name with no other word in its clause."""
    NAMED = 5
    """Any other use of a place's name."""
    FLAG = 6
    DEMONYM = 7
    INSTITUTION = 8
    PAST = 9
    """As in "from Leeds", or "formerly in Leeds"."""
    LANGUAGE = 10


LAST_HOME = Kind.UNIVERSITY


class Sign(NamedTuple):
    """One pointer to an area or to a town."""

    kind: int
    area: Area | None
    town: tuple[float, float] | None = None

    @property
    def lies_in(self) -> Area:
        """Its own area, or that of its town."""
        return spot_at(*self.town).area if self.town else self.area or Area("")


class Bio(NamedTuple):
    """A bio and a link, without their text."""

    signs: tuple[Sign, ...]
    """In order of kind. Only the first can be a home."""
    words: bytes
    """See `words`."""

    @property
    def home(self) -> Sign | None:
        return self.signs[0] if self.signs and self.signs[0].kind <= LAST_HOME else None
