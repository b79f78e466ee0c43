"""Maps on which areas are shaded by a count or a rate. An area with too few users is not drawn at all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from tvgeo_batch.counts.labels import Label
from tvgeo_batch.report.frames import (
    SCALED,
    STEPS,
    CloseUp,
    MapFrame,
    WorldFrame,
    fine_land_path,
    land_path,
    path_of,
    place,
)
from tvgeo_batch.report.markup import Content, Markup, card, legend, tag
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.cities import surface_points_km

_CLASSES = 5
_CLUSTER_KM = 2700
"""From the middle of the US, this reaches both coasts."""
_WIDTH, _HEIGHT = 520, 340
_FINE_KM = {"country": 0, "district": np.inf}
"""The widest map, by level, that has regions behind it and not only countries. For others it is 2,500."""
_SPECK = 5.0
_DOT = "a12 12 0 1 0 24 0a12 12 0 1 0-24 0z"
"""Its radius is 3 units."""


@dataclass(frozen=True)
class Shaded:
    """An area with enough users to be shown."""

    label: Label
    shape: shapely.Geometry | None
    users: int
    matching_share: float | None = None

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.label.name, self.label.within)))

    @property
    def per_100k(self) -> float | None:
        return self.label.population and self.users * 100_000 / self.label.population


def figure(value: float) -> str:
    """With three significant digits at least, and no exponent."""
    return (
        f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")
    )


def shaded_maps(areas: Sequence[Shaded], level: str, min_users: int, matching: str = "") -> Iterator[Markup]:
    """A card for the count, and one for each rate that is known. The areas come with the most users first."""
    drawn = [each for each in areas if each.shape is not None]
    if not drawn:
        yield tag("p", f"No {level} has {min_users} users, so the map is empty.", class_="card empty wide")
        return
    views = [_View(frame, drawn, level) for frame in _frames(drawn, level)]
    is_populated = 2 * sum(bool(each.per_100k) for each in drawn) >= len(drawn)  # or the map would be grey
    measures: list[tuple[str, str, Callable[[Shaded], float | None], str]] = [
        (
            f"Users by {level}",
            f"Blank where there are fewer than {min_users}, or none. A dot stands in for an outline.",
            lambda each: each.users,
            "",
        ),
        (
            "Users per 100,000 people",
            "Those who post are no sample of the population.",
            lambda each: each.per_100k if is_populated else None,
            "",
        ),
        (
            f"Share of posts with {matching}",
            "Uneven coverage does not distort this rate.",
            lambda each: each.matching_share and 100 * each.matching_share,
            "%",
        ),
    ]
    known = [each for each in measures if any(each[2](area) is not None for area in drawn)]
    for number, (title, lead, value_of, unit) in enumerate(known):
        values = list(map(value_of, drawn))
        is_wide = isinstance(views[0].frame, WorldFrame) or number == 0 < len(known) % 2
        lacking = "Too few users" if unit else "Population unknown"
        yield card(title, lead, _shaded(views, drawn, values, unit, lacking), wide=is_wide)


def _shaded(
    views: Sequence["_View"], areas: Sequence[Shaded], values: list[float | None], unit: str, lacking: str
) -> Content:
    """Classes have about as many areas each, and round bounds."""
    known = [each for each in values if each is not None]
    rounded = {float(f"{each:.2g}") for each in np.quantile(known, [0.3, 0.6, 0.8, 0.93], method="nearest")}
    bounds = sorted(each for each in rounded if min(known) < each <= max(known))
    texts = [f"{figure(each)}{unit}" for each in [min(known), *bounds]]
    last = f"{texts[-1]} or more" if max(known) else texts[-1]
    labels = [*(f"{low} to under {high}" for low, high in pairwise(texts)), last]
    shades = [
        f"shade-{round(at)}"
        for at in np.linspace(0 if bounds or not max(known) else 2, _CLASSES - 1, len(labels))
    ]
    styles = ["unknown" if each is None else shades[np.digitize(each, bounds)] for each in values]
    titles = [
        f"{area.name}: {lacking.lower() if value is None else figure(value) + unit}"
        for area, value in zip(areas, values, strict=True)
    ]
    keys = dict(zip(shades, labels, strict=True)) | ({"unknown": lacking} if None in values else {})
    return tag("div", (view.draw(styles, titles) for view in views), class_="views"), legend(keys)


class _View:
    """One frame's background and outlines, which all the measures share."""

    def __init__(self, frame: MapFrame, areas: Sequence[Shaded], level: str) -> None:
        self.frame = frame
        if isinstance(frame, CloseUp) and frame.width_km < _FINE_KM.get(level, 2500):
            self._land = tag("path", d=fine_land_path(frame), class_="land fine")
        else:
            self._land = tag("path", d=land_path(frame), class_="land")
        self._paths = [self._outline(each.shape) for each in areas]

    def _outline(self, shape: shapely.Geometry) -> str:
        """A dot stands for a point, and for a shape that is too small to see."""
        west, south, east, north = _main_part(shape).bounds
        x, y, is_inside = place(self.frame, np.array([south, north]), np.array([west, east]))
        if max(np.ptp(x), np.ptp(y)) >= _SPECK:
            return path_of(self.frame, shapely.get_parts(shape))
        return f"M{STEPS * (x.mean() - 3):.0f} {STEPS * y.mean():.0f}{_DOT}" if is_inside.any() else ""

    def draw(self, styles: Sequence[str], titles: Sequence[str]) -> Markup:
        """Dots, which are arcs, come last, and the areas with the most users lie on top."""
        marks = list(zip(self._paths, styles, titles, strict=True))[::-1]
        marks.sort(key=lambda each: "a" in each[0])
        paths = (
            tag("path", tag("title", title), d=d, class_=f"area {style}") for d, style, title in marks if d
        )
        box = f"0 0 {self.frame.width} {self.frame.height}"
        drawing = tag("g", self._land, paths, transform=SCALED)
        return tag("svg", drawing, viewBox=box, role="img", aria_label="Shaded map", class_="map")


