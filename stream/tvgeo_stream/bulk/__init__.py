"""The rules applied to a whole input at once, from an empty state and with no store.

Read `bulk.py` first. It gathers `everyone.py`, which a sweep reads.
"""
