"""Bounds on input, far above what real data has. They keep a damaged or hostile file cheap to refuse."""

MB = 1 << 20

RECORD_BYTES = 16 * MB
"""One line, array element or CSV row. A full page of API v2 has 1 or 2 MB."""

VALUES = 1_000_000
"""In one record, counted by its commas. Tiny values take far more memory parsed than written."""

SKIPPED_BYTES = 2048 * MB
"""How far to look for the end of an oversized record before giving up on its file."""

PAGE_POSTS = 10_000
PAGE_BYTES = 64 * MB
"""The records made from one page, together: each repeats the users and media that it refers to."""

WINDOW_BYTES = 256 * MB
"""The memory that an xz or zstd stream may ask of its decompressor."""

NESTING = 500
"""Levels that are always read. The parser stops at Python's recursion limit, about twice as deep."""

LITERAL_CHARACTERS = 256 << 10
"""Of a cell or a line that is written as Python prints it."""

ARCHIVE_DEPTH = 3
"""Archives inside archives."""
COPIED_BYTES = 4096 * MB
"""A zip, workbook or Parquet file in a pipe or an archive, which is copied to disk to be read."""
UNPACKING_BYTES = 512 * MB
"""The memory of the process that unpacks a Parquet file or a workbook, unless a job allows another."""

VERSIONS = 100
"""Of an edited tweet. X allows 6."""

WEIGHT = 1e30
"""Of an edge: well within single precision."""

MENTIONS = 1000
ID_CHARACTERS = 512
PROFILE_CHARACTERS = 200
BIO_CHARACTERS = 600
"""Of a bio, the part that is read."""
CLUE_CHARACTERS = 48
"""Of a language or a time zone."""
LATEST_TIME_MS = 253_402_300_799_999  # the end of the year 9999
