"""Builds the report: one self-contained web page of counts, coverage and accuracy, with no scripts.

`counted` draws the counts of tagged posts, with the maps of `shading`, and `page` frames them. For a state,
read `findings` first: `census` does the counting, and `maps`, `countries`, `coverage` and `accuracy` draw.
"""
