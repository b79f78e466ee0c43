"""Reads the posts and known homes given to a command, showing progress and rejects."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from tvgeo_cli import terminal
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.plurals import counted

if TYPE_CHECKING:
    from tvgeo_schemas.events import ProvideHome
    from tvgeo_schemas.reading import Batch

_REJECTS_SHOWN = 20
_HOMES_PER_BATCH = 20_000


class Intake:
    """One pass over the input, counting what it held. A missing file is refused at once."""

    def __init__(self, inputs: Sequence[str], rejects: Path | None) -> None:
        from tvgeo_schemas.reading import total_bytes

        self.total_bytes = total_bytes(inputs)
        """None if the input cannot be read twice."""
        self.posts = self.notices = 0
        self._inputs = inputs
        self._rejects = rejects
        self.rejected = self._unresolved = self._undated = 0
        self._skipped: Counter[str] = Counter()

    def batches(self, description: str) -> Iterator["Batch"]:
        from tvgeo_schemas.output import open_output
        from tvgeo_schemas.reading import read

        with ExitStack() as stack:
            kept = (
                stack.enter_context(open_output(str(self._rejects), atomic=False)) if self._rejects else None
            )
            done = stack.enter_context(terminal.progress(description, self.total_bytes))
            for batch in read(self._inputs, rejects_to=kept):
                self._count(batch)
                if kept and batch.rejects:
                    kept.flush()
                yield batch
                done(batch.bytes_read)

    def nothing_usable(self) -> InputError:
        from tvgeo_schemas.reading import EXPECTED

        return InputError(f"no usable post in {', '.join(self._inputs)}; expected {EXPECTED}")

    def summary(self) -> dict[str, str]:
        lines = {"read": counted(self.posts, "post")}
        if self.notices:
            lines["read"] += f" and {counted(self.notices, 'notice')}"
        skipped = [f"{count:,} {reason}" for reason, count in self._skipped.most_common()]
        if self.rejected:
            where = f"kept in {self._rejects}" if self._rejects else "--rejects FILE would keep them"
            skipped.append(f"{self.rejected:,} unreadable ({where})")
        lines["skipped"] = ", ".join(skipped) or "nothing"
        if self._unresolved:
            lines["unresolved"] = f"{counted(self._unresolved, 'mention')} of handles with no known id"
        if self._undated:
            lines["undated"] = f"{counted(self._undated, 'post')}, giving no GPS or profile home"
        return lines

    def _count(self, batch: "Batch") -> None:
        from tvgeo_schemas.events import Post

        self._undated += len(
            [event for event in batch.events if type(event) is Post and event.time_ms is None]
        )
        self.posts += len(batch.originals)
        self.notices += len(batch.events) - len(batch.originals)
        self._skipped += batch.skipped
        self._unresolved += batch.unresolved
        for reject in batch.rejects:
            self.rejected += 1
            if self.rejected <= _REJECTS_SHOWN:
                terminal.console.print(str(reject))
            elif self.rejected == _REJECTS_SHOWN + 1:
                terminal.console.print("further unreadable records are counted, but not listed")


def provided_homes(table: Path) -> Iterator[list["ProvideHome"]]:
    """A table's homes, in batches. All of it is checked first, so that a bad row changes nothing."""
    from tvgeo_schemas.events import ProvideHome
    from tvgeo_schemas.tables import read_homes

    for chunk in list(read_homes(table)):
        for start in range(0, len(chunk), _HOMES_PER_BATCH):
            rows = chunk.slice(start, _HOMES_PER_BATCH).to_pylist()
            yield [ProvideHome(row["user"], (row["lat"], row["lon"])) for row in rows]
