"""Counts the geotags that a job has written: where they came from, and how far to trust the estimates."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.geotags import shown_confidence
from tvgeo_core.records import ANSWER, Source, is_city_estimate, levels_of
from tvgeo_core.settings import LIKELY
from tvgeo_stream.rules.answers import Answers

SURE_COUNTRY = 0.8


@dataclass
class Tally:
    """Running counts of posts by their geotag."""

    by_source: Counter[int] = field(default_factory=Counter)
    """Posts with no geotag count under `Source.NONE`."""
    by_level: Counter[int] = field(default_factory=Counter)
    """Only under `evidence="all"`."""
    sure_countries: int = 0
    estimates: int = 0
    """Cities from the network."""
    likely: int = 0
    expected_right: float = 0.0
    """The sum of the estimates' confidences."""
    held_back: int = 0
    """Guesses that gave way to a coarser level, or to null."""
    deleted: int = 0
    """These posts are in no other count."""
    scrubbed: int = 0

    def add(self, answers: Answers) -> None:
        found = np.delete(answers.locations, list(answers.deleted))
        self.held_back += int(answers.held_back.sum())
        self.deleted += len(answers.deleted)
        self.scrubbed += len(answers.scrubbed)
        self.by_source += _counted(found["source"])
        confidences = shown_confidence(found[is_city_estimate(found) & (found["source"] == Source.NETWORK)])
        self.estimates += len(confidences)
        self.likely += int((confidences >= LIKELY).sum())
        self.expected_right += float(confidences.sum())
        if found.dtype == ANSWER:
            self.by_level += _counted(levels_of(found))
            is_unsure = found["country_confidence"].astype(float).round(2) < SURE_COUNTRY
            self.sure_countries += int(((found["source"] != Source.NONE) & ~is_unsure).sum())


def _counted(values: NDArray[np.uint8]) -> Counter[int]:
    return Counter(dict(enumerate(np.bincount(values).tolist())))
