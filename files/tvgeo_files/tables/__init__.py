"""Tables in and out: edges, homes and lists of users, as CSV, TSV or Parquet."""

from tvgeo_files.tables.columns import LATITUDE, LONGITUDE, Column
from tvgeo_files.tables.graph import EDGES, HOMES, read_edges, read_homes, read_users
from tvgeo_files.tables.rows import read_rows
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
