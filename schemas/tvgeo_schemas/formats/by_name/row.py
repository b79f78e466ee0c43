"""Makes a post from a record whose columns or keys are recognised by their names."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping

import msgspec

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, PlaceTag, Post
from tvgeo_schemas.formats import mastodon
from tvgeo_schemas.formats.bluesky_labels import under_labels
from tvgeo_schemas.formats.by_name.cells import Cells, exact_id, is_true, items, numbers
from tvgeo_schemas.formats.by_name.dates import row_time_ms
from tvgeo_schemas.formats.by_name.literals import nested
from tvgeo_schemas.formats.by_name.people import OF_AUTHOR, STATUS_LINK, Author, People, author_of
from tvgeo_schemas.formats.by_name.roles import HINTS_KEY, Hints, describe_posts, letters, roles_among
from tvgeo_schemas.formats.fields import Position, fix, place_tag, post, required_id, with_clues
from tvgeo_schemas.formats.record import (
    Handles,
    Meaning,
    Members,
    Record,
    Remarked,
    Skipped,
    link_versions,
)

DISPLAY_NAMES = (
    "some authors are known only by a display name, which mentions do not use and people may share; "
    "name a column of handles or ids with --column user=NAME or --column user_id=NAME"
)
ROUNDED_IDS = (
    "some ids were saved as numbers and have lost digits, so handles and the posts' content stand in"
)

_TWARC_COLUMNS = frozenset(
    {"author.id", "author.username", "author.location", "entities.mentions", "referenced_tweets.retweeted.id"}
    | {"geo.coordinates.coordinates", "geo.full_name", "in_reply_to_username", "retweeted_user_id"}
    | {"quoted_user_id", "quoted_username", "geo.place_type", "geo.country_code", "geo.geo.bbox"}
)
_CONSENT_COLUMNS = frozenset({"account_noindex", "account_note", "account_indexable"})
"""A Mastodon account's, where a status was flattened with underscores."""
_OFFSET_OR_CODE = re.compile(r"[+-]?[0-9:]+|[A-Z]{3,4}")
_NO_HINTS = Hints()
_OF_MINIMAL = frozenset({"network", "deleted"})
"""The roles that count only where the table holds minimal records."""
_OF_SCAN = OF_AUTHOR | {"visibility"}
_OF_FIX = frozenset({"lat", "lon", "lon_lat", "lat_lon"})
_OF_PLACE = frozenset({"place", "place_country"})
_OF_LABELS = frozenset({"author_labels", "labels"})
_NETWORK = re.compile(r"[\w.-]{1,32}")


class Row(Record):
    """A table's row, or any other object whose keys say who posted what."""

    NAME = "table"

    content: dict[str, object] = msgspec.field(default_factory=dict)

    @staticmethod
    def recognises(members: Members) -> bool:
        roles = roles_among(members) | ({"user"} if "core" in members else set())
        return describe_posts(roles | ({"text"} if "legacy" in members else set())) and len(roles) > 1

    @staticmethod
    def is_marked(members: Members) -> bool:
        """Whether the record is known to come from a table, whatever else it resembles."""
        return HINTS_KEY in members or not _TWARC_COLUMNS.isdisjoint(members)

    @classmethod
    def parse(cls, record: bytes) -> "Row":
        content = _parse_object(record)
        return cls(content=content, geotag=msgspec.Raw(b"null" if "geotag" in content else b""))

    def meaning(self, handles: Handles) -> Meaning:
        if status := _mastodon_status(self.content):
            return status.meaning(handles)
        hints = msgspec.convert(given, Hints) if (given := self.content.get(HINTS_KEY)) else _NO_HINTS
        cells = Cells(self.content, hints, _OF_SCAN if handles.is_scan else None)
        if cells.text("visibility") in mastodon.PRIVATE:
            return Skipped("private status")
        author = author_of(cells)
        if handles.is_scan:
            if author.handle and not author.by_handle:
                handles.context.note("handle", author.handle.lower(), author.user)
            return Skipped("scanned")
        made = _post(cells, author, handles)
        if cells.has_any(_OF_MINIMAL) and any(column == "user" for _, column in cells.used):
            _qualify(made, cells.text("network"))
            if is_true(cells.best("deleted")):
                return (DeletePost(made.id, made.user),)
        if cells.has_any(_OF_LABELS) and (labelled := _opted_out(made, cells)):
            return labelled
        versions = cells.best("versions")
        notices = link_versions(made, list(filter(None, map(exact_id, items(versions))))) if versions else ()
        return Remarked(made, notices, columns=cells.used, warnings=_warnings(cells, author))


_parse_object = msgspec.json.Decoder(dict[str, object]).decode


def _post(cells: Cells, author: Author, handles: Handles) -> Post:
    text = (cells.text("text") or "").replace("\\n", "\n")  # twarc and others escape line breaks
    when, people = row_time_ms(cells), People(cells, author, text, handles)
    post_id, profile = _post_id(cells, author, when, text), cells.best("profile")
    profile = profile.replace("\\n", "\n") if isinstance(profile, str) else None
    language = next(iter(items(cells.best("language"))), None)
    if people.is_repost():
        made = post(post_id, author.user, when, profile, shared=people.shared(is_repost=True))
        return with_clues(made, language, _time_zone(cells))
    place = _place(cells) if cells.has_any(_OF_PLACE) else None
    made = post(post_id, author.user, when, profile, people.mentioned(), _fix(cells), people.shared(False))
    return with_clues(made, language, _time_zone(cells), place)


