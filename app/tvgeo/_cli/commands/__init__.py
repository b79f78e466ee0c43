"""The subcommands. Each is a function, whose docstring is its help text.

Read `tag.py` first.
"""
