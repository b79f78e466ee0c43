"""Rows of twarc-csv.

`tvgeo_files.posts.csv_framing` first turns each row into a JSON object: columns are keys, cells are text.
"""

import re
import reprlib

import msgspec
from msgspec import field

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.fields import (
    Id,
    Point,
    Position,
    place_tag,
    post,
    required_id,
    usable_id,
    with_clues,
)
from tvgeo_schemas.formats.record import Handles, Meaning, Members, NamedUser, Record
from tvgeo_schemas.formats.times import time_ms

_EXACT_FLOAT = re.compile(r"([0-9]{1,15})[.,]0")
_SPREADSHEET_NUMBER = re.compile(r"[0-9.,' ]*[0-9][.,][0-9]+(E\+?[0-9]+)?|[0-9]E\+[0-9]+", re.IGNORECASE)

_NO_VALUE = frozenset({"NA", "NaN", "nan", "NULL", "null", "None"})
"""What R, pandas and databases write in an empty cell."""


class _Mention(msgspec.Struct, gc=False):
    """Older versions of twarc-csv wrote whole entities, and not just handles."""

    username: str | None = None
    id: Id | None = None


_decode_mentions = msgspec.json.Decoder(list[str | _Mention]).decode
_RETWEETED = re.compile(r"""["']type["']: ?["']retweeted["']""")


class Row(Record):
    """One tweet in a twarc CSV, with the columns that matter."""

    NAME = "twarc CSV"

    id: Id | None = None
    author_id: Id | None = None
    created_at: str | None = None
    in_reply_to_user_id: Id | None = None
    in_reply_to_username: str | None = None
    quoted_user_id: Id | None = None
    quoted_username: str | None = None
    retweeted_user_id: str | None = None
    retweeted_id: str | None = field(name="referenced_tweets.retweeted.id", default=None)
    referenced_tweets: str | None = None
    """Older versions of twarc-csv wrote the references as one JSON list."""
    expanded_author_id: Id | None = field(name="author.id", default=None)
    username: str | None = field(name="author.username", default=None)
    location: str | None = field(name="author.location", default=None)
    mentions: str | None = field(name="entities.mentions", default=None)
    coordinates: str | None = field(name="geo.coordinates.coordinates", default=None)
    lang: object = None
    place_name: object = field(name="geo.full_name", default=None)
    place_type: object = field(name="geo.place_type", default=None)
    place_country: object = field(name="geo.country_code", default=None)
    place_box: object = field(name="geo.geo.bbox", default=None)

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if type(cell := getattr(self, name)) is str and cell in _NO_VALUE:
                setattr(self, name, None)

    @staticmethod
    def recognises(members: Members) -> bool:
        return not _OWN_COLUMNS.isdisjoint(members)

    def meaning(self, handles: Handles) -> Meaning:
        author = self.account()
        post_id, user = required_id(_whole(self.id), "id"), required_id(author[1], "author_id")
        when = time_ms(self.created_at)
        profile = self.location and self.location.replace("\\n", "\n")  # twarc-csv escapes line breaks
        if self.retweeted_id or self.retweeted_user_id or _RETWEETED.search(self.referenced_tweets or ""):
            return with_clues(
                post(post_id, user, when, profile, shared=_digits(self.retweeted_user_id)), self.lang
            )
        quoted = self.quoted_username, _whole(self.quoted_user_id)
        mentions = handles.users(self._mentioned(), [author, quoted])
        box = str(self.place_box).strip("[]").split(",")
        place = place_tag(self.place_name, self.place_type, self.place_country, box)
        return with_clues(
            post(post_id, user, when, profile, mentions, self._fix(), quoted[1]), self.lang, place=place
        )

    def account(self) -> NamedUser:
        return self.username, _whole(self.author_id or self.expanded_author_id)

    def _mentioned(self) -> list[NamedUser]:
        try:
            mentions = _decode_mentions(self.mentions) if self.mentions else []
        except msgspec.DecodeError:
            raise InputError('entities.mentions is not a JSON list such as ["@ada", "@bo"]') from None
        accounts: list[NamedUser] = [
            (each.removeprefix("@"), None) if isinstance(each, str) else (each.username, each.id)
            for each in mentions
        ]
        if self.in_reply_to_user_id or self.in_reply_to_username:
            accounts.append((self.in_reply_to_username, _whole(self.in_reply_to_user_id)))
        return accounts

    def _fix(self) -> Position | None:
        try:
            return Point(msgspec.json.decode(self.coordinates)).lon_first() if self.coordinates else None
        except msgspec.DecodeError:
            raise InputError("geo.coordinates.coordinates is not a JSON list such as [13.4, 52.5]") from None


COLUMNS = frozenset(column.encode_name for column in msgspec.structs.fields(Row))
_OWN_COLUMNS = COLUMNS - {
    "geotag",
    "id",
    "author_id",
    "created_at",
    "lang",
    "in_reply_to_user_id",
    "referenced_tweets",
}
"""Those that a flattened tweet does not have."""


def _digits(cell: str | None) -> str | None:
    """An id that the post can do without, unless a spreadsheet has rounded it."""
    try:
        return usable_id(_whole(cell))
    except InputError:
        return None


def _whole(cell: str | None) -> str | None:
    """An id that has not been through a floating-point number, or is short enough to have survived it."""
    if cell and (short := _EXACT_FLOAT.fullmatch(cell)):
        return short[1]
    if cell and _SPREADSHEET_NUMBER.fullmatch(cell):
        raise InputError(
            f"the id {reprlib.repr(cell)} was saved as a number and may have lost digits; "
            "use the file as twarc wrote it, or import the id columns as text"
        )
    return cell
