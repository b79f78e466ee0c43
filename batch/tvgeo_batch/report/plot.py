"""An SVG chart's frame: its scales, grid and axis titles."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from tvgeo_batch.report.markup import Content, Markup, tag

WIDTH, HEIGHT = 400, 270
LEFT, RIGHT, TOP, BOTTOM = 46, 382, 28, 226
_TICKS_KM = [each * 10**power for power in range(5) for each in (1, 3)]


@dataclass(frozen=True)
class Axis:
    """A chart's axis, which runs from its first tick to its last. `ticks` maps values to labels."""

    title: str
    ticks: dict[float, str]
    logarithmic: bool = False

    @classmethod
    def of_shares(cls, title: str, low: float = 0.0, high: float = 1.0) -> Self:
        step = next((step for step in (0.01, 0.02, 0.05, 0.1) if high - low <= 5 * step), 0.2)
        last = max(1, math.ceil(high / step - 1e-9))
        first = min(last - 1, math.floor(low / step + 1e-9))
        return cls(title, {step * index: f"{step * index:.0%}" for index in range(first, last + 1)})

    @classmethod
    def of_distances(cls, title: str, values_km: Sequence[float]) -> Self:
        """Logarithmic. Values below 1 km are drawn at 1 km."""
        first = max(0, bisect_right(_TICKS_KM, min(values_km)) - 1)
        last = max(1, bisect_right(_TICKS_KM, max(values_km)))
        return cls(title, {km: f"{km:,}" for km in _TICKS_KM[first : last + 1]}, logarithmic=True)

    @classmethod
    def of_counts(cls, title: str, most: int) -> Self:
        step = next(
            each * 10**power for power in range(12) for each in (1, 2, 5) if 4 * each * 10**power >= most
        )
        return cls(title, {count: f"{count:,}" for count in range(0, most + step, step)})

    def share_of_length(self, value: float) -> float:
        low, high = min(self.ticks), max(self.ticks)
        if self.logarithmic:
            return math.log(max(value, low) / low) / math.log(high / low)
        return (value - low) / (high - low)


@dataclass(frozen=True)
class Plot:
    """A chart with two axes. It converts values to SVG coordinates, and draws marks over its grid."""

    across: Axis
    up: Axis

    def x(self, value: float) -> float:
        return LEFT + (RIGHT - LEFT) * self.across.share_of_length(value)

    def y(self, value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * self.up.share_of_length(value)

    def line(self, points: Sequence[tuple[float, float]], style: str) -> Markup:
        listed = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)
        return tag("polyline", points=listed, class_=style)

    def dot(self, x: float, y: float, tooltip: str, style: str, radius: float) -> Markup:
        return tag("circle", tag("title", tooltip), cx=self.x(x), cy=self.y(y), r=radius, class_=style)

    def draw(self, *marks: Content) -> Markup:
        return tag(
            "svg",
            self._axes(),
            marks,
            viewBox=f"0 0 {WIDTH} {HEIGHT}",
            role="img",
            aria_label=f"{self.up.title} against {self.across.title.lower()}",
            class_="chart",
        )

    def _axes(self) -> Iterator[Markup]:
        for value, label in self.up.ticks.items():
            y = self.y(value)
            yield tag("line", x1=LEFT, x2=RIGHT, y1=y, y2=y, class_="grid")
            yield tag("text", label, x=LEFT - 7, y=y + 4, class_="end")
        for value, label in self.across.ticks.items():
            x = self.x(value)
            yield tag("line", x1=x, x2=x, y1=BOTTOM, y2=BOTTOM + 4, class_="grid")
            yield tag("text", label, x=x, y=BOTTOM + 18)
        yield tag("text", self.up.title, x=0, y=12, class_="start")
        yield tag("text", self.across.title, x=(LEFT + RIGHT) / 2, y=HEIGHT - 5)
