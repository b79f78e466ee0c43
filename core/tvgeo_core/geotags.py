"""Turns locations into what users see: rounded, named after the nearest city, as JSON or as a table."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tvgeo_core.areas.table import COUNTRIES, AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.places.cities import Cities
from tvgeo_core.records import ANSWER, Level, Source
from tvgeo_core.settings import DEFAULT_PRECISION
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotag import Geotag, LevelledGeotag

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
_LEVEL_NAMES = np.array([level.name.lower() for level in Level], object)
_LEVEL_COLUMN_TYPES = {
    "level": "string",
    "region_code": "string",
    "region_confidence": "float64",
    "country_confidence": "float64",
}
_ENCODER = msgspec.json.Encoder()

_Column = tuple[NDArray[Any], Bools | None]
"""Values, and which of them are null."""


@dataclass(frozen=True)
class GeotagFormat:
    """How `LOCATION` records are shown, and `ANSWER` records, which have four more keys.

    Every source and level gives the same keys, in the same order.
    """

    precision: int = DEFAULT_PRECISION
    """Decimals of latitude and longitude."""
    min_confidence: float = 0.0
    """Estimates shown with less confidence than this are left out, or give way to a coarser level."""

    def __post_init__(self) -> None:
        if not 0 <= self.precision <= MAX_PRECISION:
            raise InputError(f"precision must be between 0 and {MAX_PRECISION}, not {self.precision}")
        if not 0 <= self.min_confidence <= 1:
            raise InputError(f"min_confidence must be between 0 and 1, not {self.min_confidence}")

    def filtered(self, locations: Records) -> Records:
        """The records as they are shown. An answer is at the finest level that is confident enough.

        The source is NONE where nothing is left.
        """
        if not self.min_confidence:
            return locations
        kept = locations.copy()
        is_unsure = (kept["source"] == Source.NETWORK) & ~(shown_confidence(kept) >= self.min_confidence)
        if kept.dtype != ANSWER:
            kept["source"][is_unsure] = Source.NONE
            return kept
        for level, has_failed in (
            (Level.CITY, is_unsure),
            (
                Level.REGION,
                (_rounded(kept["region_confidence"], 2) < self.min_confidence) | (kept["area"] < COUNTRIES),
            ),
            (Level.COUNTRY, _rounded(kept["country_confidence"], 2) < self.min_confidence),
        ):
            kept["level"] -= (kept["level"] == level) & has_failed
        is_country, is_region = kept["level"] == Level.COUNTRY, kept["level"] == Level.REGION
        kept["area"][is_country] = AreaTable.load().country[kept["area"][is_country]]
        is_stated = (is_region & np.isnan(kept["region_confidence"])) | (
            is_country & np.isnan(kept["country_confidence"])
        )
        kept["source"][is_stated] = kept["stated_source"][is_stated]
        kept["source"] *= kept["level"] > Level.NONE
        return kept

    def shown(self, locations: Records) -> Bools:
        """Which records appear in the output."""
        shown: Bools = self.filtered(locations)["source"] != Source.NONE
        return shown

    def areas(self, locations: Records) -> Ints:
        """The number of the region or country of each record that is shown."""
        kept = self.filtered(locations)[self.shown(locations)]
        table = AreaTable.load()
        return kept["area"] if kept.dtype == ANSWER else table.region[table.at(kept["lat"], kept["lon"])]

    def json(self, locations: Records) -> list[bytes]:
        """One JSON value per record, which is `null` if the record is not shown."""
        kept, kind = self.filtered(locations), LevelledGeotag if locations.dtype == ANSWER else Geotag
        shown, geotags = kept["source"] != Source.NONE, np.empty(len(locations), object)
        geotags[shown] = np.fromiter(map(kind, *map(_values, self._columns(kept[shown]))), object)
        return _ENCODER.encode_lines(geotags.tolist()).split(b"\n")[:-1]

    def table(self, users: "pa.Array", locations: Records) -> "pa.Table":
        """One row per shown record."""
        import pyarrow as pa

        kept, schema = self.filtered(locations), self.schema(has_levels=locations.dtype == ANSWER)
        shown = kept["source"] != Source.NONE
        columns = [
            pa.array(values, kind, mask=nulls)
            for (values, nulls), kind in zip(self._columns(kept[shown]), schema.types[1:], strict=True)
        ]
        return pa.table([users.filter(pa.array(shown)), *columns], schema=schema)

    @staticmethod
    def schema(*, has_levels: bool = False) -> "pa.Schema":
        """The columns of `table`."""
        import pyarrow as pa

        return pa.schema({"user": "string"} | _COLUMN_TYPES | (_LEVEL_COLUMN_TYPES if has_levels else {}))

    def _columns(self, locations: Records) -> list[_Column]:
        cities, has_levels = Cities.load(), locations.dtype == ANSWER
        is_coarse = locations["level"] != Level.CITY if has_levels else None
        city = cities.nearest(np.nan_to_num(locations["lat"]), np.nan_to_num(locations["lon"]))
        no_estimate = ~is_city_estimate(locations)
        dispersion_km, confidence = _rounded(locations["dispersion_km"], 1), shown_confidence(locations)
        columns: list[_Column] = [
            (_rounded(locations["lat"], self.precision), is_coarse),
            (_rounded(locations["lon"], self.precision), is_coarse),
            (_SOURCE_NAMES[locations["source"]], None),
            (dispersion_km, no_estimate | np.isnan(dispersion_km)),
            (locations["neighbours"], no_estimate),
            (locations["step"], no_estimate),
            (confidence, no_estimate | np.isnan(confidence)),
            (cities.name[city], is_coarse),
        ]
        if not has_levels:
            return [
                *columns,
                *((each[city], None) for each in (cities.region, cities.country, cities.geonames_id)),
            ]
        table, area = AreaTable.load(), locations["area"]
        region, country = (
            _rounded(locations[name], 2) for name in ("region_confidence", "country_confidence")
        )
        return [
            *columns,
            (table.region_name[area], None),
            (table.country_code[area], None),
            (cities.geonames_id[city], is_coarse),
            (_LEVEL_NAMES[locations["level"]], None),
            (table.region_code[area], None),
            (region, np.isnan(region) | (area < COUNTRIES)),
            (country, np.isnan(country)),
        ]


def is_city_estimate(locations: Records) -> Bools:
    """Which records are positions from the network, and so have a `confidence`."""
    estimates: Bools = locations["source"] == Source.NETWORK
    return estimates & (locations["level"] == Level.CITY) if locations.dtype == ANSWER else estimates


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
