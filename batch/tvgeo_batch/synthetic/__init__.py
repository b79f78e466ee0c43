"""Generates a seeded synthetic world whose true homes are known, as tables or as tweets.

Read `world` first. It builds on `people`, their `ties` and `contacts`, and their `timeline`, which
`stream` can draw out and `tweets` renders.
"""

from tvgeo_batch.synthetic.world import World

__all__ = ["World"]
