"""The file runtime, which runs one engine in this process on a state folder.

Read `state_folder.py` first.
"""
