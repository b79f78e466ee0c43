"""Geometry on the Earth: distances, the geometric median and dispersion.

Read `geodesy.py` first, for how positions are represented, and then `median.py`.

A position is the unit vector from the Earth's centre, so the poles and the antimeridian are not special. A
distance is the angle between two of them, times the Earth's mean radius along that arc. Steps store vectors
in single precision, to about 0.5 m. Within 70 km of a median's antipode the ellipsoid's geodesics leave the
sphere's, so with points there its sum of distances is good only to 0.1%.
"""
