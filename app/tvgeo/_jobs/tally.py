"""Counts the geotags that a job has written: where they came from, and how far to trust the estimates."""

from collections import Counter
from dataclasses import dataclass, field

from tvgeo_stream.engine.tagging import Tags

LIKELY = 0.7
"""The confidence from which an estimate counts as likely to be right."""


@dataclass
class Tally:
    """Running counts of posts by their geotag."""

    by_source: Counter[int] = field(default_factory=Counter)
    """Posts with no geotag count under `Source.NONE`."""
    likely: int = 0
    expected_right: float = 0.0
    """The sum of the estimates' confidences."""

    def add(self, tags: Tags) -> None:
        self.by_source.update(tags.sources)
        self.likely += int((tags.confidences >= LIKELY).sum())
        self.expected_right += float(tags.confidences.sum())
