"""The functions that `tvgeo` exports, which take and return plain Python values.

Read `locate.py` first.
"""
