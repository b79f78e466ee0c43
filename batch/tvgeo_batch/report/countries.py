"""The report's section on countries: a map with a circle for each, and a table."""

import numpy as np

from tvgeo_batch.evaluation.wording import TextTable, percent
from tvgeo_batch.report.census import Census, Country
from tvgeo_batch.report.frames import WorldFrame, land_path, place
from tvgeo_batch.report.markup import Content, Markup, card, section, table, tag
from tvgeo_core.records import Level
from tvgeo_core.settings import MIN_USERS

_LARGEST_RADIUS, _LEAST_LABELLED_RADIUS = 38.0, 14.0
_ROWS_IN_VIEW = 12
_LEVELS_NOTE = (
    "The last columns are the shares of its users who have a city, and who have only a district or a region."
)


def countries_section(census: Census) -> Content:
    if not census.countries:
        return ""
    lead = f"Every located user, whether or not their city is known. A country needs {MIN_USERS} to be shown."
    header, note = ["Country", "Users", "Share", "City", "Region"], _LEVELS_NOTE
    if all(each.by_level[Level.CITY] == each.users for each in census.countries):
        header, note = header[:3], "Shares are of all located users."
    rows = [_row(country, census.users.located)[: len(header)] for country in census.countries]
    figures: list[Content] = [table(TextTable("By country", header, rows[:_ROWS_IN_VIEW]))]
    if rest := rows[_ROWS_IN_VIEW:]:
        figures.append(
            tag(
                "details",
                tag("summary", f"{len(rest):,} more"),
                table(TextTable("More countries", header, rest)),
            )
        )
    cards = (
        card(
            "Users by country",
            "The area of a circle is in proportion to its users.",
            _map(census.countries),
            wide=True,
        ),
        card("By country", note, *figures, wide=True),
    )
    return section("Countries", lead, tag("div", cards, class_="cards"))


def _row(country: Country, located: int) -> list[str]:
    by_level = country.by_level / country.users
    shares = by_level[Level.CITY], by_level[Level.DISTRICT] + by_level[Level.REGION]
    return [country.name, f"{country.users:,}", percent(country.users / located), *map(percent, shares)]


def _map(countries: list[Country]) -> Markup:
    frame, marks, labels = WorldFrame(), [], []
    positions = np.array([(country.lat, country.lon) for country in countries]).T
    for country, x, y, is_inside in zip(countries, *place(frame, *positions), strict=True):
        radius = _LARGEST_RADIUS * (country.users / countries[0].users) ** 0.5
        if is_inside:
            title = tag("title", f"{country.name}: {country.users:,}")
            marks.append(tag("circle", title, cx=x, cy=y, r=max(radius, 1.5), class_="network country"))
        if is_inside and radius >= _LEAST_LABELLED_RADIUS:
            labels.append(tag("text", f"{country.users:,}", x=x, y=y + 4))
    land = tag("path", d=land_path(frame), transform="scale(.5)", class_="land")
    box = f"0 0 {frame.width} {frame.height}"
    return tag(
        "svg",
        land,
        marks,
        labels,
        viewBox=box,
        role="img",
        aria_label="World map of users by country",
        class_="map",
    )
