"""Maps of located users, counted in hexagons. A cell shows its class, never an exact count or position."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from tvgeo_batch.report.census import Census, City
from tvgeo_batch.report.frames import SCALED, CloseUp, MapFrame, WorldFrame, land_path, place
from tvgeo_batch.report.markup import Markup, legend, tag
from tvgeo_core.arrays.kernels import Floats, Ints
from tvgeo_core.settings import MIN_USERS

_RADIUS = 5.0
_SPACING = np.array([np.sqrt(3) * _RADIUS, 1.5 * _RADIUS])
"""Between columns and between rows."""
_HEXAGON = "m0-4.7 4.07 2.35v4.7l-4.07 2.35-4.07-2.35v-4.7z"
_CLASSES = 5
_ROUND_NUMBERS = [each * 10**power for power in range(1, 10) for each in (1, 2, 5)]
_CLOSE_UPS = 3
_CLOSE_UP_WIDTHS_KM = (600, 1200, 2400, 3600, 5400)
_CANDIDATE_CITIES = 200
_LABELS = 5


@dataclass(frozen=True)
class Cells:
    """The hexagons that hold enough users."""

    centres: Floats
    users: Ints


def cells_in(frame: MapFrame, lat: Floats, lon: Floats) -> Cells:
    """Count positions in hexagons, and return those with at least `MIN_USERS`.

    Each position goes to the nearer centre of two interleaved grids, which makes hexagons.
    """
    x, y, inside = place(frame, lat, lon)
    points = np.column_stack([x[inside], y[inside]]) / _SPACING
    period, shift = np.array([1, 2]), np.array([0.5, 1])
    even = np.rint(points / period) * period
    odd = np.rint((points - shift) / period) * period + shift
    gap_even, gap_odd = (np.square((points - each) * _SPACING).sum(axis=1) for each in (even, odd))
    nearest = np.where((gap_even <= gap_odd)[:, None], even, odd)
    centres, users = np.unique(nearest[:, 0] + 1j * nearest[:, 1], return_counts=True)
    kept = users >= MIN_USERS
    return Cells(np.column_stack([centres.real, centres.imag])[kept] * _SPACING, users[kept])


def maps(census: Census) -> Iterator[Markup]:
    """The world, its legend, and close-ups of where most users are."""
    world = WorldFrame()
    cells = cells_in(world, census.lat, census.lon)
    bounds = _class_bounds(int(cells.users.max(initial=0)))
    yield _map(world, cells, bounds, "World map of located users", [])
    if not len(cells.users):
        yield tag("p", f"No cell holds {MIN_USERS} located users, so the map is empty.", class_="empty")
        return
    labels_by_shade = {_shade(index, bounds): label for index, label in enumerate(_class_labels(bounds))}
    left_out = len(census.lat) - int(cells.users.sum())
    yield tag(
        "div",
        legend(labels_by_shade, title="Users in a cell"),
        tag(
            "p",
            f"Cells are about {_cell_km(world)} km across. Those with fewer than {MIN_USERS} users are not "
            f"drawn, which leaves out {left_out / len(census.lat):.1%} of those with a city.",
        ),
        class_="map-key",
    )
    figures = [_close_up(frame, census, bounds) for frame in _close_up_frames(census.cities)]
    yield tag("div", figures, class_="close-ups")


def _close_up(frame: CloseUp, census: Census, bounds: Sequence[int]) -> Markup:
    cities = _cities_in(frame, census.cities)
    title = _main_countries(cities)
    landmarks = sorted(cities, key=lambda city: -city.population * city.users)
    drawing = _map(frame, cells_in(frame, census.lat, census.lon), bounds, title, landmarks)
    return tag("figure", drawing, tag("figcaption", tag("b", title), f" · cells of {_cell_km(frame)} km"))


def _main_countries(cities: Sequence[City]) -> str:
    users: Counter[str] = Counter()
    for city in cities:
        users[city.country] += city.users
    return ", ".join(name for name, count in users.most_common(2) if count >= 0.1 * max(users.values()))


def _map(frame: MapFrame, cells: Cells, bounds: Sequence[int], title: str, cities: Sequence[City]) -> Markup:
    classes = np.digitize(cells.users, bounds) - 1
    layers = [
        tag(
            "path",
            tag("title", f"{label} users"),
            d="".join(f"M{x:.1f} {y:.1f}{_HEXAGON}" for x, y in cells.centres[classes == index]),
            class_=f"cells {_shade(index, bounds)}",
        )
        for index, label in enumerate(_class_labels(bounds))
        if (classes == index).any()
    ]
    return tag(
        "svg",
        tag("path", d=land_path(frame), transform=SCALED, class_="land"),
        layers,
        islice(_labels(frame, cities), _LABELS),
        viewBox=f"0 0 {frame.width} {frame.height}",
        role="img",
        aria_label=title,
        class_="map",
    )


def _labels(frame: MapFrame, cities: Sequence[City]) -> Iterator[Markup]:
    """Names of the largest cities, each above its place, unless it would cover another."""
    taken: list[tuple[float, float, float]] = []
    for city, x, y, _ in zip(cities, *place(frame, *_positions(cities)), strict=True):
        half_width = 3.4 * len(city.name) + 4
        middle = min(max(x, half_width), frame.width - half_width)
        if y > 22 and all(abs(middle - u) > half_width + half or abs(y - v) > 22 for u, v, half in taken):
            taken.append((middle, y, half_width))
            yield tag("text", city.name, x=middle, y=y - 8)


def _close_up_frames(cities: Sequence[City]) -> Iterator[CloseUp]:
    """Choose the regions to show close up. Only cities that may be named place them, to give nobody away."""
    remaining = list(cities[:_CANDIDATE_CITIES])
    for _ in range(_CLOSE_UPS):
        if not remaining:
            return
        frames = [_fullest_frame(remaining, width_km) for width_km in _CLOSE_UP_WIDTHS_KM]
        held = [sum(city.users for city in _cities_in(frame, remaining)) for frame in frames]
        frame = next(frame for frame, users in zip(frames, held, strict=True) if users >= 0.8 * max(held))
        yield frame
        shown = _cities_in(frame, remaining)
        remaining = [city for city in remaining if city not in shown]


def _fullest_frame(cities: Sequence[City], width_km: float) -> CloseUp:
    """The frame round one of the cities that holds the most users, moved to the middle of those it holds."""
    lat, lon = _positions(cities)
    users = np.array([city.users for city in cities])
    frames = [CloseUp(city.lat, city.lon, width_km) for city in cities]
    best = max(frames, key=lambda frame: users[place(frame, lat, lon, margin=20)[2]].sum())
    held = place(best, lat, lon, margin=20)[2]
    middle_lat, middle_lon = ((axis.min() + axis.max()) / 2 for axis in (lat[held], best.near(lon[held])))
    return CloseUp(float(middle_lat), float(middle_lon), width_km)


def _cities_in(frame: MapFrame, cities: Sequence[City]) -> list[City]:
    return [city for city, inside in zip(cities, place(frame, *_positions(cities))[2], strict=True) if inside]


def _positions(cities: Sequence[City]) -> tuple[Floats, Floats]:
    return np.array([city.lat for city in cities]), np.array([city.lon for city in cities])


def _class_bounds(most_users: int) -> list[int]:
    """The least count of each class: round numbers, about evenly spaced on a logarithmic scale."""
    targets = np.geomspace(MIN_USERS, max(most_users, MIN_USERS), _CLASSES + 1)[1:-1]
    rounded = {min(_ROUND_NUMBERS, key=lambda number: abs(np.log(number / target))) for target in targets}
    return [MIN_USERS, *sorted(number for number in rounded if number <= most_users)]


def _class_labels(bounds: Sequence[int]) -> list[str]:
    return [*(f"{low:,}–{high - 1:,}" for low, high in pairwise(bounds)), f"{bounds[-1]:,}+"]


def _shade(index: int, bounds: Sequence[int]) -> str:
    return f"shade-{_CLASSES - len(bounds) + index}"


def _cell_km(frame: MapFrame) -> str:
    return f"{round(frame.km_per_unit * _SPACING[0], -1):.0f}"
