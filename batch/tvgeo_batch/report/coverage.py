"""The report's sections on who is located, and in which places."""

from collections.abc import Iterator, Sequence

from tvgeo_batch.report.census import Census, Group
from tvgeo_batch.report.markup import Content, Markup, bar_row, card, legend, section, table, tag
from tvgeo_batch.text_tables import TextTable, percent
from tvgeo_core.records import Source
from tvgeo_core.settings import MIN_USERS

_TOP_PLACES = 12
_SOURCES = {
    Source.PROVIDED: "Provided",
    Source.GPS: "GPS",
    Source.PROFILE: "Profile",
    Source.PLACE: "Place tag",
    Source.BIO: "Bio",
    Source.NETWORK: "Network",
    Source.CLUES: "Language, time zone and other clues",
}


def coverage_section(census: Census) -> Markup:
    if not census.users.total:
        return section("Coverage", "There are no users yet.")
    lead = "Some users give their own place, or a table does. For the others it is inferred."
    return section("Coverage", lead, tag("div", _coverage_cards(census), class_="cards"))


def places_section(census: Census) -> Markup:
    cities: list[tuple[Content, int]] = [
        ((city.name, tag("small", f" {city.within}")), city.users) for city in census.cities[:_TOP_PLACES]
    ]
    regions: list[tuple[Content, int]] = [
        ((area.region, tag("small", f" {area.country}")), users)
        for area, users in census.regions[:_TOP_PLACES]
    ]
    cards = (
        card("Top cities", "Users by the city that their geotag names.", _ranking(cities)),
        card("Top regions", "Users by that city's region, or by the region alone.", _ranking(regions)),
    )
    lead = f"No place with fewer than {MIN_USERS} users is named."
    return section("Places", lead, tag("div", cards, class_="cards"))


def _coverage_cards(census: Census) -> Iterator[Markup]:
    totals = [group for group in (census.users, census.posts) if group.total]
    lead = (
        "A post counts under its author's source." if census.posts.total else "The data has no post counts."
    )
    yield card("By source", lead, _stacks(totals), _source_table(totals), wide=bool(census.by_posts))
    if census.by_posts:
        yield card(
            "By activity", "Share of users located, by their number of posts.", _stacks(census.by_posts)
        )
    if census.by_friends:
        lead = "Share of users located, by their number of ties."
        yield card("By friends", lead, _stacks(census.by_friends))


def _stacks(groups: Sequence[Group]) -> Content:
    rows = [
        bar_row(
            group.label,
            {source.name.lower(): group.by_source[source] / group.total for source in _SOURCES},
            percent(group.located / group.total),
            f"{group.located:,} of {group.total:,}",
        )
        for group in groups
    ]
    keys = {source.name.lower(): _SOURCES[source] for source in _sources_in(groups)}
    return tag("ul", rows, class_="bars"), legend(keys | {"none": "Not located"})


def _source_table(groups: Sequence[Group]) -> Markup:
    rows = [
        [_SOURCES.get(source, "Not located"), *(cell for group in groups for cell in _count(group, source))]
        for source in (*_sources_in(groups), Source.NONE)
    ]
    header = ["Source", *(name for group in groups for name in (group.label, "Share"))]
    return table(TextTable("By source", header, rows))


def _count(group: Group, source: Source) -> tuple[str, str]:
    return f"{group.by_source[source]:,}", percent(group.by_source[source] / group.total)


def _sources_in(groups: Sequence[Group]) -> list[Source]:
    return [source for source in _SOURCES if any(group.by_source[source] for group in groups)]


def _ranking(places: Sequence[tuple[Content, int]]) -> Markup:
    if not places:
        return tag("p", f"None has {MIN_USERS} users.", class_="empty")
    rows = [bar_row(name, {"network": users / places[0][1]}, f"{users:,}") for name, users in places]
    return tag("ol", rows, class_="bars ranking")
