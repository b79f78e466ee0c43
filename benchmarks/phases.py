"""Splits a run's time, and its traffic with the disk, among the phases that it goes through."""

import pkgutil
import resource
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from tvgeo_core.arrays.kernels import Floats

_COLUMNS = "seconds", "user CPU", "system CPU", "GB read", "GB written"
_BLOCK_GB = 512 / 1e9


class Phases:
    """Times the phases of one thread. What a phase spends within another counts for the inner one alone."""

    def __init__(self) -> None:
        self._spent: dict[str, Floats] = defaultdict(lambda: np.zeros(len(_COLUMNS)))
        self._open: list[str] = []

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        self._open.append(phase)
        before = _usage()
        try:
            yield
        finally:
            spent = _usage() - before
            self._spent[self._open.pop()] += spent
            if self._open:
                self._spent[self._open[-1]] -= spent

    @contextmanager
    def watching(self, phases: Mapping[str, str]) -> Iterator[None]:
        """Count each call of the functions with these dotted names towards the phase given for it."""
        with ExitStack() as stack:
            for name, phase in phases.items():
                self._spent[phase] += 0  # so that the table is in this order
                stack.enter_context(patch(name, self.timing(phase)(pkgutil.resolve_name(name))))
            yield

    def seconds(self, phase: str) -> float:
        return float(self._spent[phase][0])

    def table(self) -> str:
        lines = [" " * 36 + "".join(f"{column:>12}" for column in _COLUMNS)]
        for phase, spent in self._spent.items():
            lines.append(f"{phase:36}" + "".join(f"{value:12.1f}" for value in spent))
        return "\n".join(lines)


def _usage() -> Floats:
    used = resource.getrusage(resource.RUSAGE_SELF)
    disk_gb = used.ru_inblock * _BLOCK_GB, used.ru_oublock * _BLOCK_GB
    return np.array([time.perf_counter(), used.ru_utime, used.ru_stime, *disk_gb])
