"""Finds the columns that say who wrote each post: its link, and its author's handle and id."""

from collections.abc import Sequence

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.links import LONG_MENTION, author_in, handle_in, mentioned_in
from tvgeo_schemas.formats.by_name.roles import letters
from tvgeo_schemas.formats.by_value.column import AUTHOR, MARKS, Column, share
from tvgeo_schemas.formats.by_value.draft import Draft, flag

_VAGUE_NAMES = {"username": 3.6, "user": 3, "author": 3, "account": 3, "authorname": 2, "name": 2}
NAMES_USER = rf"{AUTHOR}|name|nick|login|by\b|posted"
_PERSON = r"(user|usu[aá]rio|auth?or|auteur)$"
_DISPLAY_NAME, _LEAST_SCORE, _TIE = 2.4, 2, 0.5


class DoubtError(InputError):
    """Two columns are about as likely to be the author."""


def bare(handle: object) -> str:
    """A handle without its server, which texts leave out."""
    return str(handle).lower().lstrip("@").partition("@")[0]


def mentions_in_texts(draft: Draft) -> list[set[str]]:
    """The handles in each row's text."""
    texts = (str(each)[:2000] for each in draft.values("text"))
    return [set(map(bare, mentioned_in(each) or LONG_MENTION.findall(each))) for each in texts]


def find_link(draft: Draft) -> None:
    """A post's own link is in every row. Links that posts share or answer are not, or repeat."""

    def score(column: Column) -> float:
        are_links = column.holds("post link", least=0.5) and column.holds("post link", "handle")
        is_own = column.filled >= 0.8 and not column.is_foreign and are_links
        return is_own * (1 + column.variety + column.filled + (column in draft.named("url")) / 100)

    links = [each for _, each in draft.ranked("url", score, 1)]
    links = links or [each for each in draft.named("id") if score(each) and not draft.is_fixed("url")]
    if links or any(each.kinds["post link"] for each in draft.named("url")):
        draft.give("url", *links[:1], after=lambda each: not each.kinds["post link"])
    else:
        draft.disregard("url")


def find_author(draft: Draft) -> None:
    """Choose the column of handles, and that of ids. Raises DoubtError if two are about as likely."""
    linked = list(map(author_in, draft.values("url")))
    mentions, named = mentions_in_texts(draft), draft.named("user")
    everyone = set().union(*mentions)
    links_handles = share(each and not each.startswith("did:") for each in linked) >= 0.8

    def score(column: Column) -> float:
        is_named = column in named
        if not (column.holds_handles and (is_named or column.filled >= 0.8)):
            holds_names = is_named and not column.holds("digits", "did", "link")
            return holds_names * (_DISPLAY_NAME - 0.1 * (column.filled < 0.5))
        own = {row: bare(handle_in(column.values[row])) for row in column.rows}
        if is_named:
            points = _VAGUE_NAMES.get(letters(column.name), 5 - named.index(column) / 1000)
        else:
            points = 2.5 * (column.says(AUTHOR) and column.ends_in(f"{NAMES_USER}|id|url|link"))
            points += 0.5 * column.ends_in("name") - 2 * column.says("display|full|real|first|last")
            points -= 4 * column.is_foreign + 4 * (share(own[row] in mentions[row] for row in own) > 0.6)
            points -= 3 * (column.says("orig") and any(each.holds_handles for each in named))
            points -= 9 * bool((ids := draft["user_id"]) and (ids.varying(column.values) or 0) > 0.5)
            points += 2 * _are_made_up(column) + any(_resembles(column, each) for each in named)
        mentioned = len(everyone & {*own.values()})
        points += 2 * (column.matching("^@") >= 0.8) + 2 * (mentioned > len(own) / 200) + (mentioned >= 10)
        return points + 5 * (share(own[row] == bare(linked[row]) for row in own) >= 0.8)

    ranked = draft.ranked("user", score, _LEAST_SCORE)
    best = ranked[0][1] if ranked else None
    if best and links_handles and (ranked[0][0] < 3 or _lacks_servers(draft, best, linked)):
        best = None
    for points, other in ranked[1:2] if best else ():
        is_known = {best, other} <= {each for each in named if letters(each.name) not in _VAGUE_NAMES}
        if ranked[0][0] - points < _TIE and other.holds_handles and not is_known:
            _refuse_if_unlike(ranked[0][1], other, "user")
    if best and best not in named and ranked[0][0] <= 2.5 and not best.says(AUTHOR):
        doubt = f"{best.name[:60]!r} is taken for the author on little evidence"
        draft.remarks["user"] = f"{doubt}; if that is wrong, give --column user=NAME"
    are_ids = [each for each in named if each.holds("digits", "did")]
    if best or not are_ids:
        draft.give("user", *filter(None, [best]), after=lambda each: not each.rows)
    if (best or not are_ids) and not draft["user_id"] and not draft.is_fixed("user_id"):
        _find_author_id(draft, linked, are_ids)
    if (text := draft["text"]) and text.matching(MARKS) and not any(authors(draft)):
        _find_display_names(draft, text)


