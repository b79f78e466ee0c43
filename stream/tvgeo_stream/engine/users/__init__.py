"""The engine's work on single users: their posts, notices, fixes and homes.

Read `ledger.py` first, and then `homes.py`.
"""
