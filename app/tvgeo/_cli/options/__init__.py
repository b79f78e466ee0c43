"""The options that several commands take, and the functions that turn their values into objects.

Read `shared.py` first.
"""
