"""Works out who wrote each row's post, and whom it mentions, replies to, reposts or quotes."""

import re
import reprlib
from collections.abc import Iterator, Sequence, Set
from itertools import compress
from typing import Any, TypeVar

from tvgeo_schemas import limits
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.cells import exact_id, is_true, items
from tvgeo_schemas.formats.by_name.links import author_in, handle_in, mentioned_in
from tvgeo_schemas.formats.by_name.plan import Cells
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.fields import others_among, plain, required_id, too_many_mentions
from tvgeo_schemas.formats.record import Handles, NamedUser

_Value = TypeVar("_Value")
_Users = tuple[str, ...]
_SCALARS = (str, int, float)
_BARE_HANDLES = re.compile(r"\w{1,64}+(?:\n\w{1,64}+)*+", re.ASCII)
MENTION = re.compile(r"[@＠](?<![\w@/&].)(\w{1,20})(?![\w@])", re.ASCII)
LONG_MENTION = re.compile(r"@(?<![\w@/&].)(\w+(?:[.@-]\w+)*)", re.ASCII)
"""A handle on Bluesky or Mastodon."""
REPOST = re.compile(r"""(?:b["'])?RT @(\w+)""", re.ASCII)
REPOST_KINDS = ("retweet", "retweeted", "repost", "reblog", "mentionsinretweet")
_RETWEETED = re.compile(r"""type["']?[:=] ?["']?retweeted""")
_MAYBE_DISPLAY_NAMES = ("name", "authorname")
_NOBODY: NamedUser = None, None


class Authors:
    """The author of each row: an exact id if the row has one, and otherwise the handle in lower case."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        names, self._columns = self._names()
        self._given = names
        self.handles = _handles_among(names)
        is_in_links = any(name in cells.names("url") for name in cells.names("user_id"))
        ids = cells.first("user_id", lambda _, link: author_in(link)) if is_in_links else cells.id("user_id")
        self.by_handle = [each is None for each in (cells.filled("user_id") if None in ids else ids)]
        """Whether the row has no id, so that everyone's handle is their id."""
        self.by_display_name: set[int] = set()
        self._created: Sequence[str | None] | None = None
        may_be_shared = cells.has("user_created")
        users: list[Any] = [
            user if user else None if may_be_shared or not handle or handle[0].isdigit() else handle.lower()
            for user, handle in zip(ids, self.handles, strict=True)
        ]
        for row in [row for row, each in enumerate(zip(users, names, strict=True)) if None in each]:
            try:
                users[row] = self._user(row, names[row], users[row])
            except InputError as error:
                users[row], cells.failures[row] = "?", cells.failures.get(row, error)
        self.users: list[str] = users

    def are_under(self, name: str) -> list[bool]:
        """Whether each row's author was found in the column of this name."""
        is_id, rows = name in self._cells.names("user_id"), zip(self._given, self._columns, strict=True)
        return [is_id or (given is not None and column == name) for given, column in rows]

    def note(self, context: Context, left_out: Set[int]) -> None:
        """Tell the context the id that goes with each handle."""
        for row, (handle, user) in enumerate(zip(self.handles, self.users, strict=True)):
            if handle and not self.by_handle[row] and row not in left_out:
                context.note("handle", handle.lower(), user)

    def _names(self) -> tuple[Sequence[str | None], Sequence[str]]:
        """Each row's name and its column."""
        cells, columns = self._cells, self._cells.names("user")
        is_vague = not columns or letters(columns[0]) in _MAYBE_DISPLAY_NAMES
        if len(columns) == 1 and cells.columns[columns[0]].is_text:
            names = cells.values(columns[0])
            if not cells.has("url") or (not is_vague and all(_handles_among(names))):
                return cells.best("user"), [columns[0]] * len(names)
        found = list(map(self._name, cells.rows("user"), cells.rows("url")))
        cells.used.update(("user", column) for name, column in found if name)
        return [name for name, _ in found], [column for _, column in found]

    def _name(self, names: tuple[object, ...], links: tuple[object, ...]) -> tuple[str | None, str]:
        """The first name that is there, unless it may be a display name and a link has the handle."""
        cells, columns = self._cells, self._cells.names("user")
        given = zip(names, columns, strict=True)
        name, column = next(((str(each), own) for each, own in given if type(each) in _SCALARS), (None, ""))
        may_be_display_name = letters(column) in _MAYBE_DISPLAY_NAMES
        if links and (may_be_display_name or not handle_in(name)) and "user" not in cells.hints.columns:
            for value, own in zip(links, cells.names("url"), strict=True):
                if author := author_in(value):
                    return author, own
        return (None, "") if may_be_display_name and column != columns[0] else (name, column)

    def _user(self, row: int, name: str | None, user: str | None) -> str:
        """Settle a row that does not simply have an id and a name, or a handle alone."""
        cells, column, handle = self._cells, self._columns[row], self.handles[row]
        if user:
            if not (name or user.isdigit()):  # people also put handles under `user_id`
                self.handles[row] = handle_in(user)
            return user
        if not name:
            if not self.by_handle[row]:
                given = (cells.values(each)[row] for each in cells.names("user_id"))
                raise _rounded(next(each for each in given if each is not None))
            raise InputError(
                "the row names no author; fill it in, or name the column with --column user=NAME"
            )
        if name.startswith("did:") or (letters(column) in ("user", "author") and name[0].isdigit()):
            if not (user := exact_id(name, column in cells.hints.zeroed)):
                raise _rounded(name)
            if user.isdigit() or user.startswith("did:"):
                self.handles[row], self.by_handle[row] = None, False
                return user
        if not handle:
            self.by_display_name.add(row)
        user = required_id((handle or name).lower(), "user")
        may_be_shared = not handle or letters(column) in _MAYBE_DISPLAY_NAMES or column.lower() == "user_name"
        if may_be_shared:
            self._created = self._created or cells.text("user_created")  # tells two users of one name apart
            if created := self._created[row]:
                self.by_handle[row] = False
                return required_id(f"{user}#{created}", "user")
        return user


