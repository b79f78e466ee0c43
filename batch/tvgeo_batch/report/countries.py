"""The report's section on countries: shaded maps, and a table."""

from tvgeo_batch.counts.labels import Label, populations
from tvgeo_batch.report.census import Census, Country
from tvgeo_batch.report.frames import outline_of
from tvgeo_batch.report.markup import Content, card, section, table, tag
from tvgeo_batch.report.shading import Shaded, shaded_maps
from tvgeo_batch.text_tables import TextTable, percent
from tvgeo_core.places.areas import country_name
from tvgeo_core.records import Level
from tvgeo_core.settings import MIN_USERS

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
        more = table(TextTable("More countries", header, rest))
        figures.append(tag("details", tag("summary", f"{len(rest):,} more"), more))
    areas = []
    for each in census.countries:
        label = Label(each.code, country_name(each.code), None, populations().get(each.code))
        areas.append(Shaded(label, outline_of(each.code), each.users))
    cards = shaded_maps(areas, "country", MIN_USERS), card("By country", note, *figures, wide=True)
    return section("Countries", lead, tag("div", cards, class_="cards"))


def _row(country: Country, located: int) -> list[str]:
    by_level = country.by_level / country.users
    shares = by_level[Level.CITY], by_level[Level.DISTRICT] + by_level[Level.REGION]
    name = country_name(country.code)
    return [name, f"{country.users:,}", percent(country.users / located), *map(percent, shares)]
