"""Makes the posts of some rows, one field at a time. What a row means never depends on the rows beside it."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from hashlib import blake2b
from operator import attrgetter
from typing import Any

from msgspec import Struct

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, PlaceTag, Post
from tvgeo_schemas.formats import mastodon
from tvgeo_schemas.formats.bluesky_labels import under_labels
from tvgeo_schemas.formats.by_name.cells import decimal, exact_id, is_true, items, numbers
from tvgeo_schemas.formats.by_name.links import STATUS_LINK, own_site
from tvgeo_schemas.formats.by_name.people import Authors, People
from tvgeo_schemas.formats.by_name.plan import Cells, ColumnPlan
from tvgeo_schemas.formats.by_name.roles import Hints, letters
from tvgeo_schemas.formats.fields import Position, fix, place_tag, required_id
from tvgeo_schemas.formats.record import Handles, Meaning, Remarked, Skipped, link_versions
from tvgeo_schemas.formats.times import DateOrderError, cell_time_ms, is_clock

DISPLAY_NAMES = (
    "some authors are known only by a display name, which mentions do not use and people may share; "
    "name a column of handles or ids with --column user=NAME or --column user_id=NAME"
)
ROUNDED_IDS = (
    "some ids were saved as numbers and have lost digits, so handles and the posts' content stand in"
)
_OFFSET_OR_CODE = re.compile(r"[+-]?[0-9:]+|[A-Z]{3,4}")
_NETWORK = re.compile(r"[\w.-]{1,32}")
_handles_of = attrgetter("handles")
_PRIVATE = Skipped("private status")


class RowPosts(Struct):
    """What some rows mean."""

    posts: list[Post] = []
    """One for each row. It counts only if the row is not among the `others`."""
    others: dict[int, Meaning | InputError] = {}
    """The rows that are more than a post, or none, or cannot be read."""
    columns: set[tuple[str, str]] = set()
    """The role and name of each column that was used."""
    warnings: set[str] = set()

    def unresolved(self) -> int:
        """How many mentions are of handles whose id is not known."""
        left_out = (
            self.posts[row] for row, other in self.others.items() if not _keeps(other, self.posts[row])
        )
        return sum(map(len, map(_handles_of, self.posts))) - sum(len(each.handles) for each in left_out)

    def failed(self) -> list[int]:
        return sorted(row for row, other in self.others.items() if isinstance(other, InputError))


def _keeps(other: object, post: Post) -> bool:
    return isinstance(other, Remarked) and other.post is post


def posts_in(cells: Cells, handles: Handles) -> RowPosts:
    """Read the rows. In a scan, only tell the context who their authors are."""
    authors = Authors(cells)
    private = [row for row, each in _filled(cells, cells.text("visibility")) if each in mastodon.PRIVATE]
    if handles.is_scan:
        authors.note(handles.context, {*private, *cells.failures})
        return RowPosts(others=dict(cells.failures))
    posts = list(map(Post, *_fields(cells, authors, handles)))
    _describe_authors(cells, posts)
    others: dict[int, Meaning | InputError] = dict(_notices(cells, authors, posts))
    others |= cells.failures
    others |= dict.fromkeys(private, _PRIVATE)
    return RowPosts(
        posts,
        others,
        cells.used if len(cells.failures) < len(posts) else set(),
        _warnings(cells, authors, {*private, *cells.failures}),
    )


def _fields(cells: Cells, authors: Authors, handles: Handles) -> list[Sequence[Any]]:
    """A column for each field of `Post`, in its order."""
    texts = _unescaped(cells.text("text"))
    times_ms, people = _times_ms(cells), People(cells, authors, texts, handles)
    ids = _post_ids(cells, authors.users, times_ms, texts)
    mentions, unknown_handles = people.mentioned()
    profiles = _short(_unescaped(cells.best("profile")), limits.PROFILE_CHARACTERS)
    languages, time_zones = (_short(each, limits.CLUE_CHARACTERS) for each in _clues(cells))
    fixes, places = people.unless_repost(_fixes(cells)), people.unless_repost(_places(cells))
    return [
        *(ids, authors.users, times_ms, mentions, fixes, profiles, people.shared(), unknown_handles),
        *(languages, time_zones, places),
    ]


def _filled(cells: Cells, values: Sequence[Any]) -> list[tuple[int, Any]]:
    return [] if values is cells.nothing else [each for each in enumerate(values) if each[1] is not None]


def _describe_authors(cells: Cells, posts: Sequence[Post]) -> None:
    """Add the bio and the link, and what a table of a Mastodon profile's fields says."""
    for made, bio in zip(posts, cells.text("bio") if cells.has("bio") else (), strict=False):
        if bio:
            text = mastodon.plain_text(bio) if bio[:3] == "<p>" else bio.replace("\\n", "\n")
            made.bio = text[: limits.BIO_CHARACTERS]
    for row, link in _filled(cells, cells.first("link", lambda _, value: own_site(value))):
        posts[row].link = link
    for row, fields in _filled(cells, cells.best("fields")):
        place, link = mastodon.in_fields(fields)
        posts[row].profile, posts[row].link = posts[row].profile or place, posts[row].link or link


