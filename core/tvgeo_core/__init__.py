"""The method and what it needs, shared by the streaming and batch sides. Private to tvgeo.

`method` is the algorithm, built on `geometry` and `arrays`. `model` learns its confidence, and `places` knows
place names. Read `method/paper.py` first.
"""
