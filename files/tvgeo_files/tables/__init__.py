"""Reads and writes tables, and knows those of edges, homes and users.

Read `graph` first. It takes `rows` from `reading`, and checks their values with `cells`. Tables of posts
share the readers, `delimited` and `stored`, and the way out, `writing`.
"""

from tvgeo_files.tables.columns import LATITUDE, LONGITUDE, Column
from tvgeo_files.tables.graph import EDGES, HOMES, read_edges, read_homes, read_users
from tvgeo_files.tables.reading import read_rows
from tvgeo_files.tables.writing import check_output, write_table

__all__ = [
    "EDGES",
    "HOMES",
    "LATITUDE",
    "LONGITUDE",
    "Column",
    "check_output",
    "read_edges",
    "read_homes",
    "read_rows",
    "read_users",
    "write_table",
]
