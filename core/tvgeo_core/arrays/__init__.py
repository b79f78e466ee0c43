"""Tools for holding users and graphs in NumPy arrays, and for compiling loops over them.

Read `keys.py` first: it turns ids into the 64-bit keys that all other code works with.
"""
