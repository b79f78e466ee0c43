"""The lines about geotags and the state with which `tag` and `ingest` close."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo_stream.engine import Stats


class Tally:
    """Counts geotags by source."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    @property
    def total(self) -> int:
        return self._counts.total()

    def add(self, sources: Iterable[int]) -> None:
        self._counts.update(sources)

    def doubts_about(self, homes: Path | None) -> dict[str, str]:
        from tvgeo._exchange import Source

        if not homes or not self.total or self._counts[Source.PROVIDED]:
            return {}
        return {"note": f"no post's author is in {homes}; does it spell ids as the posts do?"}

    def summary(self) -> dict[str, str]:
        from tvgeo._exchange import Source

        tagged = self.total - self._counts[Source.NONE]
        if not tagged:
            return {"tagged": "none"}
        parts = [
            f"{self._counts[each]:,} {each.name.lower()}" for each in Source if each and self._counts[each]
        ]
        return {"tagged": f"{tagged:,} ({tagged / self.total:.1%}): {', '.join(parts)}"}


def state_summary(stats: "Stats") -> dict[str, str]:
    sources = ", ".join(f"{count:,} {source.name.lower()}" for source, count in stats.homes.items() if count)
    homes = counted(sum(stats.homes.values()), "home") + (f" ({sources})" if sources else "")
    return {"state": f"{counted(stats.edges, 'edge')}, {homes}"}
