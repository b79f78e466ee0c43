"""The data that tvgeo exchanges: post formats and events in, geotags and topic records out.

Read `events` first, then `decoding`, which turns a JSON record into events. Nothing here does I/O.

This package is private to tvgeo. The library API is `tvgeo`.
"""

__all__: list[str] = []
