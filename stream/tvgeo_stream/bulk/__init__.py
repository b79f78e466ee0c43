"""The rules applied to a whole input at once, from an empty state.

Read `bulk.py` first. It gathers `everyone.py`, which a sweep reads, and `storing.py` makes a state of it.
"""
