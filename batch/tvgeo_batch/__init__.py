"""Computations over a whole graph at once: sweeps, evaluation, the report and synthetic data.

Read `sweep.sweep` first.

This package is private to tvgeo. The library API is `tvgeo`.
"""

__all__: list[str] = []
