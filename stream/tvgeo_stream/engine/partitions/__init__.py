"""How partitions keep each other up to date, when an edge joins users of two of them.

Read `messages.py` first.
"""
