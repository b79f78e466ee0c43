"""Finds the columns that say whom each post mentions, answers, reposts or quotes."""

import re
from collections.abc import Set

from tvgeo_schemas.formats.by_name import links
from tvgeo_schemas.formats.by_name.cells import REPOST_KINDS, exact_id, is_true, items
from tvgeo_schemas.formats.by_name.links import author_in, handle_in
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_value.author import NAMES_USER, bare, mentions_in_texts
from tvgeo_schemas.formats.by_value.column import (
    AUTHOR,
    BIO,
    ELSEWHERE,
    MENTION,
    QUOTE,
    REPLY,
    REPOST,
    Column,
    share,
    spread,
)
from tvgeo_schemas.formats.by_value.draft import Draft

_ROLES = {QUOTE: "quoted_user", REPOST: "reposted_user", MENTION: "mentions", REPLY: "reply_to"}
_FOR_IDS = {role: "mention_ids" if role == "mentions" else f"{role}_id" for role in _ROLES.values()}


def find_others(draft: Draft) -> None:
    """Give each of these roles to the columns that suit it, unless one is named for it and is of use."""
    rows = _Rows(draft)
    _drop_if_empty(draft, rows.mentioning, "mentions", "mention_ids")
    _drop_if_empty(draft, rows.reposts, "repost_of", "references")
    suited: dict[str, list[Column]] = {}
    by_did = bool((ids := draft["user_id"]) and ids.matching("did:"))

    def fit(column: Column) -> tuple[bool, bool]:
        """Best is a column that names users as the authors are named."""
        return (column.matching("did:") > 0.8) == by_did, column.says("handle|screen|user ?name")

    for column in (*draft.free(), *(each for each in draft.named("reply_to") if each.holds("digits"))):
        suited.setdefault(rows.role_of(column), []).append(column)
    for role, id_role in _FOR_IDS.items():
        is_of_use = any(each.rows and not each.holds("flag", "digits") for each in draft.named(role))
        for each in () if draft[id_role] or is_of_use else filter(suited.get, (role, id_role)):
            draft.give(each, max(suited[each], key=fit))
    for column in () if rows.mentioning or draft["mentions"] or draft["mention_ids"] else draft.free():
        if (
            column.says(MENTION)
            and not column.holds("digits", "flag", "decimal")
            and not column.says(QUOTE, REPOST, BIO, "loca|place")
        ):
            draft.pass_over(column, "mentions", "its values do not look like users")
    _find_repost(draft, rows.reposts)


def _find_repost(draft: Draft, reposts: Set[int]) -> None:
    """A column of flags or of kinds of post marks those whose text shows it too. A count marks none."""
    if (named := draft["repost"]) and named.matching(r"^\d") >= 0.8 and named.matching(r"^([2-9]|\d\d)"):
        draft.give("repost")
    for column in () if draft["repost"] or draft["repost_of"] else draft.free():
        if column.distinct < 10 and not column.says(QUOTE, REPLY, ELSEWHERE, r"has\b|can\b"):
            is_flag = column.ends_in("(rt|retweet|repost|reblog)$")
            values = ((row, str(column.values[row]).lower()) for row in column.rows)
            marked = {row for row, each in values if each in REPOST_KINDS or (is_flag and is_true(each))}
            if marked and len(reposts & marked) >= 0.9 * len(reposts):
                draft.give("repost", column)
                break