def _main_part(shape: shapely.Geometry) -> shapely.Geometry:
    """The largest, so that distant islands do not stretch a map."""
    parts = shapely.get_parts(shape)
    return parts[shapely.area(parts).argmax()]


def _frames(areas: Sequence[Shaded], level: str) -> list[MapFrame]:
    """A close-up of where most users are, and the world if some are elsewhere."""
    west, south, east, north = shapely.bounds([_main_part(each.shape) for each in areas]).T
    lat, lon, users = (south + north) / 2, (west + east) / 2, np.array([each.users for each in areas])
    points = surface_points_km(lat, lon)
    km = np.linalg.norm(points[:200, None] - points, axis=2)
    centre = ((km < _CLUSTER_KM) @ users).argmax()
    order = km[centre].argsort()
    order = order[km[centre, order] < _CLUSTER_KM]
    is_all = len(order) == len(areas)
    if level == "country" and not is_all:
        return [WorldFrame()]
    running = users[order].cumsum()
    held = order if is_all else order[: running.searchsorted(0.99 * running[-1]) + 1]
    turns = CloseUp(lat[centre], lon[centre], 1).near(lon[held]) - lon[held]
    left, right, low, high = (
        (west[held] + turns).min(),
        (east[held] + turns).max(),
        south[held].min(),
        north[held].max(),
    )
    degrees = max((right - left) * np.cos(np.radians((low + high) / 2)), (high - low) * _WIDTH / _HEIGHT)
    close_up = CloseUp(
        (low + high) / 2, (left + right) / 2, 1.12 * KM_PER_DEGREE * degrees or 500, _WIDTH, _HEIGHT
    )
    return [close_up] if is_all else [close_up, WorldFrame()]
