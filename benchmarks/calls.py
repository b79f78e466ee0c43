"""The library's calls and the floors, each of which a process of its own times: `calls.py NAME PATH`."""

import csv
import gzip
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

ONE_AT_A_TIME = 500
"""Calls that take one post or user are timed for so many, after all the others have been added."""
_Job = Callable[[], object]


def _dicts(path: Path) -> list[dict]:
    with path.open("rb") as lines:
        return list(map(json.loads, lines))


def parse(path: Path) -> _Job:
    """Read a file or a folder, as a script would that does nothing more."""

    def read(file: Path) -> None:
        if file.suffix == ".parquet":
            import pandas

            pandas.read_parquet(file)
        elif file.suffix == ".xlsx":
            from python_calamine import load_workbook

            load_workbook(file).get_sheet_by_index(0).to_python()
        elif file.name == "rocksdb":
            from tvgeo_stream.state.store import Store

            with Store(file) as store:
                sum(1 for _ in store.scan(b""))
        else:
            with (gzip.open if file.suffix == ".gz" else open)(file, "rt", encoding="utf-8") as lines:
                sum(1 for _ in (csv.DictReader(lines) if file.suffix == ".csv" else map(json.loads, lines)))

    files = list(path.iterdir()) if path.is_dir() and path.name != "rocksdb" else [path]
    return lambda: list(map(read, files))


def tag_pandas(path: Path) -> _Job:
    import pandas

    import tvgeo

    return partial(tvgeo.tag, pandas.read_parquet(path))


def tag_polars(path: Path) -> _Job:
    import polars

    import tvgeo

    return partial(tvgeo.tag, polars.read_parquet(path))


def tag_dicts(path: Path) -> _Job:
    import tvgeo

    return partial(tvgeo.tag, _dicts(path))


def add(path: Path) -> _Job:
    import tvgeo

    geotagger, posts = tvgeo.Geotagger(), _dicts(path)
    geotagger.add(posts[:-ONE_AT_A_TIME])
    return lambda: [geotagger.add([each]) for each in posts[-ONE_AT_A_TIME:]]


def lookup(path: Path) -> _Job:
    import tvgeo

    geotagger, posts = tvgeo.Geotagger(), _dicts(path)
    geotagger.add(posts)
    return lambda: [geotagger.lookup(each["user"]) for each in posts[-ONE_AT_A_TIME:]]


if __name__ == "__main__":
    job = globals()[sys.argv[1]](Path(sys.argv[2]))
    started = time.perf_counter()
    job()
    print(time.perf_counter() - started)
