"""Keeps a command from destroying its own input."""

from collections.abc import Iterable
from pathlib import Path

from tvgeo_schemas.errors import InputError


def refuse_overwriting(read: Iterable[str | Path | None], written: Iterable[str | Path | None]) -> None:
    """Refuse a path that would be written over another one in use, or be read as part of the input."""
    sources, targets = ([Path(each) for each in paths if each and each != "-"] for paths in (read, written))
    for target in targets:
        for source in sources:
            if source.is_dir() and source.resolve() in [target.resolve(), *target.resolve().parents]:
                raise InputError(f"{target} is inside an input folder; write it somewhere else")
            if source.is_file() and target.exists() and source.samefile(target):
                raise InputError(f"{target} is also an input; write to another file")
        is_device = target.exists() and not target.is_file()
        if not is_device and sum(other.resolve() == target.resolve() for other in targets) > 1:
            raise InputError(f"{target} is named for two outputs; give each its own")
