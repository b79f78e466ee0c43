"""The options that several commands take, and the objects that their values describe.

Read `declaring.py` first, and then `shared.py`.
"""