def _find_display_names(draft: Draft, text: Column) -> None:
    """The last resort: names under a word for a person, or that recur with other posts and the same bio."""
    free = [each for each in draft.free() if each.holds("prose", "handle") and not each.is_foreign]
    varied = [each for each in free if each.variety >= 0.5][:20]
    for column in (each for each in free if each.filled > 0.98 and not each.matching("(?s).{51}")):
        recurs = column in varied and (text.varying(column.values) or 0) > 0.5
        others = (each for each in varied if recurs and each is not column and each.matching("(?s).{51}"))
        if column.ends_in(_PERSON) or any(each.varying(column.values) == 0 for each in others):
            draft.give("user", column)
            break


def _resembles(handles: Column, names: Column) -> bool:
    """Whether handles often have the start of the display names beside them."""
    starts = {row: letters(str(names.values[row]))[:3] for row in names.looked_at}
    alike = share(start and start in bare(handles.values[row]) for row, start in starts.items())
    return alike >= 0.3 and not names.holds_handles


def _are_made_up(column: Column) -> bool:
    """Whether values look as people's choices of handles do, and not as words, codes or digests."""
    lengths, starts = ({each(str(value)) for value in column.some} for each in (len, lambda text: text[:2]))
    are_many = column.distinct >= 20 or column.variety >= 0.3
    return are_many and min(len(lengths), len(starts)) >= 4 and column.matching(r"[\d_.]|[a-z][A-Z]") >= 0.15


def _lacks_servers(draft: Draft, handles: Column, linked: Sequence[str | None]) -> bool:
    """On Mastodon the links have every user's server, which a column leaves out for some or all."""
    has_markup = bool((text := draft["text"]) and text.matching("href="))
    return share("@" in (each or "") for each in linked) >= 0.8 and (
        has_markup or 0 < handles.matching(".@") < 1
    )


def _refuse_if_unlike(first: Column, second: Column, role: str) -> None:
    rows = (row for row in first.rows if second.values[row] is not None)
    are_display_names = not (first.holds_handles or first.holds("did", "digits"))
    if (
        not are_display_names
        and share(bare(first.values[row]) != bare(second.values[row]) for row in rows) > 0.2
    ):
        raise DoubtError(
            f"the author could be {first.name[:60]!r} or {second.name[:60]!r}; "
            f"give {flag(role, first.name[:60])} or {flag(role, second.name[:60])}"
        )


def _find_author_id(draft: Draft, linked: Sequence[str | None], named: Sequence[Column]) -> None:
    """Ids go one to one with handles. Beside handles of a known name, mere digits are not needed."""
    handles, link = draft["user"], draft["url"]
    is_needed = not (handles and handles.holds_handles and handles in draft.named("user"))
    has_post_ids = any(
        each.holds("digits") and not each.holds_user_ids and each.matching(r"\d{15}")
        for each in draft.free("id")
    )

    def score(column: Column) -> float:
        if column.filled < 0.95 or column.is_foreign or (handles and not column.pairs_with(handles)):
            return 0
        says_so = column.says(AUTHOR) and column.ends_in(r"(user|author)?id\b|did|str|pk")
        says_so = says_so or (column.ends_in(_PERSON) and column.matching(r"\d{6}") >= 0.9)
        if column.holds("did"):
            return 2 + says_so + 2 * (share(column.values[row] == linked[row] for row in column.rows) >= 0.8)
        if not (is_needed and column.holds("digits")):
            return 0
        repeats = (text := draft["text"]) and (text.varying(column.values) or 0) > 0.5
        return 3 * says_so + 2 * bool(
            column.is_anonymous and column.holds_user_ids and (repeats or has_post_ids)
        )

    ranked = draft.ranked("user_id", score, 2)
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0] and not handles:
        _refuse_if_unlike(ranked[0][1], ranked[1][1], "user_id")
    if found := [*named, *(each for _, each in ranked)]:
        draft.give("user_id", found[0])
        for column in draft.free() if found[0].is_anonymous and not handles else ():
            if column.holds_handles and column.filled > 0.95 and column.distinct > found[0].distinct:
                draft.pass_over(column, "user", f"{found[0].name[:60]!r} is taken for the authors' ids")
    elif link and link.matching("^at://") >= 0.8:
        draft.give("user_id", link)


def authors(draft: Draft) -> Sequence[object]:
    """What tells each row's author from the others."""
    column = draft["user_id"] or draft["user"]
    return (
        column.values if column and column is not draft["url"] else list(map(author_in, draft.values("url")))
    )
