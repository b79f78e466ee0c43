"""The areas that a count has rows for: the gazetteer's at one level, or the user's own polygons."""

import codecs
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_batch.counts.labels import Label, populations
from tvgeo_batch.counts.question import KEYS_OF_LEVEL
from tvgeo_core.places.areas import Area, country_name, district_name, region_code
from tvgeo_core.places.positions.numbers import AreaNumbers
from tvgeo_core.places.positions.settlements import Settlements
from tvgeo_schemas.errors import InputError

if TYPE_CHECKING:
    import shapely

NOT_LOCATED, COARSER, OUTSIDE = -1, -2, -3
"""In place of an area's number."""
Columns = Callable[[str], pa.Array]
"""Gives one key of some geotags, as text."""
Numbers = NDArray[np.int64]

_IN_DEGREES = ("CRS84", "4326", "4269", "4258", "4283")
"""WGS 84, and the datums of North America, Europe and Australia that lie within two metres of it."""
_REPROJECT = "save the file in WGS 84 (EPSG:4326), as with `ogr2ogr -t_srs EPSG:4326 new.geojson old.geojson`"


class AreasAtLevel:
    """Countries, regions, districts or cities, numbered as they first appear."""

    def __init__(self, level: str) -> None:
        self.level = level
        self.labels: list[Label] = []
        self._numbers: dict[str, int] = {}
        self._places: list[Area | int] = []
        """For a city, its index among the settlements."""

    def assign(self, column: Columns) -> tuple[Numbers, Numbers]:
        """The index of each geotag, and the number of its area."""
        keys = pc.binary_join_element_wise(*map(column, KEYS_OF_LEVEL[self.level]), "|").dictionary_encode()
        numbers = np.array([*map(self.number, keys.dictionary.to_pylist()), COARSER])
        return np.arange(len(keys)), numbers[keys.indices.fill_null(-1).to_numpy()]

    def shape(self, number: int, *, rough: bool = False) -> "shapely.Geometry | None":
        """A city is a point. So is a district outside the US, which has no outline, at its largest town.

        A `rough` shape serves only for drawing: it may not be valid, and is much quicker to make.
        """
        import shapely

        from tvgeo_core.places.positions.boundaries import Boundaries

        place, settlements, numbers = self._places[number], Settlements.load(), AreaNumbers.load()
        if isinstance(place, Area):
            own, boundaries = numbers.number(place), Boundaries.load()
            holders = {"country": numbers.country, "region": numbers.region}.get(self.level)
            theirs = boundaries.area if holders is None else holders[boundaries.area]
            if numbers.area(own) != place:
                return None
            if (theirs == own).any():
                parts = boundaries.polygons(np.flatnonzero(theirs == own))
                with suppress(shapely.errors.GEOSException):  # a few parts do not meet at their corners
                    if rough:
                        return shapely.coverage_union_all(parts)
                return _united(parts)
            towns = np.arange(*settlements.spans[own])
            place = int(towns[settlements.population[towns].argmax()]) if len(towns) else -1
        return None if place < 0 else shapely.Point(settlements.lon[place], settlements.lat[place])

    def number(self, key: str) -> int:
        """That of the area with these `KEYS_OF_LEVEL`, between bars."""
        if key not in self._numbers:
            # A spreadsheet or pandas may have made a number of a code: 6097.0 is the county 06097.
            code = key.removesuffix(".0")
            code = code.zfill(5) if self.level == "district" and code.isdigit() else code
            if code != key or "" in key.split("|"):
                return COARSER if code == key else self.number(code)
            label, place = self._city(code) if self.level == "city" else self._area(code)
            self._numbers[key] = len(self.labels)
            self.labels.append(label)
            self._places.append(place)
        return self._numbers[key]

    def _area(self, key: str) -> tuple[Label, Area]:
        if self.level == "district":
            numbers = AreaNumbers.load()
            area = numbers.area(numbers.number(Area("", "", key)))._replace(district=key)
            return Label(key, district_name(key), _within(area), populations().get(key)), area
        area = Area(*key.split("|", 1))
        if not area.region:
            return Label(key, country_name(key), None, populations().get(key)), area
        code = region_code(area.country, area.region) or f"{area.country}.{area.region}"
        return Label(code, area.region, area.country, populations().get(code)), area

    def _city(self, key: str) -> tuple[Label, int]:
        if (at := self._settlement_of.get(key)) is None:
            return Label(key, key), -1
        settlements = Settlements.load()
        within = _within(AreaNumbers.load().area(settlements.area[at]))
        return Label(key, settlements.name(at), within, int(settlements.population[at]) or None), at

    @cached_property
    def _settlement_of(self) -> dict[str, int]:
        return {str(each): at for at, each in enumerate(Settlements.load().geonames_id.tolist())}


def _united(shapes: Any) -> "shapely.Geometry":
    """An outline that crosses itself is mended first. The buffer drops the lines that this may leave."""
    import shapely

    return shapely.union_all(shapely.make_valid(shapes)).buffer(0)


