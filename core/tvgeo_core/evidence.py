"""What each value of `--evidence` comes to, as one object.

Most of tvgeo takes a limit, a type or a word from it, and has no branch for either value. Only the method's
kernels, the reading of posts, the rules on homes and on answers, and `tvgeo place` ask for `is_all`.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeVar

from tvgeo_schemas.geotag import Geotag, LevelledGeotag

NAMES = "paper", "all"
_Clues = TypeVar("_Clues")


class Evidence(NamedTuple):
    """What counts. The defaults are the paper's: reciprocated mentions, GPS and the towns in profiles."""

    is_all: bool = False
    """Whether weak ties, place tags, stated areas, bios, links, languages and time zones count too."""
    most_mentioners: int = 0
    """An account has weak ties only if no more users than this mention, repost or quote it."""
    home_days: float = 0
    """How long the fixes around a median must span to be a home."""
    lasting_days: float = 0
    """How long they must span to outrank what the profile says."""
    geotag: type[Geotag] = Geotag
    tie: str = "edge"
    """What a summary calls a link between two users."""
    hidden: str = ""
    """What an evaluation says that it has hidden of its users, if it cannot hide all that places them."""

    def clues(self, read: Callable[[], _Clues]) -> _Clues | None:
        """The users' clues, which are read only if they count."""
        return read() if self.is_all else None


@cache
def evidence_named(name: str, max_mentioners: int = 0) -> Evidence:
    if name == "paper":
        return Evidence()
    hidden = "their location fields, place tags and fixes, but not their bios and links"
    return Evidence(True, max_mentioners, 1, 7, LevelledGeotag, "tie", hidden)
