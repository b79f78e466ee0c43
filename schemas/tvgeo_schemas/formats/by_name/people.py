"""Works out who wrote a row's post, and whom it mentions, replies to, reposts or quotes."""

import re
import reprlib
from collections.abc import Iterator

from msgspec import Struct

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import Cells, exact_id, is_true, items
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.fields import plain, required_id, too_many_mentions
from tvgeo_schemas.formats.record import Handles, NamedUser

STATUS_LINK = re.compile(r"/(\w{1,20})/status(?:es)?/([0-9]{1,20})\b")

OF_AUTHOR = frozenset({"user", "user_id", "user_created", "url"})
"""The roles that `author_of` reads."""

_HANDLE = re.compile(r"@?(\w[\w.@-]*)", re.ASCII)
_PROFILE_LINK = re.compile(r"https?://(?:\w+\.)?(?:twitter|x)\.com/(\w+)/?")
_AT_ADDRESS = re.compile(r"at://(did:[\w.:%-]+)/")
_MENTION = re.compile(r"[@＠](?<![\w@/&].)(\w{1,20})(?![\w@])", re.ASCII)
_LONG_MENTION = re.compile(r"@(?<![\w@/&].)(\w+(?:[.@-]\w+)*)", re.ASCII)
"""A handle on Bluesky or Mastodon."""
_REPOST = re.compile(r"""(?:b["'])?RT @(\w+)""", re.ASCII)
_REPOST_KINDS = ("retweet", "retweeted", "repost")
_RETWEETED = re.compile(r"""type["']?[:=] ?["']?retweeted""")
_MAYBE_DISPLAY_NAMES = ("name", "authorname")
_NO_HANDLES = frozenset({"i", "web", "twitter", "user", "undefined", "None", "null"})
"""What stands in a post's link where its author is not known."""
_NOBODY: NamedUser = None, None
_OF_REPLY = frozenset({"reply_to", "reply_to_id"})
_OF_REPOST = frozenset({"repost", "repost_of", "reposted_user", "reposted_user_id", "references"})
_OF_SHARED = frozenset({"reposted_user", "reposted_user_id", "quoted_user", "quoted_user_id", "references"})


class Author(Struct, gc=False):
    """A row's author."""

    user: str
    handle: str | None
    by_handle: bool = False
    """The table has no ids, so everyone's handle is their id."""
    is_display_name: bool = False


def author_of(cells: Cells) -> Author:
    """An exact id if the row has one, and otherwise the handle in lower case."""
    name, column = _name(cells)
    handle = _handle(name)
    if user := cells.id("user_id"):
        is_word = not (name or user.isdigit())  # people also put handles under `user_id`
        return Author(user, _handle(user) if is_word else handle)
    if name and (name.startswith("did:") or (letters(column) in ("user", "author") and name[0].isdigit())):
        if not (user := exact_id(name, column in cells.hints.zeroed)):
            raise _rounded(name)
        if user.isdigit() or user.startswith("did:"):
            return Author(user, None)
    if not name:
        if rounded := cells.filled("user_id"):
            raise _rounded(rounded[0].value)
        raise InputError("the row names no author; fill it in, or name the column with --column user=NAME")
    user = required_id((handle or name).lower(), "user")
    may_be_shared = not handle or letters(column) in _MAYBE_DISPLAY_NAMES or column.lower() == "user_name"
    if may_be_shared and (created := cells.text("user_created")):  # tells two users of one name apart
        return Author(required_id(f"{user}#{created}", "user"), handle, is_display_name=not handle)
    return Author(user, handle, not cells.filled("user_id"), not handle)


def _rounded(value: object) -> InputError:
    return InputError(
        f"the user id {reprlib.repr(value)} was saved as a number and may have lost digits; "
        "export the table again with ids as text, or with a column of handles"
    )


def _name(cells: Cells) -> tuple[str | None, str]:
    """The author's name and its column. One that is plainly a handle beats a better-named column."""
    named = [cell for cell in cells.filled("user") if type(cell.value) in (str, int, float)]
    if len(named) > 1:
        named.sort(key=lambda each: not str(each.value).startswith("@"))
    cell = named[0] if named else None
    is_vague = cell is None or not _handle(str(cell.value)) or letters(cell.name) in _MAYBE_DISPLAY_NAMES
    if is_vague and "user" not in cells.hints.columns:
        for url in cells.filled("url"):
            if (link := STATUS_LINK.search(str(url.value))) and link[1] not in _NO_HANDLES:
                cells.take("user", url)
                return link[1], url.name
    if cell and letters(cell.name) in _MAYBE_DISPLAY_NAMES and cell != cells.all("user")[0]:
        return None, ""
    return (str(cells.take("user", cell)), cell.name) if cell else (None, "")


def _handle(value: object) -> str | None:
    if not isinstance(value, str) or len(value) > limits.ID_CHARACTERS:
        return None
    if value.isascii() and value.isalnum():
        return value
    match = _HANDLE.fullmatch(value) or _PROFILE_LINK.fullmatch(value)
    return match[1] if match else None


