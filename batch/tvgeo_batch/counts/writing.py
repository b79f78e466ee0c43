"""Saves counts as CSV, TSV or Parquet, or as GeoJSON with the areas' shapes."""

from functools import lru_cache
from pathlib import PurePath
from typing import BinaryIO

import msgspec

from tvgeo_batch.counts.counting import Counts
from tvgeo_files.output import open_output
from tvgeo_files.posts.tabular import DelimitedStream
from tvgeo_files.posts.writing import table_kind
from tvgeo_files.tables.writing import write_parquet

_ROWS_AT_ONCE = 1 << 16


def write_counts(path: str, counts: Counts) -> None:
    """Write to a name that `check_output` has passed. In CSV and TSV, no cell can run as a formula."""
    table, kind = counts.table, table_kind(path)
    with open_output(path) as file:
        if kind == ".parquet":
            write_parquet(file, table.schema, [table])
        elif not kind and ".geojson" in PurePath(path.lower()).suffixes:
            _write_geojson(file, counts)
        else:
            stream = DelimitedStream(file, kind or ".csv", set())
            stream.start(table.schema.names)
            for start in range(0, len(table), _ROWS_AT_ONCE):
                file.write(stream.lines_of(table.slice(start, _ROWS_AT_ONCE)))


def _write_geojson(file: BinaryIO, counts: Counts) -> None:
    import shapely

    @lru_cache(1)
    def geometry(area: int) -> msgspec.Raw:
        return msgspec.Raw(shapely.to_geojson(counts.shape(area)) or "null")

    file.write(b'{"type":"FeatureCollection","features":[')
    rows = (row for batch in counts.table.to_batches(_ROWS_AT_ONCE) for row in batch.to_pylist())
    for number, (area, row) in enumerate(zip(counts.areas.tolist(), rows, strict=True)):
        feature = {"type": "Feature", "properties": row, "geometry": geometry(area)}
        file.write((b",\n" if number else b"\n") + msgspec.json.encode(feature))
    file.write(b"\n]}\n")
