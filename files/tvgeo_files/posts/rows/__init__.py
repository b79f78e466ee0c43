"""Tables of posts, in files or in memory.

Read `documents` first. `planning` decides how a table is to be read, and `planned` reads its rows.
"""
