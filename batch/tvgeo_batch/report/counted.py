"""The report's sections on tagged posts: shaded maps, the leading areas, and their course over time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

from tvgeo_batch.counts.counting import Counting, Counts
from tvgeo_batch.counts.question import Per
from tvgeo_batch.report.frames import outline_of
from tvgeo_batch.report.markup import Content, Markup, card, legend, section, table, tag, tiles
from tvgeo_batch.report.plot import BOTTOM, Axis, Plot
from tvgeo_batch.report.shading import Shaded, figure, shaded_maps
from tvgeo_batch.text_tables import TextTable, percent
from tvgeo_schemas.events import DAY_MS

_LEADING, _LISTED = 6, 15
_LONGEST_DAYS: dict[Per, int] = {"hour": 3, "day": 90, "week": 730}
_SUBJECTS = {"home": "Authors' homes", "sent": "Posts' fixes and place tags", "named": "Named places"}


@dataclass(frozen=True)
class Counted:
    """The counts that a page shows. It has no exact total that would give a small cell away."""

    counting: Counting
    whole: Counts
    areas: list[Shaded]
    """Most users first."""
    per: Per
    courses: list[list[dict[str, Any]]]
    """For each of the leading areas, its row in every period. None has any if no post has a time."""

    @classmethod
    def of(cls, counting: Counting) -> Self:
        whole, span_ms = counting.counts(None), counting.last_ms - counting.first_ms
        rows = [
            each
            for each in zip(whole.areas.tolist(), whole.table.to_pylist(), strict=True)
            if each[1]["users"]
        ]
        rows.sort(key=lambda each: -each[1]["users"])
        labels, is_country, areas = counting.areas.labels, counting.areas.level == "country", []
        for at, row in rows:
            shape = outline_of(labels[at].area) if is_country else counting.areas.shape(at, rough=True)
            areas.append(Shaded(labels[at], shape, row["users"], row.get("matching_share")))
        fitting = (per for per, days in _LONGEST_DAYS.items() if span_ms <= days * DAY_MS)
        per = counting.question.per or next(fitting, "month")
        periods = counting.counts(per) if span_ms >= 0 else None
        courses = [
            periods.table.filter(periods.areas == at).to_pylist() for at, _ in rows[:_LEADING] if periods
        ]
        return cls(counting, whole, areas, per, courses)

    @property
    def lead(self) -> str:
        counting, zone = self.counting, self.counting.question.zone()
        ends = (counting.first_ms, counting.last_ms) if counting.last_ms >= 0 else ()
        span = " to ".join(
            dict.fromkeys(f"{datetime.fromtimestamp(each // 1000, zone):%Y-%m-%d}" for each in ends)
        )
        return f"{_SUBJECTS[counting.question.of]} by {counting.areas.level}{span and ', '}{span}."

    def sections(self) -> Content:
        question, level = self.counting.question, self.counting.areas.level
        matching = " or ".join(f"“{each}”" for each in question.match)
        maps = shaded_maps(self.areas, level, question.min_users, matching)
        return (
            self._headline(),
            tag("div", maps, self._ranking(), class_="cards", id="map"),
            self._over_time(),
        )

    def _headline(self) -> Markup:
        summary, level = self.whole.summary, self.counting.areas.level
        posts = summary["read"] - summary["repeated or deleted"]
        share = {fate: f"{count / max(posts, 1):.0%}" for fate, count in summary.items()}
        return tiles(
            (f"{posts:,}", "posts", "each counted once"),
            (
                share["counted"],
                "of posts are shown",
                f"{share['suppressed']} have too few users in their {level}",
            ),
            (share["not located"], "are not located", f"{share['coarser']} are located too coarsely"),
            (f"{len(self.areas):,}", "areas", f"with {self.counting.question.min_users} users or more"),
        )

    def _ranking(self) -> Content:
        areas = self.areas[:_LISTED]
        columns = {
            "Area": [each.name for each in areas],
            "Users": [f"{each.users:,}" for each in areas],
            "Per 100,000": [figure(each.per_100k) if each.per_100k else "" for each in areas],
            "Matching": [
                "" if each.matching_share is None else percent(each.matching_share) for each in areas
            ],
        }
        columns = {name: cells for name, cells in columns.items() if any(cells)}
        lead = "Populations are known for countries, cities, and US states and counties."
        figures = TextTable(
            "Leading areas", list(columns), list(map(list, zip(*columns.values(), strict=True)))
        )
        return card(figures.title, lead, table(figures), wide=True) if areas else ""

    def _over_time(self) -> Content:
        if not self.courses:
            return ""
        question = self.counting.question
        measures = {"users": "Users"} | ({"matching_users": "Users with a match"} if question.match else {})
        keys = dict(zip(("network", "gps"), measures.values(), strict=False)) | {"unknown": "Withheld"}
        charts: list[Content] = [
            tag("figure", tag("figcaption", tag("b", area.name)), chart)
            for area, rows in zip(self.areas, self.courses, strict=False)
            if (chart := _chart(rows, list(measures), self.per))
        ]
        if not charts:
            return section("Time", f"No area has enough users in one {self.per}. Ask for longer periods.")
        lead = (
            f"Users in each {self.per} ({question.time_zone}) in the leading areas, each on its own scale. A "
            f"period with under {question.min_users} users is withheld. If only one is, so is another."
        )
        return section(
            "Time", lead, tag("div", tag("div", charts, class_="close-ups"), legend(keys), class_="card")
        )


def _chart(rows: list[dict[str, Any]], measures: list[str], per: Per) -> Content:
    """A bar for each period and measure. There is no chart if every period is empty or withheld."""
    starts = [row["period"][: 7 if per == "month" else 16].replace("T", " ") for row in rows]
    ticks = {float(at): starts[at][5 * (per == "hour") :] for at in range(0, len(rows), -(-len(rows) // 3))}
    series = [_without_lone_gap([row[name] for row in rows]) for name in measures]
    series = [
        [None if users is None else each for users, each in zip(series[0], own, strict=True)]
        for own in series
    ]
    most = max((each for values in series for each in values if each), default=0)
    if not most:
        return ""
    plot = Plot(Axis(per.title(), ticks | {len(rows): ""}), Axis.of_counts("Users", most))

    def bars(values: list[int | None], style: str) -> Iterator[Markup]:
        for at, (start, value) in enumerate(zip(starts, values, strict=True)):
            if value != 0:
                top, width = plot.y(value) if value else BOTTOM - 3, max(0.85 * (plot.x(1) - plot.x(0)), 1)
                title = tag("title", f"{start}: {value or 'withheld'}")
                look = style if value else "unknown"
                yield tag("rect", title, x=plot.x(at), y=top, width=width, height=BOTTOM - top, class_=look)

    return plot.draw(map(bars, series, ("network", "gps")))


def _without_lone_gap(values: list[int | None]) -> list[int | None]:
    """One small cell could be told from the area's total, so the next smallest is withheld too."""
    if values.count(None) != 1 or not any(values):
        return values
    smallest = values.index(min(filter(None, values)))
    return [None if at == smallest else each for at, each in enumerate(values)]
