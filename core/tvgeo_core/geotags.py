"""Turns locations into what users see: rounded, named after the nearest city, as JSON or as a table."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tvgeo_core.arrays.kernels import Bools, Floats, Records
from tvgeo_core.places.cities import Cities
from tvgeo_core.records import Source
from tvgeo_core.settings import DEFAULT_PRECISION
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotag import Geotag

if TYPE_CHECKING:
    import pyarrow as pa

MAX_PRECISION = 8
_SOURCE_NAMES = np.array([source.name.lower() for source in Source], object)
_COLUMN_TYPES = {
    "lat": "float64",
    "lon": "float64",
    "source": "string",
    "dispersion_km": "float64",
    "neighbours": "int32",
    "step": "int32",
    "confidence": "float64",
    "city": "string",
    "region": "string",
    "country": "string",
    "geonames_id": "int64",
}
_ENCODER = msgspec.json.Encoder()

_Column = tuple[NDArray[Any], Bools | None]
"""Values, and which of them are null."""


@dataclass(frozen=True)
class GeotagFormat:
    """How `LOCATION` records are shown. Every source gives the same keys, in the same order."""

    precision: int = DEFAULT_PRECISION
    """Decimals of latitude and longitude."""
    min_confidence: float = 0.0
    """Estimates shown with less confidence than this are left out. Homes never are."""

    def __post_init__(self) -> None:
        if not 0 <= self.precision <= MAX_PRECISION:
            raise InputError(f"precision must be between 0 and {MAX_PRECISION}, not {self.precision}")
        if not 0 <= self.min_confidence <= 1:
            raise InputError(f"min_confidence must be between 0 and 1, not {self.min_confidence}")

    def shown(self, locations: Records) -> Bools:
        """Which records appear in the output."""
        shown: Bools = locations["source"] != Source.NONE
        if self.min_confidence > 0:
            shown &= (locations["source"] != Source.NETWORK) | (
                shown_confidence(locations) >= self.min_confidence
            )
        return shown

    def json(self, locations: Records) -> list[bytes]:
        """One JSON value per record, which is `null` if the record is not shown."""
        shown = self.shown(locations)
        geotags = np.empty(len(locations), object)
        geotags[shown] = np.fromiter(map(Geotag, *map(_values, self._columns(locations[shown]))), object)
        return _ENCODER.encode_lines(geotags.tolist()).split(b"\n")[:-1]

    def table(self, users: "pa.Array", locations: Records) -> "pa.Table":
        """One row per shown record."""
        import pyarrow as pa

        shown, schema = self.shown(locations), self.schema()
        columns = [
            pa.array(values, kind, mask=nulls)
            for (values, nulls), kind in zip(self._columns(locations[shown]), schema.types[1:], strict=True)
        ]
        return pa.table([users.filter(pa.array(shown)), *columns], schema=schema)

    @staticmethod
    def schema() -> "pa.Schema":
        """The columns of `table`."""
        import pyarrow as pa

        return pa.schema({"user": "string"} | _COLUMN_TYPES)

    def _columns(self, locations: Records) -> list[_Column]:
        cities = Cities.load()
        city = cities.nearest(locations["lat"], locations["lon"])
        is_home = locations["source"] != Source.NETWORK
        dispersion_km, confidence = _rounded(locations["dispersion_km"], 1), shown_confidence(locations)
        return [
            (_rounded(locations["lat"], self.precision), None),
            (_rounded(locations["lon"], self.precision), None),
            (_SOURCE_NAMES[locations["source"]], None),
            (dispersion_km, is_home | np.isnan(dispersion_km)),
            (locations["neighbours"], is_home),
            (locations["step"], is_home),
            (confidence, is_home | np.isnan(confidence)),
            (cities.name[city], None),
            (cities.region[city], None),
            (cities.country[city], None),
            (cities.geonames_id[city], None),
        ]


def shown_confidence(locations: Records) -> Floats:
    """Each record's confidence, rounded as output shows it."""
    return _rounded(locations["confidence"], 2)


def _rounded(values: NDArray[Any], decimals: int) -> Floats:
    return values.astype(np.float64).round(decimals) + 0.0  # the sum turns -0.0 into 0.0


def _values(column: _Column) -> list[Any]:
    values, nulls = column
    if nulls is not None:
        # The encoder writes NaN as null, which spares floats a slow detour through an array of objects.
        values = np.where(nulls, np.array(np.nan if values.dtype.kind == "f" else None), values)
    listed: list[Any] = values.tolist()
    return listed
