"""Builds the report: one self-contained web page of counts, coverage and accuracy, with no scripts.

Read `page` first. `counted` draws the counts of tagged posts, with the maps of `shading`. For a state,
`census` does the counting, and `maps`, `countries`, `coverage` and `accuracy` draw the sections.
"""

from tvgeo_batch.report.page import Report

__all__ = ["Report"]