def _unescaped(values: Sequence[object]) -> list[str]:
    """twarc and others escape line breaks."""
    return [each.replace("\\n", "\n") if type(each) is str else "" for each in values]


def _short(values: Sequence[object], most: int) -> list[str]:
    if not any(values):
        return [""] * len(values)
    return [each if type(each) is str and len(each) <= most else "" for each in values]


def _times_ms(cells: Cells) -> Sequence[int | None]:
    """The first of a row's times that can be read. A row fails only if the order of its date is in doubt."""
    if not (names := cells.names("time")):
        return cells.nothing
    zones = [name for name in cells.names("time_zone") if letters(name) == "timezone"]  # as twint has one
    plain = None if zones else cells.columns[names[0]].plain_times_ms()
    if plain and (len(names) == 1 or None not in plain):
        return cells.using("time", names[0], plain)
    beside = cells.values(zones[0]) if zones else cells.nothing
    return cells.each(partial(_time_ms, cells), None, cells.rows("time"), beside)


def _time_ms(cells: Cells, values: tuple[object, ...], zone: object) -> int | None:
    if len(values) > 2 and all(len(str(each)) <= 4 and str(each).isdigit() for each in values):
        parts = "{}-{}-{} {}:{:0>2}".format(*values, 0, 0)  # the year, the month and so on have a column each
        values = parts, *[None] * (len(values) - 1)
    clock = next(filter(is_clock, values), None) if len(values) > 1 else None
    failures: dict[str, InputError] = {}
    for name, value in zip(cells.roles["time"], values, strict=True):
        if value is None:
            continue
        if clock and isinstance(value, str) and ":" not in value and not value.isdigit():
            value = f"{value} {clock}"
        try:
            when = cell_time_ms(value, cells.hints.day_first, "" if zone is None else str(zone))
        except InputError as error:
            failures[name] = error
        else:
            cells.used.add(("time", name))
            return when
    for name, failure in failures.items():
        if isinstance(failure, DateOrderError):
            raise failure
        cells.odd.add(("time", name))
    return None


def _post_ids(
    cells: Cells, users: Sequence[str], times_ms: Sequence[int | None], texts: Sequence[str]
) -> Sequence[str | None]:
    """The id, or the one in the post's link, or else a digest: the same row always counts once.

    States hold these digests, so what goes into them must never change.
    """
    ids = cells.first("url", _id_in_link, cells.id("id"), used_as="id")
    if None not in ids:
        return ids
    by_name = ColumnPlan.of(cells.columns, Hints(cells.hints.columns))  # which no sample can change
    roles = by_name.roles if cells.has("text") else cells.roles
    names = [name for role in ("mentions", "mention_ids", "lat", "lon") for name in roles.get(role, ())]
    rests = zip(*map(cells.values, names), strict=True) if names else [()] * len(ids)
    filled = ([each for each in rest if each is not None] if rest else [] for rest in rests)
    return [
        known or f"row:{blake2b(repr(content).encode(), digest_size=12).hexdigest()}"
        for known, content in zip(ids, zip(users, times_ms, texts, filled, strict=True), strict=True)
    ]


def _id_in_link(name: str, value: object) -> str | None:
    return link[2] if (link := STATUS_LINK.search(str(value))) else None


def _fixes(cells: Cells) -> Sequence[Position | None]:
    if not cells.has("lat", "lon", "lon_lat", "lat_lon"):
        return cells.nothing
    pairs = zip(cells.best("lat"), cells.best("lon"), strict=True)
    name = next(iter(cells.names("lat")), "")
    fixes: Sequence[Position | None] = [
        None if lat is None else _fix(cells, "lat", name, decimal(lat), decimal(lon)) for lat, lon in pairs
    ]
    for role in "lon_lat", "lat_lon":
        fixes = cells.first(role, partial(_pair, cells, role), fixes)
    # snscrape gives a post with a place but no GPS a corner of the place's box, and does not mark it.
    # twscrape, which writes the same keys and `id_str`, does not.
    for name in () if "id_str" in cells.names("id") else cells.names("lat"):
        if letters(name) == "coordinateslatitude":
            rows = zip(fixes, cells.values(name), cells.filled("place"), strict=True)
            fixes = [position if lat is None or place is None else None for position, lat, place in rows]
    return fixes


def _pair(cells: Cells, role: str, name: str, value: object) -> Position | None:
    if len(pair := numbers(value)) != 2:
        return None
    return _fix(cells, role, name, *(pair if role == "lat_lon" else pair[::-1]))


