"""Connects a sweep to a running deployment: a snapshot comes out, and corrections and a status go back.

Read `snapshot.py` first, and then `results.py`.
"""
