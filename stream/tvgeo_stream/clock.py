"""The wall clock, which runtimes read and engines do not."""

import time


def now_ms() -> int:
    return time.time_ns() // 1_000_000
