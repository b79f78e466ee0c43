"""The engine's "now": the newest time that several distinct authors have reached.

One author cannot move it, whatever date they give. It depends on no order of arrival, and partitions come to
the same time by telling each other their leaders.
"""

from collections.abc import Iterable

from tvgeo_stream.state.layout import Progress

AUTHORS = 3


def advance(progress: Progress, stamps: Iterable[tuple[int, int]]) -> bool:
    """Take in the times and authors of some posts. Returns whether the leaders changed."""
    newest: dict[int, int] = {}
    for time_ms, author in sorted([*progress.leaders, *stamps], reverse=True):
        newest.setdefault(author, time_ms)
        if len(newest) == AUTHORS:
            progress.now_ms = time_ms
            break
    old, progress.leaders = progress.leaders, [(time_ms, author) for author, time_ms in newest.items()]
    return progress.leaders != old