class _Rows:
    """Who wrote each row, and what its text shows of other users."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._texts, self._mentions = draft, draft.values("text"), mentions_in_texts(draft)
        self.reposts = {row for row, text in enumerate(self._texts) if links.REPOST.match(str(text))}
        self.mentioning = {row for row, each in enumerate(self._mentions) if each} - self.reposts
        names = zip(*map(draft.values, ("user", "user_id", "url")), strict=True)
        self._own = [{user for each in row for user in _users_in(each)} for row in names]
        self._everyone = {each for own in self._own for each in own if len(each) > 3 or not each.isdigit()}

    def role_of(self, column: Column) -> str:
        """A column names other users if they are in the text, or are authors too, or if its name says so."""
        if column.holds("flag", "time", "decimal", "link", "point") or column.says(BIO, ELSEWHERE, r"by\b"):
            return ""
        users = {row: _users_in(column.values[row]) for row in spread(column.looked_at, 30)}
        pairs = [(row, each) for row, listed in users.items() for each in listed]
        are_ids = share(each.isdigit() for _, each in pairs) >= 0.8
        are_own = share(each in self._own[row] for row, each in pairs) > 0.8
        said = [role for words, role in _ROLES.items() if column.says(words)]
        if not pairs or are_own or len(said) > 1 or (are_ids and not self._draft["user_id"]):
            return ""
        is_list = any(len(each) > 1 for each in users.values())
        if are_ids:
            could_be = column.is_anonymous and column.holds_user_ids
            in_text = could_be and share(len(users[row]) <= len(self._mentions[row]) for row in users) >= 0.8
        else:
            in_text = share(each in self._mentions[row] for row, each in pairs) >= 0.6
        are_known = share(each in self._everyone - self._own[row] for row, each in pairs[:40]) >= 0.1
        is_prose = is_list and not are_ids and self._draft["text"] and not column.holds("list")
        if not (in_text or (are_known and not is_prose) or (said and _names_users(column, are_ids))):
            return ""
        role = said[0] if said else self._unsaid_role(column, is_list, in_text)
        if role == "mentions" and share(column.values[row] is None for row in self.mentioning) > 0.1:
            return ""  # it lacks some that the text has
        if role == "mentions" and not is_list and any(len(self._mentions[row]) > 1 for row in users):
            return ""
        if not role:
            why = "it is unclear whether the posts answer its users"
            self._draft.pass_over(column, "reply_to_id" if are_ids else "reply_to", why)
        return _FOR_IDS[role] if role and are_ids else role

    def _unsaid_role(self, column: Column, is_list: bool, in_text: bool) -> str:
        flags, rows = (
            self._draft.values("repost"),
            (row for row in column.rows if str(column.values[row]) != "0"),
        )
        if all(row in self.reposts or is_true(flags[row]) for row in rows):
            return "reposted_user"
        if is_list or not self._draft["text"]:
            return "mentions"
        leads = share(str(self._texts[row]).startswith("@") for row in column.rows)
        return "reply_to" if in_text or leads >= 0.6 else ""


def _users_in(value: object) -> list[str]:
    """The handles and ids in a cell."""
    found = []
    for entry in items(value[:300] if isinstance(value, str) else value)[:20]:
        if isinstance(entry, dict):
            keys = {letters(key): each for key, each in entry.items()}
            entry = keys.get("screenname") or keys.get("username") or keys.get("handle") or keys.get("did")
        text = str(author_in(entry) or entry or "")[:100]
        found.append(bare(handle_in(text) or text) if re.search(r"[^x'\d.]", text) else exact_id(text))
    return list(filter(None, found))


def _names_users(column: Column, are_ids: bool) -> bool:
    """Whether a column that is named for a reply or the like holds its user, and not something else of it."""
    if are_ids:
        return (
            column.says(AUTHOR)
            and column.ends_in(r"(user|author)?ids?\b|str")
            and column.matching(r"\d{4}") >= 0.8
        )
    is_for_users = column.ends_in(rf"{NAMES_USER}|to\b|target|{MENTION}") and not column.says("display")
    are_handles = column.holds_handles or column.holds("list") or column.matching(r"(^| )@\w") >= 0.8
    return column.holds("did", "post link") or (is_for_users and are_handles)


def _drop_if_empty(draft: Draft, rows: Set[int], *roles: str) -> None:
    """Leave it to the text, if the columns are empty in nearly all the rows whose text shows something."""
    filled = {row for each in draft.named(*roles) for row in each.rows}
    if share(row not in filled for row in rows) > 0.8 and not draft.is_fixed(*roles):
        for role in filter(draft.named, roles):
            draft.give(role)
            draft.found[role] = []
