"""The streaming side: state, the partition engine, and the runtimes that run it. Private to tvgeo.

`rules` say what posts and notices add up to. `bulk` applies them to a whole input at once, and `engine` to
the `state` that each batch touches. `folder` runs the engine on a state folder and `kafka` in workers, whose
output `service` serves over HTTP. Read `rules` first, and then `engine/engine.py`.
"""

__all__: list[str] = []
