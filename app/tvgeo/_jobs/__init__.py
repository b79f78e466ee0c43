"""Whole jobs, such as tagging some files or sweeping a state, for the command and the library to share.

A job takes plain arguments, reports progress to a `Display`, and returns data. It parses no option and prints
nothing. Read `tag.py` first.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol


class Display(Protocol):
    """Where a job shows what it is doing."""

    def progress(
        self, description: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        """Show one stretch of work while the block runs. The job calls the result with the amount done."""

    def note(self, text: str) -> None:
        """Show one line at once, such as why a record was rejected."""
