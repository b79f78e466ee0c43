"""The places that a post's text names.

Read `finder` first. `mentions` finds the names with the help of `words`, and `readings` looks each one up.
"""
