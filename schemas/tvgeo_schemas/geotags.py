"""The geotags of many posts or users as columns, from which every kind of output is written."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, get_args

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvgeo_schemas.geotag import NAMED_PLACES, Geotag, without_key

if TYPE_CHECKING:
    import pyarrow as pa

NULL = -1
_NAMED = b'"%b"' % NAMED_PLACES.encode()
_ENCODER = msgspec.json.Encoder()


@dataclass(frozen=True)
class Geotags:
    """A geotag or null for each row. The fields of `kind` give the keys, their order and their types."""

    kind: type[Geotag]
    values: dict[str, NDArray[Any]]
    """A column for each key. NaN and None are null."""
    rows: NDArray[np.int64]
    """Each row's index in the columns, or NULL. Rows may share one."""
    named: Sequence[bytes] | None = None
    """Each row's named places as JSON, if they were looked for. They are added last, just before writing."""

    @classmethod
    def nulls(cls, kind: type[Geotag], rows: int = 0) -> Self:
        return cls(kind, dict.fromkeys(kind.__struct_fields__, np.empty(0, np.float32)), np.full(rows, NULL))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: ArrayLike) -> Self:
        """Those rows, in that order. NULL gives a null."""
        return replace(self, rows=np.append(self.rows, NULL)[np.asarray(rows, np.int64)])

    def followed_by(self, others: Sequence[Self]) -> Self:
        parts = [self, *others]
        starts = np.cumsum([0, *(len(each.values["source"]) for each in parts)])
        rows = [
            np.where(each.rows == NULL, NULL, each.rows + at) for each, at in zip(parts, starts, strict=False)
        ]
        values = {key: np.concatenate([each.values[key] for each in parts]) for key in self.values}
        return replace(self, values=values, rows=np.concatenate(rows))

    def json(self) -> list[bytes]:
        """One JSON value for each row."""
        columns = (self.values[key].tolist() for key in self.kind.__struct_fields__)
        lines = _ENCODER.encode_lines([*map(self.kind, *columns), None]).split(b"\n")[:-1]
        return list(map(lines.__getitem__, self.rows.tolist()))

    def with_named(self, originals: list[bytes]) -> list[bytes]:
        """The rows' posts with their named places, if there are any to add, in place of earlier ones."""
        if self.named is None:
            return originals
        plain = (without_key(each, _NAMED) if _NAMED in each else each for each in originals)
        return [
            b"%b,%b:%b}" % (own[:-1], _NAMED, named) for own, named in zip(plain, self.named, strict=True)
        ]

    def columns(self) -> dict[str, "pa.Array"]:
        """An Arrow column for each key. No type depends on the values."""
        import pyarrow as pa

        rows, columns = pa.array(self.rows, mask=self.rows == NULL), {}
        for key, kind in arrow_types(self.kind).items():
            values = self.values[key]
            columns[key] = pa.array(values if len(values) else [], kind, from_pandas=True).take(rows)
        return columns


def arrow_types(kind: type[msgspec.Struct]) -> dict[str, "pa.DataType"]:
    import pyarrow as pa

    own = {key.name: (key.type, *get_args(key.type)) for key in msgspec.structs.fields(kind)}
    return {
        key: pa.float64() if float in each else pa.int64() if int in each else pa.string()
        for key, each in own.items()
    }
