"""Geometry on the Earth: distances, the geometric median and dispersion.

Read `geodesy.py` first, for how positions are represented, and then `median.py`.
"""