def _rounded(value: object) -> InputError:
    return InputError(
        f"the user id {reprlib.repr(value)} was saved as a number and may have lost digits; "
        "export the table again with ids as text, or with a column of handles"
    )


def _handles_among(names: Sequence[str | None]) -> list[str | None]:
    """The handle that each name is. One look at them all shows that most columns hold nothing else."""
    is_bare = None not in names and _BARE_HANDLES.fullmatch(lines := "\n".join(filter(None, names)))
    return list(names) if is_bare and lines.count("\n") == len(names) - 1 else list(map(handle_in, names))


class People:
    """The other users that each row names, as ids of the same kind as its author's."""

    def __init__(self, cells: Cells, authors: Authors, texts: Sequence[str], handles: Handles) -> None:
        self._cells, self._authors, self._texts, self._handles = cells, authors, texts, handles
        self._rows = range(len(texts))
        self._reposted, self._quoted = self._accounts("reposted_user"), self._accounts("quoted_user")
        self._leads = list(map(REPOST.match, texts))
        self._is_repost = self._reposts()
        self._named = self._with_replies(self._mentions())
        if not all(authors.by_handle):
            wanted = [handle for named in self._named for handle, user in named if handle and not user]
            handles.expect([*wanted, *(lead[1] for lead in self._leads if lead)])

    def unless_repost(self, values: Sequence[_Value | None]) -> Sequence[_Value | None]:
        if values is self._cells.nothing or not any(self._is_repost):
            return values
        return [None if is_repost else each for each, is_repost in zip(values, self._is_repost, strict=True)]

    def mentioned(self) -> tuple[list[_Users], list[_Users]]:
        """The users that each row mentions, and the handles among them whose id is not known."""
        users, by_handle, handles = self._authors.users, self._authors.by_handle, self._handles
        mentions: list[_Users] = [()] * len(users)
        unknown = mentions.copy()
        for row in compress(self._rows, self.unless_repost(self._named)):
            named = self._named[row]
            try:
                if len(named) > 4 * limits.MENTIONS:
                    raise too_many_mentions(len(named))
                if by_handle[row]:
                    found = [handle.lower() for handle, _ in named if handle]
                else:
                    handles.unknown = []
                    found, unknown[row] = handles.users(named, self._known(row)), tuple(handles.unknown)
                mentions[row] = others_among(found, users[row])
            except InputError as error:
                self._cells.failures.setdefault(row, error)
        return mentions, unknown

    def shared(self) -> list[_Users]:
        """The author of the post that each row reposts or quotes."""
        cells, users = self._cells, self._authors.users
        shares: list[_Users] = [()] * len(users)
        references = cells.best("references")
        for row in {*compress(self._rows, self._is_repost), *compress(self._rows, references), *self._quoted}:
            try:
                if (user := self._sharer(row, references[row])) and user != users[row]:
                    shares[row] = (user,)
            except InputError as error:
                cells.failures.setdefault(row, error)
        return shares

    def _sharer(self, row: int, references: object) -> str | None:
        lead, kind = (self._leads[row], "retweeted") if self._is_repost[row] else (None, "quoted")
        candidates = [self._reposted[row]] if row in self._reposted else []
        for each in items(references) if references else ():
            if isinstance(each, dict) and each.get("type") == kind:
                candidates.append((None, exact_id(each.get("author_id"))))
        if lead and len(lead[1]) <= limits.ID_CHARACTERS:
            candidates.append((lead[1], None))
        if row in self._quoted:
            candidates.append(self._quoted[row])
        for handle, user in candidates:
            if self._authors.by_handle[row]:
                user = handle and handle.lower()
            elif handle and not user:
                user = self._handles.user_named(handle, (*self._known(row), *self._named[row]))
            if user:
                return user
        return None

    def _known(self, row: int) -> tuple[NamedUser, ...]:
        author = self._authors.handles[row], self._authors.users[row]
        if not (self._reposted or self._quoted):
            return (author,)
        return author, self._reposted.get(row, _NOBODY), self._quoted.get(row, _NOBODY)

    def _accounts(self, role: str) -> dict[int, NamedUser]:
        """The handle and id in a pair of columns, for the rows that have either."""
        cells = self._cells
        if not cells.has(role, f"{role}_id"):
            return {}
        pairs = enumerate(zip(cells.text(role), cells.id(f"{role}_id"), strict=True))
        found = {row: _named(*pair) for row, pair in pairs if pair != _NOBODY}
        return {row: pair for row, pair in found.items() if pair != _NOBODY}

    def _reposts(self) -> Sequence[object]:
        """Text that starts with `RT @` decides only if no column would name the original."""
        cells = self._cells
        signs: list[Sequence[object]] = [] if cells.has("repost_of", "references") else [self._leads]
        if cells.has("repost"):
            signs.append(cells.first("repost", _says_repost))
        for originals in map(cells.values, cells.names("repost_of")):
            signs.append(
                [each is not None and str(each) not in ("0", "-1", "False", "[]") for each in originals]
            )
        if cells.has("references"):
            signs.append([each and _RETWEETED.search(str(each)) for each in cells.best("references")])
        if self._reposted:
            signs.append(list(map(self._reposted.get, self._rows)))
        return signs[0] if len(signs) == 1 else list(map(any, zip(*signs, strict=True)))

    def _mentions(self) -> list[Sequence[NamedUser]]:
        cells = self._cells
        if cells.has("mentions", "mention_ids"):
            ids = cells.first("mention_ids", self._ids)
            return cells.each(self._listed, (), self._rows, cells.rows("mentions"), ids)
        texts = enumerate(self.unless_repost(self._texts))
        return [self._in_text(row) if text and ("@" in text or "＠" in text) else () for row, text in texts]

    def _ids(self, column: str, value: object) -> list[str | None]:
        return [exact_id(each, column in self._cells.hints.zeroed) for each in items(value)]

    def _listed(self, row: int, lists: tuple[object, ...], ids: list[str | None] | None) -> list[NamedUser]:
        """The users in a row's lists of mentions and, if those do not name them all, in its text."""
        cells, has_column = self._cells, self._cells.has("mention_ids")
        named: list[NamedUser] = []
        for column, value in zip(cells.names("mentions"), lists, strict=True):
            is_count = type(value) in (str, int) and len(str(value)) <= 2 and str(value).isdigit()
            if not (is_count and self._texts[row]):
                has_column = True
                if value:
                    cells.used.add(("mentions", column))
                    named += [self._account(row, each, column) for each in items(value)]
        if ids and len(ids) == len(named):
            named = [(handle, user or own) for (handle, own), user in zip(named, ids, strict=True)]
        elif ids:
            named += [(None, user) for user in ids]
        needs_handles = self._authors.by_handle[row]
        is_whole = not named or all(handle or (user and not needs_handles) for handle, user in named)
        return named if is_whole and has_column else named + self._in_text(row)

    def _in_text(self, row: int) -> list[NamedUser]:
        authors = self._authors
        name = authors.handles[row] or authors.users[row]
        if "href=" in self._texts[row] and (linked := mentioned_in(self._texts[row])):
            return [(each if "@" in name else each.partition("@")[0], None) for each in linked]
        if ("." in name or "@" in name or name.startswith("did:")) and row not in authors.by_display_name:
            return [(handle_in(handle), None) for handle in LONG_MENTION.findall(self._texts[row])]
        return [(handle, None) for handle in MENTION.findall(self._texts[row])]

    def _with_replies(self, named: list[Sequence[NamedUser]]) -> list[Sequence[NamedUser]]:
        cells = self._cells
        if cells.has("reply_to", "reply_to_id"):
            targets, ids = cells.first("reply_to", lambda name, value: (name, value)), cells.id("reply_to_id")
            for row in {*compress(self._rows, targets), *compress(self._rows, ids)}:
                try:
                    named[row] = [*named[row], *self._replies(row, targets[row] or ("", ""), ids[row])]
                except InputError as error:
                    cells.failures.setdefault(row, error)
        return named

    def _replies(self, row: int, cell: tuple[str, object], user: str | None) -> Iterator[NamedUser]:
        column, value = cell
        if isinstance(value, list):
            yield from (self._account(row, each, column) for each in items(value))
        elif isinstance(value, str) and " @" in value:  # as in "Replying to @ann and @bo"
            yield from ((handle, None) for handle in LONG_MENTION.findall(value))
        yield _named(None if str(value).isdigit() else value, None if user == "0" else user)

    def _account(self, row: int, entry: object, column: str) -> NamedUser:
        """One entry of a list of users: an object, a handle or an id, which may be a digest in Base64."""
        match entry:
            case {"features": [feature, *_]}:  # a facet on Bluesky
                entry = feature
        if isinstance(entry, dict):
            keys = {letters(key): plain(value) for key, value in entry.items()}
            ids = (exact_id(keys.get(key)) for key in ("idstr", "id", "userid", "did"))
            handle = keys.get("screenname") or keys.get("username") or keys.get("handle")
            if "@" in self._authors.users[row][1:]:  # on Mastodon, many servers have a user of one name
                handle = keys.get("acct") if "@" in str(keys.get("acct")) else keys.get("url") or handle
            return handle_in(handle), next(filter(None, ids), None)
        if str(entry).startswith("@") or "name" in column.lower():
            return handle_in(str(entry)), None
        user, author = exact_id(entry, column in self._cells.hints.zeroed), self._authors.users[row]
        if self._authors.by_handle[row]:
            return handle_in(entry) if user and not str(entry).isdigit() else None, None
        ids_are_words = not author.isdigit() and self._authors.handles[row] in (None, author)
        if user is None or user.isdigit() or user.startswith("did:") or user.endswith("=") or ids_are_words:
            return None, user
        return handle_in(entry), None


def _named(value: object, user: str | None) -> NamedUser:
    """The user whom a handle, a DID or a link to one of their posts names, and whose id may be given."""
    name = author_in(value) or value
    return (None, exact_id(name)) if str(name).startswith("did:") else (handle_in(name), user)


def _says_repost(column: str, value: object) -> bool | None:
    is_one = str(value) in ("1", "1.0") and letters(column).startswith(("is", "repost"))
    return is_one or is_true(value) or str(value).lower() in REPOST_KINDS or None
