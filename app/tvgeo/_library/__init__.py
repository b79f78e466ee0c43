"""What `tvgeo` exports, which takes and returns plain Python values or data frames.

Read `tag.py` first.
"""
