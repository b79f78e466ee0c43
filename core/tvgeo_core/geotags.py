"""Turns locations into what users see: confident enough, rounded, and named after their city and areas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tvgeo_core.areas.answers import placed
from tvgeo_core.areas.table import AreaTable, Located
from tvgeo_core.arrays.kernels import Bools, Floats, Ints, Records
from tvgeo_core.records import ANSWER, CONFIDENCE_OF, Level, Source, is_city_estimate, levels_of
from tvgeo_core.settings import DEFAULT_PRECISION, LIKELY
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.geotag import Geotag, LevelledGeotag
from tvgeo_schemas.geotags import NULL, Geotags

if TYPE_CHECKING:
    import pyarrow as pa

MAX_PRECISION = 8
_SOURCE_NAMES = np.array([source.name.lower() for source in Source], object)
_LEVEL_NAMES = np.array([level.name.lower() for level in Level], object)


@dataclass(frozen=True)
class GeotagFormat:
    """How `LOCATION` records are shown, and `ANSWER` records, which have more keys.

    Every source and level gives the same keys, in the same order.
    """

    precision: int = DEFAULT_PRECISION
    """Decimals of latitude and longitude."""
    min_confidence: float | None = None
    """Estimates with less confidence are left out, or give way to a coarser level. See `least_confidence`."""

    def __post_init__(self) -> None:
        if not 0 <= self.precision <= MAX_PRECISION:
            raise InputError(f"precision must be between 0 and {MAX_PRECISION}, not {self.precision}")
        if self.min_confidence is not None and not 0 <= self.min_confidence <= 1:
            raise InputError(f"min_confidence must be between 0 and 1, not {self.min_confidence}")

    def least_confidence(self, kind: type[Geotag]) -> float:
        """The user's choice. Without one, guesses are held back where there are levels to fall back to."""
        return LIKELY * (kind is LevelledGeotag) if self.min_confidence is None else self.min_confidence

    def filtered(self, locations: Records) -> Records:
        """The records as they are shown: at the finest level that is confident enough, and with no area
        that is not. So a city near a border may come without its district or its region.

        The source is NONE where nothing is left.
        """
        if not (least := self.least_confidence(_kind_of(locations))):
            return locations
        kept = locations.copy()
        is_unsure = is_city_estimate(kept) & ~(shown_confidence(kept) >= least)
        if kept.dtype != ANSWER:
            kept["source"][is_unsure] = Source.NONE
            return kept
        table = AreaTable.load()
        for level, name in CONFIDENCE_OF.items():
            if (fails := _rounded(kept[name], 2) < least).any():
                kept["area"][fails] = table.holder(kept["area"][fails], level - 1)
        falls_back = is_unsure | (kept["area"] == 0)
        kept["level"][falls_back] = table.level[kept["area"][falls_back]]
        kept["source"][(kept["level"] <= kept["bio_level"]) & (kept["bio_level"] > 0)] = Source.BIO
        for level, name in CONFIDENCE_OF.items():
            is_stated = (kept["level"] == level) & np.isnan(kept[name])
            kept["source"][is_stated] = kept["stated_source"][is_stated]
        kept["source"] *= kept["level"] > Level.NONE
        return kept

    def shown(self, locations: Records) -> Bools:
        """Which records appear in the output."""
        shown: Bools = self.filtered(locations)["source"] != Source.NONE
        return shown

    def areas(self, locations: Records) -> Ints:
        """The number of the finest area of each record that is shown.

        `LOCATION` records have no confidence for a district, and so go no finer than the region.
        """
        kept = self.filtered(locations)
        kept = kept[kept["source"] != Source.NONE]
        return (
            kept["area"]
            if kept.dtype == ANSWER
            else AreaTable.load().holder(placed(kept)["area"], Level.REGION)
        )

    def of(self, locations: Records) -> Geotags:
        """The geotag of each record, which is null if the record is not shown."""
        return self.of_filtered(self.filtered(locations))

    def of_filtered(self, kept: Records) -> Geotags:
        shown, kind = kept["source"] != Source.NONE, _kind_of(kept)
        values = self._columns(placed(kept[shown]) if kind is Geotag else kept[shown])
        values = {key: values[key] for key in kind.__struct_fields__}
        return Geotags(kind, values, np.where(shown, shown.cumsum() - 1, NULL))

    def json(self, locations: Records) -> list[bytes]:
        return self.of(locations).json()

    def table(self, users: "pa.Array", locations: Records) -> "pa.Table":
        """One row per shown record."""
        import pyarrow as pa

        geotags = self.of(locations)
        return pa.table({"user": users} | geotags.columns()).filter(pa.array(geotags.rows != NULL))

    def schema(self, kind: type[Geotag] = Geotag) -> "pa.Schema":
        """The columns of `table`."""
        import pyarrow as pa

        columns = Geotags.nulls(kind).columns()
        return pa.schema({"user": pa.string()} | {name: column.type for name, column in columns.items()})

    def _columns(self, answers: Records) -> dict[str, NDArray[Any]]:
        table, area = AreaTable.load(), answers["area"]
        is_city, is_estimate = answers["level"] == Level.CITY, is_city_estimate(answers)
        is_network = is_city & (answers["source"] == Source.NETWORK)
        city = Located(area, np.where(is_city, answers["settlement"], NULL))
        return {
            "lat": _only(is_city, _rounded(answers["lat"], self.precision)),
            "lon": _only(is_city, _rounded(answers["lon"], self.precision)),
            "source": _SOURCE_NAMES[answers["source"]],
            "dispersion_km": _only(is_network, _rounded(answers["dispersion_km"], 1)),
            "neighbours": _only(is_network, answers["neighbours"]),
            "step": _only(is_network, answers["step"]),
            "confidence": _only(is_estimate, shown_confidence(answers)),
            "city": city.city,
            "region": table.region_name[area],
            "country": table.country_code[area],
            "geonames_id": _only(city.settlement != NULL, city.geonames_id),
            "level": _LEVEL_NAMES[answers["level"]],
            "region_code": table.region_code[area],
            "district": table.district_name[area],
            "district_code": table.district_code[area],
            **{
                name: _only(table.level[area] >= level, _rounded(answers[name], 2))
                for level, name in CONFIDENCE_OF.items()
            },
        }


def held_back(found: Records, shown: Records) -> Bools:
    """Which records `GeotagFormat.filtered` has left out, or shows at a coarser level."""
    return levels_of(shown) < levels_of(found)


def shown_confidence(locations: Records) -> Floats:
    """Each record's confidence, rounded as output shows it."""
    return _rounded(locations["confidence"], 2)


def _kind_of(locations: Records) -> type[Geotag]:
    return LevelledGeotag if locations.dtype == ANSWER else Geotag


def _rounded(values: NDArray[Any], decimals: int) -> Floats:
    return values.astype(np.float64).round(decimals) + 0.0  # the sum turns -0.0 into 0.0


def _only(wanted: Bools, values: NDArray[Any]) -> NDArray[Any]:
    """The values, with null for the rest. Floats take NaN, which spares them an array of objects."""
    return np.where(wanted, values, np.array(np.nan if values.dtype.kind == "f" else None))