def _fix(cells: Cells, role: str, name: str, lat: object, lon: object) -> Position | None:
    """Zeros stand for no position. Anything else that is none is an odd cell."""
    if not (position := fix(lat, lon)) and str(lat).strip("-0.") not in ("", "nan", "None"):
        cells.odd.add((role, name))
    return position


def _places(cells: Cells) -> Sequence[PlaceTag | None]:
    """A column that is only called `country_code` may be about anything, unless a place is named too."""
    if not cells.has("place", "place_country"):
        return cells.nothing
    shown = cells.first(
        "place_country",
        lambda name, value: None if letters(name) == "countrycode" else name,
        cells.text("place"),
    )
    if not any(shown):
        return cells.nothing
    columns = *map(cells.text, ("place", "place_type", "place_country")), cells.best("place_box")
    rows = zip(shown, *columns, strict=True)
    return [
        place_tag(name, kind, code, _outline(box)) if tag else None for tag, name, kind, code, box in rows
    ]


def _outline(box: object) -> object:
    match corners := numbers(box):
        case [_, _, _, _, _, _, _, _]:  # rtweet lists the longitudes, and then the latitudes
            return {"coordinates": [list(zip(corners[:4], corners[4:], strict=True))]}
        case [[*_]]:
            return {"coordinates": corners}
    return corners


def _clues(cells: Cells) -> tuple[Sequence[object], Sequence[object]]:
    """The language and the time zone. twint's `timezone` is that of the computer which scraped."""

    def zone(name: str, value: object) -> str | None:
        return None if name == "timezone" or _OFFSET_OR_CODE.fullmatch(str(value)) else str(value)

    given = cells.best("language")
    languages = (
        given
        if given is cells.nothing
        else [
            each if type(each) is str and each.isalnum() else next(iter(items(each)), None) for each in given
        ]
    )
    return languages, cells.first("time_zone", zone)


def _notices(cells: Cells, authors: Authors, posts: list[Post]) -> Iterator[tuple[int, Meaning]]:
    """Apply what a few tables say beside a post. Yields the rows that hold notices, weakest first."""
    is_minimal = authors.are_under("user") if cells.has("network", "deleted") else ()

    def of_minimal(read: Callable[[str], Sequence[Any]], role: str) -> list[tuple[int, Any]]:
        """These roles count only where the table holds minimal records."""
        return [each for each in _filled(cells, read(role)) if is_minimal[each[0]]] if any(is_minimal) else []

    for row, network in of_minimal(cells.text, "network"):
        try:
            _qualify(posts[row], network)
        except InputError as error:
            cells.failures.setdefault(row, error)
    for row, versions in _filled(cells, cells.best("versions")):
        if notices := link_versions(posts[row], list(filter(None, map(_usable_id, items(versions))))):
            yield row, Remarked(posts[row], notices)
    # A column that is only called `labels` may be the post's, so it can show an opt-out, but cannot end one.
    opted_out: dict[int, Remarked] = {}
    for role in "labels", "author_labels":
        for name in cells.names(role):
            for row, labels in _filled(cells, cells.values(name)):
                labelled = under_labels(posts[row], labels if role == "author_labels" else str(labels))
                if labelled.opted_out and opted_out.setdefault(row, labelled) is labelled:
                    cells.used.add((role, name))
    yield from opted_out.items()
    for row, made in enumerate(posts if cells.has("bio") else ()):
        if "#" in made.bio and mastodon.NO_BOT.search(made.bio):
            hidden = HideUser(made.user, "nobot", True, made.time_ms or limits.LATEST_TIME_MS)
            yield row, Remarked(Post(made.id, made.user, made.time_ms), (hidden,), opted_out=made.user)
    for row, deleted in of_minimal(cells.best, "deleted"):
        if is_true(deleted):
            yield row, (DeletePost(posts[row].id, posts[row].user),)


def _usable_id(value: object) -> str | None:
    return exact_id(value) if len(str(value)) <= limits.ID_CHARACTERS else None


def _qualify(made: Post, network: str) -> None:
    if _NETWORK.fullmatch(network):
        made.id, made.user = (required_id(f"{network}:{each}", "id") for each in (made.id, made.user))
        made.mentions, made.shares = (
            tuple(required_id(f"{network}:{user}", "id") for user in users)
            for users in (made.mentions, made.shares)
        )


def _warnings(cells: Cells, authors: Authors, left_out: set[int]) -> set[str]:
    warnings = {DISPLAY_NAMES} if authors.by_display_name - left_out else set()
    for role, name in cells.odd:
        what = "time" if role == "time" else "position"
        warnings.add(f"some cells of {name[:60]!r} hold no {what} that can be read, so their posts have none")
    for role in "id", "user_id":
        if cells.has(role) and None in (ids := cells.id(role)):
            given = _filled(cells, cells.filled(role))
            warnings.update(ROUNDED_IDS for row, _ in given if not ids[row] and row not in left_out)
    return warnings
