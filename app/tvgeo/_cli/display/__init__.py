"""What the commands show on standard error: progress, notes and closing summaries.

Read `terminal.py` first.
"""
