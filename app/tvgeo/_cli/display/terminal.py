"""Progress and summaries, on standard error so that standard output carries only data.

This module is the `Display` that the commands give to their jobs.
"""

import logging
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console

# Markup is off because messages quote users' text.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a bar while the block runs, on a terminal only. Call the result with the amount done so far."""
    if not console.is_terminal:
        yield lambda done: None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """Keep one line up to date while the block runs. Where there is no terminal, log it once a minute."""
    if console.is_terminal:
        from rich.live import Live

        with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
            yield lambda line: live.update(line, refresh=True)
        return
    logged_at = time.monotonic()

    def log(line: str) -> None:
        nonlocal logged_at
        if time.monotonic() > logged_at + 60:
            logged_at = time.monotonic()
            logging.getLogger(__name__).info(line)

    yield log


def note(text: str) -> None:
    console.print(as_text(text))


def summarise(lines: dict[str, str], warnings: Iterable[str] = ()) -> None:
    """Print a command's closing summary."""
    if lines:
        console.print(as_text(aligned(lines)))
    for warning in warnings:
        console.print(as_text(warning), style="yellow")


def as_text(message: str) -> str:
    """Spell out control characters, which a name from a file may hold and a terminal would obey."""
    return _CONTROL.sub(lambda control: repr(control[0])[1:-1], message)


def aligned(lines: dict[str, str]) -> str:
    width = max(map(len, lines))
    below = "\n" + " " * (width + 2)
    return "\n".join(f"{label:<{width}}  " + value.replace("\n", below) for label, value in lines.items())


def destination(output: str) -> str:
    return "standard output" if output == "-" else output
