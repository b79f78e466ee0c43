"""The streaming side: state, the partition engine, and the runtimes that run it. Private to tvgeo.

`engine` computes on `state`. `folder` runs it on a state folder and `kafka` in workers, whose output
`service` serves over HTTP. Read `engine/engine.py` first.
"""

__all__: list[str] = []
