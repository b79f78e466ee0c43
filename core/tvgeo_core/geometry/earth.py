"""The Earth's dimensions. They are kept out of `geodesy` so that using one does not import numba."""

EQUATORIAL_RADIUS_KM = 6378.137
MEAN_RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.2
"""The rough length of one degree of latitude."""
