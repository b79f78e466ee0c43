"""What each value of `--evidence` switches on. The rest of tvgeo asks for these parts, never for the name."""

from typing import NamedTuple


class Evidence(NamedTuple):
    """The kinds of evidence that count, beyond reciprocated mentions, GPS and the towns in profiles."""

    weak_ties: bool
    """One-way mentions, reposts and quotes."""
    clues: bool
    """Place tags, stated areas, languages and time zones. With them, an answer may be an area alone."""
    home_days: float
    """How long the fixes around a median must span to be a home."""
    lasting_days: float
    """How long they must span to outrank what the profile says."""


EVIDENCE = {"paper": Evidence(False, False, 0, 0), "all": Evidence(True, True, 1, 7)}
