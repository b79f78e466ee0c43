"""A partition's stored state: its format, its RocksDB, and how it is read as a snapshot.

Read `layout.py` first, which defines every record.
"""
