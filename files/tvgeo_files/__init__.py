"""Reads and writes files: posts, tables, compressed streams and outputs.

Read `sources` first, which turns paths into text. `posts` and `tables` parse that text, and `output` writes
results safely.

This package is private to tvgeo. The library API is `tvgeo`.
"""
