"""Builds the report: one self-contained web page of coverage and accuracy, in aggregate, with no scripts.

Read `page` first. `census` does the counting, and `maps`, `coverage` and `accuracy` draw the sections.
"""

from tvgeo_batch.report.page import Report

__all__ = ["Report"]
