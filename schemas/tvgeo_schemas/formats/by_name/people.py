"""Finds the users that each row names: those whom it mentions, replies to, reposts or quotes."""

import re
from collections.abc import Iterator
from operator import itemgetter
from string import ascii_letters, digits
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_schemas.arrow import Mask, byte_set, content, either, holding, mask, matches, present
from tvgeo_schemas.formats.by_name.authors import Authors
from tvgeo_schemas.formats.by_name.cells import REPOST_KINDS, exact_id, is_true, items
from tvgeo_schemas.formats.by_name.links import LONG_MENTION, REPOST, author_in, handle_in, mentioned_in
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_name.table import Cells, Texts
from tvgeo_schemas.formats.by_name.targets import Kind, Names
from tvgeo_schemas.formats.fields import plain
from tvgeo_schemas.formats.record import NamedUser

_RETWEETED = re.compile(r"""type["']?[:=] ?["']?retweeted""")
_WORD, _LONGEST_HANDLE = f"{ascii_letters}{digits}_".encode(), 20
_NO_ORIGINAL = ("0", "-1", "False", "[]")


class People:
    """`names` has everyone whom the rows name, by handle, by id or by both."""

    def __init__(self, cells: Cells, authors: Authors, texts: pa.Array) -> None:
        self._cells, self._authors, self._texts = cells, authors, texts
        reposted = self._accounts("reposted_user", Kind.REPOSTED)
        leads = pc.extract_regex(texts, f"^{REPOST.pattern}").flatten()[0]
        self.is_repost = self._reposts(present(leads))
        self.is_repost[reposted.rows] = True
        references = cells.best("references")
        referenced = cells.each(_referenced, references, self.is_repost, where=references.where())
        self.names = [
            Names.of(Kind.AUTHOR, np.arange(cells.count), authors.handles, authors.users),
            reposted,
            Names.listed(Kind.REFERENCED, referenced),
            Names.of(
                Kind.REFERENCED, rows := (self.is_repost & present(leads)).nonzero()[0], leads.take(rows)
            ),
            self._accounts("quoted_user", Kind.QUOTED),
            *self._mentions(),
            self._replies(),
        ]

    def _accounts(self, role: str, kind: Kind) -> Names:
        """The handle and id in a pair of columns, for the rows that have either."""
        cells = self._cells
        if not cells.has(role, f"{role}_id"):
            return Names.listed(kind, cells.nothing)
        names, ids = Texts(cells.text(role)), Texts(cells.id(f"{role}_id"))
        return Names.listed(kind, cells.each(_named, names, ids, where=names.is_given | ids.is_given))

    def _reposts(self, has_lead: Mask) -> Mask:
        """Text that starts with `RT @` decides only if no column would name the original."""
        cells = self._cells
        found = present(cells.first("repost", _says_repost))
        found |= has_lead & (not cells.has("repost_of", "references"))
        for originals in cells.of("repost_of"):
            found |= originals.where(lambda each: str(each) not in _NO_ORIGINAL)
        return found | cells.best("references").where(lambda each: _RETWEETED.search(str(each)))

    def _style(self) -> tuple[Mask, Mask, Mask]:
        """What `_account` needs to know of how each row names its author."""
        users, handles = self._authors.users, self._authors.handles
        are_words = ~mask(pc.ascii_is_decimal(users)) & ~mask(pc.not_equal(handles, users))
        return self._authors.by_handle, are_words, matches(users, "(?s).@", holding(users, b"@"))

    def _mentions(self) -> Iterator[Names]:
        cells, in_text = self._cells, ~self.is_repost
        if cells.has("mentions", "mention_ids"):
            has_text = mask(pc.not_equal(self._texts, ""))
            lists, everyone = cells.of("mentions", "mention_ids"), ~cells.nothing.is_given
            listed = cells.each(self._listed, *self._style(), has_text, *lists, where=everyone)
            yield Names.listed(Kind.MENTIONED, listed.map(itemgetter(0)))
            in_text &= listed.where(itemgetter(1))
        if in_text.any():
            yield from self._in_texts(in_text)

    def _listed(self, *given: Any) -> tuple[list[NamedUser], bool]:
        """The users in a row's lists of mentions, and whether its text may name others."""
        cells, (style, has_text, values) = self._cells, (given[:3], given[3], iter(given[4:]))
        has_column, named, ids = cells.has("mention_ids"), list[NamedUser](), list[str | None]()
        for column, value in zip(cells.names("mentions"), values, strict=False):
            is_count = type(value) in (str, int) and len(str(value)) <= 2 and str(value).isdigit()
            if not (is_count and has_text):
                has_column = True
                if value:
                    cells.used.add(("mentions", column))
                    named += [self._account(each, column, *style) for each in items(value)]
        for column, value in zip(cells.names("mention_ids"), values, strict=True):
            if value is not None:
                cells.used.add(("mention_ids", column))
                ids = [exact_id(each, column in cells.hints.zeroed) for each in items(value)]
                break
        if len(ids) == len(named):
            named = [(handle, user or own) for (handle, own), user in zip(named, ids, strict=True)]
        else:
            named += [(None, user) for user in ids]
        return named, not (has_column and all(handle or (user and not style[0]) for handle, user in named))

    def _in_texts(self, wanted: Mask) -> Iterator[Names]:
        """A text's handles are of the same form as its author's: Twitter's, or those with a domain."""
        cells, authors, texts = self._cells, self._authors, Texts(self._texts)
        names = either(authors.handles, authors.users)
        if (has_markup := matches(self._texts, "href=", wanted & holding(self._texts, b"="))).any():
            linked = cells.each(_in_markup, texts, holding(names, b"@"), where=has_markup)
            yield Names.listed(Kind.MENTIONED, linked)
            wanted = wanted & ~linked.where()
        is_long = matches(names, "[.@]|^did:", holding(names, b".@:")) & ~authors.by_display_name
        yield Names.listed(Kind.MENTIONED, cells.each(_long_mentions, texts, where=wanted & is_long))
        yield _short_mentions(self._texts, wanted & ~is_long)

    def _replies(self) -> Names:
        cells = self._cells
        if not cells.has("reply_to", "reply_to_id"):
            return Names.listed(Kind.MENTIONED, cells.nothing)
        ids = Texts(cells.id("reply_to_id"))
        is_reply = cells.is_given("reply_to") | ids.is_given
        replied = cells.each(self._replied, *self._style(), ids, *cells.of("reply_to"), where=is_reply)
        return Names.listed(Kind.MENTIONED, replied)

    def _replied(self, *given: Any) -> list[NamedUser]:
        style, user, named = given[:3], given[3], list[NamedUser]()
        cells = zip(self._cells.names("reply_to"), given[4:], strict=True)
        column, value = next((each for each in cells if each[1] is not None), ("", ""))
        if column:
            self._cells.used.add(("reply_to", column))
        if isinstance(value, list):
            named = [self._account(each, column, *style) for each in items(value)]
        elif isinstance(value, str) and " @" in value:  # as in "Replying to @ann and @bo"
            named = [(handle, None) for handle in LONG_MENTION.findall(value)]
        return named + _named(None if str(value).isdigit() else value, user)

    def _account(
        self, entry: object, column: str, by_handle: bool, ids_are_words: bool, is_federated: bool
    ) -> NamedUser:
        """One entry of a list of users: an object, a handle or an id, which may be a digest in Base64."""
        match entry:
            case {"features": [feature, *_]}:  # a facet on Bluesky
                entry = feature
        if isinstance(entry, dict):
            keys = {letters(key): plain(value) for key, value in entry.items()}
            ids = (exact_id(keys.get(key)) for key in ("idstr", "id", "userid", "did"))
            handle = keys.get("screenname") or keys.get("username") or keys.get("handle")
            if is_federated:  # on Mastodon, many servers have a user of one name
                handle = keys.get("acct") if "@" in str(keys.get("acct")) else keys.get("url") or handle
            return handle_in(handle), next(filter(None, ids), None)
        if str(entry).startswith("@") or "name" in column.lower():
            return handle_in(str(entry)), None
        user = exact_id(entry, column in self._cells.hints.zeroed)
        if by_handle:
            return handle_in(entry) if user and not str(entry).isdigit() else None, None
        if user is None or user.isdigit() or user.startswith("did:") or user.endswith("=") or ids_are_words:
            return None, user
        return handle_in(entry), None