def _opted_out(made: Post, cells: Cells) -> Remarked | None:
    """The post without its evidence, if Bluesky's labels opt its author out.

    A column that is only called `labels` may be the post's, so it can show an opt-out, but cannot end one.
    """
    for role in "labels", "author_labels":
        for cell in cells.filled(role):
            labelled = under_labels(made, cell.value if role == "author_labels" else str(cell.value))
            if labelled.opted_out:
                cells.take(role, cell)
                return msgspec.structs.replace(labelled, columns=cells.used)
    return None


def _post_id(cells: Cells, author: Author, when: int | None, text: str) -> str:
    """The id, or the one in the post's link, or else a digest: the same row always counts once."""
    if exact := cells.id("id"):
        return exact
    for cell in cells.filled("url"):
        if link := STATUS_LINK.search(str(cell.value)):
            cells.take("id", cell)
            return link[2]
    rest = [cell.value for role in ("mentions", "mention_ids", "lat", "lon") for cell in cells.filled(role)]
    content = repr((author.user, when, text, rest)).encode()
    return f"row:{hashlib.blake2b(content, digest_size=12).hexdigest()}"


def _fix(cells: Cells) -> Position | None:
    if not cells.has_any(_OF_FIX) or _may_be_corner(cells):
        return None
    if position := fix(_decimal(cells.best("lat")), _decimal(cells.best("lon"))):
        return position
    for role, order in (("lon_lat", -1), ("lat_lon", 1)):
        for cell in cells.filled(role):
            if len(pair := numbers(cell.value)) == 2 and (position := fix(*pair[::order])):
                cells.take(role, cell)
                return position
    return None


def _decimal(value: object) -> object:
    if not isinstance(value, str):
        return value
    return unicodedata.normalize("NFKC", value[:64]).replace(",", ".").replace("−", "-")


def _may_be_corner(cells: Cells) -> bool:
    """snscrape gives a post with a place but no GPS a corner of the place's box, and does not mark it.

    twscrape, which writes the same keys and `id_str`, does not.
    """
    is_scraped = any(letters(cell.name) == "coordinateslatitude" for cell in cells.filled("lat"))
    return (
        is_scraped and bool(cells.filled("place")) and all(cell.name != "id_str" for cell in cells.all("id"))
    )


def _place(cells: Cells) -> PlaceTag | None:
    name = cells.text("place")
    if not name and all(letters(cell.name) == "countrycode" for cell in cells.filled("place_country")):
        return None
    outline: object
    match corners := numbers(cells.best("place_box")):
        case [_, _, _, _, _, _, _, _]:  # rtweet lists the longitudes, and then the latitudes
            outline = {"coordinates": [list(zip(corners[:4], corners[4:], strict=True))]}
        case [[*_]]:
            outline = {"coordinates": corners}
        case _:
            outline = corners
    return place_tag(name, cells.text("place_type"), cells.text("place_country"), outline)


def _time_zone(cells: Cells) -> str | None:
    """twint's `timezone` is that of the computer which scraped, and says nothing of the author."""
    for cell in cells.filled("time_zone"):
        if cell.name != "timezone" and not _OFFSET_OR_CODE.fullmatch(str(cell.value)):
            return str(cells.take("time_zone", cell))
    return None


def _qualify(made: Post, network: str | None) -> None:
    if network and _NETWORK.fullmatch(network):
        made.id, made.user = (required_id(f"{network}:{each}", "id") for each in (made.id, made.user))
        made.mentions, made.shares = (
            tuple(required_id(f"{network}:{user}", "id") for user in users)
            for users in (made.mentions, made.shares)
        )


def _warnings(cells: Cells, author: Author) -> tuple[str, ...]:
    is_rounded = _is_rounded(cells, "id") or _is_rounded(cells, "user_id")
    return (DISPLAY_NAMES,) * author.is_display_name + (ROUNDED_IDS,) * is_rounded


def _is_rounded(cells: Cells, role: str) -> bool:
    return bool(cells.filled(role)) and not cells.id(role)


def _mastodon_status(content: Mapping[str, object]) -> mastodon.Status | None:
    """Put a status that pandas has flattened together again, so that its ids and consent are read alike."""
    if "account_acct" in content and not _CONSENT_COLUMNS.isdisjoint(content):
        content = {re.sub("^account_", "account.", name): value for name, value in content.items()}
    if "account.acct" not in content and "acct" not in str(content.get("account", "")):
        return None
    status: dict[str, object] = {}
    for name, value in content.items():
        *parents, key = name.split(".")
        if value is not None and key not in ("id", "in_reply_to_account_id", "geotag"):
            holder = status
            for parent in parents:
                holder = inner if isinstance(inner := holder.setdefault(parent, {}), dict) else {}
            is_nested = key in ("account", "mentions", "reblog", "fields", "quote")
            holder[key] = nested(value) if is_nested and isinstance(value, str) else value
    try:
        return msgspec.convert(status, mastodon.Status, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"not a whole Mastodon status: {error}") from None
