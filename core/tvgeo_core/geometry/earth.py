"""The Earth's measures, apart from `_geodesy` so that using one does not import numba."""

EQUATORIAL_RADIUS_KM = 6378.137
MEAN_RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.2
"""Of latitude, roughly."""