def _short_mentions(texts: pa.Array, wanted: Mask) -> Names:
    """Twitter's handles: up to 20 letters after an @ that is in no address, and that touches no other @."""
    if matches(texts, "＠", holding(texts, "＠".encode()[:1])).any():
        texts = pc.replace_substring(texts, "＠", "@")
    data, bounds = content(texts)
    starts = (data == ord("@")).nonzero()[0] + 1
    rows = bounds.searchsorted(starts) - 1
    is_free = wanted[rows] & (
        (starts == bounds[rows] + 1) | ~byte_set(_WORD + b"@/&")[data.take(starts - 2, mode="clip")]
    )
    rows, starts = rows[is_free], starts[is_free]
    stops, ends, growing = starts.copy(), bounds[rows + 1], np.arange(len(rows))
    for _ in range(_LONGEST_HANDLE + 1):
        if not len(at := stops[growing]):
            break
        growing = growing[byte_set(_WORD).take(data.take(at, mode="clip")) & (at < ends[growing])]
        stops[growing] += 1
    runs_on = (stops < ends) & (data.take(stops, mode="clip") == ord("@"))
    is_whole = (starts < stops) & (stops - starts <= _LONGEST_HANDLE) & ~runs_on
    edges = np.append(0, np.column_stack([starts, stops])[is_whole])
    pieces = pa.StringArray.from_buffers(
        len(edges) - 1, pa.py_buffer(edges.astype(np.int32)), pa.py_buffer(data)
    )
    return Names.of(Kind.MENTIONED, rows[is_whole], pieces.take(np.arange(1, len(pieces), 2)))


def _long_mentions(text: str) -> list[NamedUser]:
    return [(handle_in(handle), None) for handle in LONG_MENTION.findall(text)]


def _in_markup(text: str, has_server: bool) -> list[NamedUser]:
    return [(each if has_server else each.partition("@")[0], None) for each in mentioned_in(text)]


def _referenced(references: object, is_repost: bool) -> list[NamedUser]:
    kind = "retweeted" if is_repost else "quoted"
    found = (each for each in items(references) if isinstance(each, dict) and each.get("type") == kind)
    return [(None, exact_id(each.get("author_id"))) for each in found]


def _named(value: object, user: str | None) -> list[NamedUser]:
    """The user whom a handle, a DID or a link to one of their posts names, and whose id may be given.

    Many tables have an id of 0 for nobody.
    """
    name = author_in(value) or value
    named = (
        (None, exact_id(name))
        if str(name).startswith("did:")
        else (handle_in(name), None if user == "0" else user)
    )
    return [named] if any(named) else []


def _says_repost(column: str, value: object) -> str | None:
    is_one = str(value) in ("1", "1.0") and letters(column).startswith(("is", "repost"))
    return column if is_one or is_true(value) or str(value).lower() in REPOST_KINDS else None
