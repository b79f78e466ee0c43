"""A deployment's topics: how they are made, and how their records are written and read.

Read `provisioning.py` first, which lists them all.
"""