def _within(area: Area) -> str:
    return ", ".join(filter(None, (area.region, area.country)))


class Polygons:
    """The features of a GeoJSON file. Those that share an id are one area."""

    level = "area"

    def __init__(self, path: Path, id_property: str | None) -> None:
        import shapely

        labels: dict[str, Label] = {}
        parts: dict[str, list[shapely.Geometry]] = {}
        for number, feature in enumerate(_features_in(path), 1):
            where, properties = f"{path}: feature {number}", feature.get("properties") or {}
            label = _label_of({"id": feature.get("id")} | properties, id_property, where)
            if labels.setdefault(label.area, label) is not label:  # is it the part's, or the whole's?
                labels[label.area] = labels[label.area]._replace(population=None)
            parts.setdefault(label.area, []).append(_polygon_of(feature.get("geometry"), where))
        self.labels = list(labels.values())
        self._shapes = np.array(list(map(_united, parts.values())))
        shapely.prepare(self._shapes)
        self._boxes = shapely.STRtree(self._shapes)

    def assign(self, column: Columns) -> tuple[Numbers, Numbers]:
        """The index of a geotag and the number of an area, for each area that holds one, or else for none.

        Polygons may overlap. But a point on a border, as rounded ones often are, is on only one side of it.
        """
        import shapely

        lat, lon = (_degrees(column(key)) for key in ("lat", "lon"))
        asked, areas = self._boxes.query(shapely.points(lon, lat))
        touches = shapely.intersects_xy(self._shapes[areas], lon[asked], lat[asked])
        asked, areas = asked[touches], areas[touches]
        is_inside = shapely.contains_xy(self._shapes[areas], lon[asked], lat[asked])
        first = np.full(len(lat), len(self.labels))
        np.minimum.at(first, asked, areas)
        first = np.where(first < len(self.labels), first, np.where(np.isnan(lat + lon), COARSER, OUTSIDE))
        rest = np.setdiff1d(np.arange(len(lat)), asked[is_inside])
        return np.append(asked[is_inside], rest), np.append(areas[is_inside], first[rest])

    def shape(self, number: int, *, rough: bool = False) -> "shapely.Geometry | None":
        return self._shapes[number]


def _degrees(texts: pa.Array) -> NDArray[np.float64]:
    """A spreadsheet may have saved them with a decimal comma."""
    texts = pc.replace_substring(texts, ",", ".")
    numbers = pc.if_else(pc.match_substring_regex(texts, r"^-?\d+\.?\d*(e-\d+)?$"), texts, None)
    return np.asarray(numbers.cast(pa.float64()).fill_null(np.nan))


class _GeoJson(msgspec.Struct):
    type: str
    features: list[dict[str, Any]] = []
    crs: dict[str, Any] | None = None


def _features_in(path: Path) -> list[dict[str, Any]]:
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    try:
        whole = msgspec.json.decode(content, type=_GeoJson)
        features = [msgspec.json.decode(content)] if whole.type == "Feature" else whole.features
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not GeoJSON in UTF-8 ({error}); {_REPROJECT}") from None
    if whole.crs and not any(each in str(whole.crs) for each in _IN_DEGREES):
        system = whole.crs.get("properties")
        raise InputError(f"{path}: its coordinates are not longitude and latitude ({system}); {_REPROJECT}")
    if not features or not all(isinstance(each.get("properties") or {}, dict) for each in features):
        raise InputError(f"{path}: expected a FeatureCollection of polygons, each with its properties")
    return features


def _label_of(properties: dict[str, Any], id_property: str | None, where: str) -> Label:
    spelled = {name.lower(): value for name, value in properties.items()} | properties
    code = spelled.get(id_property or "id", spelled.get((id_property or "id").lower()))
    if code is None or code == "":
        own = ", ".join(name for name, value in properties.items() if value is not None) or "none"
        raise InputError(
            f"{where} has no {id_property or 'id'!r}; give --area-id with one of its properties: {own:.300}"
        )
    people = spelled.get("population")
    people = round(people) if isinstance(people, int | float) and 0 < people < 1e11 else None
    return Label(str(code), str(spelled.get("name") or code), None, people)


def _polygon_of(geometry: object, where: str) -> "shapely.Geometry":
    import shapely

    try:
        shape = shapely.geometry.shape(geometry)
    except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{where} has no geometry that can be read; expected a polygon") from None
    if shapely.get_dimensions(shape) != 2:
        raise InputError(f"{where} is a {shape.geom_type}; expected a polygon")
    across, up = np.abs(shape.bounds).reshape(2, 2).max(axis=0)
    if across > 180.01 or up > 90.01:
        advice = "is the latitude first?" if across <= 90 and up <= 180 else _REPROJECT
        raise InputError(
            f"{where}: coordinates such as {across:.0f}, {up:.0f} are not longitude and latitude; {advice}"
        )
    return shapely.force_2d(shape)