class People:
    """The other users that a row names, as ids of the same kind as its author's."""

    def __init__(self, cells: Cells, author: Author, text: str, handles: Handles) -> None:
        self._cells, self._author, self._text, self._handles = cells, author, text, handles
        self._reposted = self._quoted = _NOBODY
        if cells.has_any(_OF_SHARED):
            self._reposted = _handle(cells.text("reposted_user")), cells.id("reposted_user_id")
            self._quoted = _handle(cells.text("quoted_user")), cells.id("quoted_user_id")
        self._named = (
            self._mentions() if cells.all("mentions") or cells.all("mention_ids") else self._in_text()
        )
        if cells.has_any(_OF_REPLY):
            self._named += self._replies()
        self._known = [(author.handle, author.user), self._reposted, self._quoted, *self._named]

    def is_repost(self) -> bool:
        """Text that starts with `RT @` decides only if no column would name the original."""
        cells = self._cells
        if cells.has_any(_OF_REPOST) and self._is_marked_as_repost():
            return True
        return bool(_REPOST.match(self._text)) and not (cells.all("repost_of") or cells.all("references"))

    def _is_marked_as_repost(self) -> bool:
        cells = self._cells
        for cell in cells.filled("repost"):
            is_one = str(cell.value) in ("1", "1.0") and letters(cell.name).startswith(("is", "repost"))
            if is_one or is_true(cell.value) or str(cell.value).lower() in _REPOST_KINDS:
                cells.take("repost", cell)
                return True
        if any(str(cell.value) not in ("0", "-1", "False", "[]") for cell in cells.filled("repost_of")):
            return True
        return any(self._reposted) or bool(_RETWEETED.search(str(cells.best("references"))))

    def mentioned(self) -> list[str]:
        if len(self._named) > 4 * limits.MENTIONS:
            raise too_many_mentions(len(self._named))
        if self._author.by_handle:
            return [handle.lower() for handle, _ in self._named if handle]
        return self._handles.users(self._named, self._known) if self._named else []

    def shared(self, is_repost: bool) -> str | None:
        """The author of the post that this one reposts or quotes."""
        if not (is_repost or self._cells.has_any(_OF_SHARED)):
            return None
        lead = _REPOST.match(self._text) if is_repost else None
        kind = "retweeted" if is_repost else "quoted"
        references = (each for each in items(self._cells.best("references")) if isinstance(each, dict))
        candidates = [
            self._reposted,
            *((None, exact_id(each.get("author_id"))) for each in references if each.get("type") == kind),
            (_handle(lead[1]) if lead else None, None),
            self._quoted,
        ]
        for handle, user in candidates:
            if self._author.by_handle:
                user = handle and handle.lower()
            elif handle and not user:
                user = self._handles.user_named(handle, self._known)
            if user:
                return user
        return None

    def _mentions(self) -> list[NamedUser]:
        cells, has_column = self._cells, False
        named: list[NamedUser] = []
        for cell in cells.all("mentions"):
            if not (self._text and len(str(cell.value)) <= 2 and str(cell.value).isdigit()):  # a count
                has_column = True
                value = cell.value and cells.take("mentions", cell)
                named += (self._account(each, cell.name) for each in items(value))
        ids = [
            exact_id(each, cell.name in cells.hints.zeroed)
            for cell in cells.filled("mention_ids")[:1]
            for each in items(cells.take("mention_ids", cell))
        ]
        if ids and len(ids) == len(named):
            named = [(handle, user or own) for (handle, own), user in zip(named, ids, strict=True)]
        else:
            named += [(None, user) for user in ids]
        is_whole = all(handle or (user and not self._author.by_handle) for handle, user in named)
        if is_whole and (has_column or cells.all("mention_ids")):
            return named
        return named + self._in_text()

    def _in_text(self) -> list[NamedUser]:
        if "@" not in self._text and "＠" not in self._text:
            return []
        name = self._author.handle or self._author.user
        pattern = _LONG_MENTION if "." in name or "@" in name or name.startswith("did:") else _MENTION
        if self._author.is_display_name:
            pattern = _MENTION
        return [(_handle(handle), None) for handle in pattern.findall(self._text)]

    def _replies(self) -> Iterator[NamedUser]:
        cells, handle = self._cells, None
        for cell in cells.filled("reply_to")[:1]:
            value = cells.take("reply_to", cell)
            if isinstance(value, list):
                yield from (self._account(each, cell.name) for each in items(value))
            elif address := _AT_ADDRESS.match(str(value)):
                yield None, exact_id(address[1])
            elif not str(value).isdigit():
                handle = _handle(value)
        user = cells.id("reply_to_id")
        yield handle, None if user == "0" else user

    def _account(self, entry: object, column: str) -> NamedUser:
        """One entry of a list of users: an object, a handle or an id, which may be a digest in Base64."""
        match entry:
            case {"features": [feature, *_]}:  # a facet on Bluesky
                entry = feature
        if isinstance(entry, dict):
            keys = {letters(key): plain(value) for key, value in entry.items()}
            ids = (exact_id(keys.get(key)) for key in ("idstr", "id", "userid", "did"))
            handle = keys.get("screenname") or keys.get("username") or keys.get("handle")
            return _handle(handle), next(filter(None, ids), None)
        if str(entry).startswith("@") or "name" in column.lower():
            return _handle(str(entry)), None
        user = exact_id(entry, column in self._cells.hints.zeroed)
        if self._author.by_handle:
            return _handle(entry) if user and not str(entry).isdigit() else None, None
        ids_are_words = not self._author.user.isdigit() and self._author.handle in (None, self._author.user)
        if user is None or user.isdigit() or user.startswith("did:") or user.endswith("=") or ids_are_words:
            return None, user
        return _handle(entry), None
