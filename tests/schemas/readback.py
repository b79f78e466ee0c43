"""Reads files to the end, and gathers their batches into one."""

import io
from collections import Counter
from dataclasses import dataclass, field

from tvgeo_files.posts.reading import read
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.spool import PostBatch


@dataclass
class Everything:
    events: list = field(default_factory=list)
    originals: list = field(default_factory=list)
    rejects: list = field(default_factory=list)
    skipped: Counter = field(default_factory=Counter)
    unresolved: int = 0
    warnings: set = field(default_factory=set)
    columns: set = field(default_factory=set)
    opted_out: set = field(default_factory=set)
    kept: bytes = b""


def read_all(*paths, **choices):
    everything, kept = Everything(), io.BytesIO()
    for batch in read(list(map(str, paths)), rejects_to=kept, choices=Choices(**choices)):
        everything.events += batch.events
        everything.originals += PostBatch.of(batch).json()
        everything.rejects += batch.rejects
        everything.skipped += batch.skipped
        everything.unresolved += batch.unresolved
        everything.warnings |= batch.warnings
        everything.columns |= batch.columns
        everything.opted_out |= batch.opted_out
    everything.kept = kept.getvalue()
    return everything


def read_content(folder, content, **choices):
    path = folder / "posts"
    path.write_bytes(content)
    return read_all(path, **choices)
