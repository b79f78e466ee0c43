"""`decide`, which takes a sample of a table through the steps that give its columns their roles."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain, islice
from typing import NamedTuple

from msgspec import Struct

from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats import mastodon
from tvgeo_schemas.formats.by_name.cells import cleaned, is_rounded, is_true
from tvgeo_schemas.formats.by_name.literals import nested
from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.roles import ROLE_OF, Hints, letters
from tvgeo_schemas.formats.by_value import author, content, others, places, points
from tvgeo_schemas.formats.by_value.column import BIO, MARKS, Column, share
from tvgeo_schemas.formats.by_value.draft import Draft, Geography, Sample
from tvgeo_schemas.formats.times import has_unknown_zone

MOST_EXAMINED = 200
_DEEPEST, _MOST_COLUMNS, _NAMES_SHOWN = 8, 500, 12
_OURS = re.compile(r"geotag($|[_.])|named_places|Unnamed: ")
_LONG_ID = re.compile(r"(?<![0-9.])[0-9]{15}([0-9]{1,5})(?![0-9])")
_UNLIKELY_ZEROS = 3
"""So many digits after the fifteenth, in a whole column, are seldom all zero by chance."""
_LISTS = frozenset(
    {"mentions", "mention_ids", "reply_to", "language", "versions", "fields", "labels", "author_labels"}
)


class Identity(Struct, omit_defaults=True):
    """The part of a plan that the ids of a table's posts and users depend on."""

    roles: dict[str, list[str]]
    kinds: dict[str, str] = {}
    """What those of the columns hold whose names, such as `c1`, any other table may have too."""
    day_first: bool | None = None


class Decision(NamedTuple):
    """How to read a table, and what to tell the user about it."""

    plan: ColumnPlan
    holds_users: bool
    """Its rows are no posts, but the profiles of users."""
    remarks: list[str]
    examples: dict[str, str]
    """A value of each column."""
    identity: Identity


def sample_of(records: Iterable[Mapping[str, object]]) -> Sample:
    """The values at each path of some records, however deep, and even if an object is written as text."""
    rows: list[dict[str, object]] = []

    def gather(holder: Mapping[str, object], stem: str, depth: int) -> None:
        for key, given in holder.items():
            if isinstance(value := nested(cleaned(given)), dict):
                gather(value if depth < _DEEPEST else {}, f"{stem}{key}.", depth + 1)
            else:
                rows[-1][stem + key] = value

    for record in records:
        rows.append({})
        gather(record, "", 0)
    paths = sorted(dict.fromkeys(path for row in rows for path in row), key=lambda path: path.count("."))
    return {path: [row.get(path) for row in rows] for path in paths[:_MOST_COLUMNS]}


def decide(sample: Sample, chosen: Hints, geography: Geography | None, before: Identity | None) -> Decision:
    """Plan a table. What the user has `chosen` stands, and then what was decided `before` for its header.

    Raises InputError if the table holds neither posts nor users, or if its author is in doubt.
    """
    sample = {name: values for name, values in sample.items() if not _OURS.match(name)}
    if before and before.kinds != _kinds(Column(name, sample.get(name, ())) for name in before.kinds):
        before = None
    kept = {
        role: names
        for role, names in (before.roles if before else {}).items()
        if {*chosen.columns.values()}.isdisjoint(names)
        and (role != "user" or "user_id" not in chosen.columns)
    }
    examined, remarks = narrowed(sample, {*chosen.columns.values(), *chain(*kept.values())})
    draft = Draft(sample := {name: sample[name] for name in examined}, Hints(chosen.columns))
    draft.keep({role: names for role, names in kept.items() if all(name in sample for name in names)})
    author.find_link(draft)
    content.find_text(draft, None)
    for column in draft.named("id") if not draft.is_fixed("id") else ():
        if column.matching("^@"):
            draft.give("id")
    author.find_author(draft)
    content.find_misnamed_id(draft)
    authors = author.authors(draft)
    content.find_text(draft, authors)
    if not (holds_users := _holds_users(draft, authors)):
        content.find_id(draft, authors)
        content.find_time(draft, authors)
        others.find_others(draft)
        _refuse_unless_posts(draft)
    places.find_profile(draft, authors, geography)
    content.find_self_description(draft, authors, holds_users)
    if not holds_users:
        points.find_points(draft, authors, geography)
    plan = ColumnPlan.of(sample, _hints(draft, chosen, before))
    remarks += draft.remarks.values()
    return Decision(plan, holds_users, remarks, _examples(draft, authors), _identity(draft, plan))


def narrowed(sample: Sample, wanted: Set[str]) -> tuple[list[str], list[str]]:
    """The columns that there is time for, and a remark if others hold more than flags and small counts."""
    unknown = [name for name in sample if name not in wanted and letters(name) not in ROLE_OF]
    if len(unknown) <= MOST_EXAMINED:
        return list(sample), []
    dull = {name for name in unknown if all(len(str(each)) <= 5 for each in sample[name])}
    unseen = dict.fromkeys(sorted(unknown, key=dull.__contains__)[MOST_EXAMINED:])
    missed = [name for name in unseen if name not in dull]
    remark = "{} columns, from {!r} on, were not examined; to use one, give --column ROLE=NAME"
    remarks = [remark.format(len(missed), first[:60]) for first in missed[:1]]
    return [name for name in sample if name not in unseen], remarks


def _examples(draft: Draft, authors: Sequence[object]) -> dict[str, str]:
    """A summary may end up in a log, so nothing is shown of an author who has withheld anything."""
    signs = (draft["bio"], *draft.named("visibility", "labels", "author_labels"))
    rows = {row for each in filter(None, signs) for row in each.rows if _withholds(str(each.values[row]))}
    rows.update(row for row, each in enumerate(draft.values("deleted")) if is_true(each))
    shy = {str(authors[row]) for row in rows}
    is_shown = [str(each) not in shy for each in authors]
    return {
        name: " ".join(str(column.values[row])[:100].split())
        for name, column in draft.columns.items()
        for row in islice(filter(is_shown.__getitem__, column.rows), 1)
    }


def _withholds(text: str) -> bool:
    return bool(text in mastodon.PRIVATE or mastodon.NO_BOT.search(text) or "!no-unauthenticated" in text)


def _identity(draft: Draft, plan: ColumnPlan) -> Identity:
    """That a table has no ids is kept too, since a later part could seem to have some."""
    lacking = {"user_id", "id"} if draft["user_id"] else {"user_id", "id", "user"}
    played = (
        role for role in ("user", "user_id", "id", "url", "time", "text") if draft[role] or role in lacking
    )
    roles = {role: list(plan.roles.get(role, ())) for role in played}
    columns = (draft.columns[name] for names in roles.values() for name in names if name in draft.columns)
    return Identity(roles, _kinds(columns), plan.hints.day_first)


def _kinds(columns: Iterable[Column]) -> dict[str, str]:
    return {
        each.name: max(each.kinds, key=each.kinds.__getitem__, default="")
        for each in columns
        if each.is_anonymous
    }


def _holds_users(draft: Draft, authors: Sequence[object]) -> bool:
    """A table of users has a row for each, with a bio or the like, and nothing of a post."""
    text = draft["text"]
    is_bio = text and text not in draft.named("text") and text.says(BIO) and text.matching("^(RT )?@") < 0.1
    has_post_ids = any(
        each.says("tweet|status|post") or (draft["user_id"] and each.matching(r"\d{15}"))
        for each in draft.named("id")
    )
    has_bios = draft.has(r"bio\b|biogra")  # which may mention others too
    of_posts = (
        "url",
        "reply_to",
        "reply_to_id",
        "repost",
        *(() if has_bios else ("mentions", "mention_ids")),
    )
    if (text and not is_bio) or has_post_ids or any(map(draft.__getitem__, of_posts)):
        return False
    if any(draft.is_chosen(role) for role in ("text", "time", "id")):
        return False
    joined = [content.are_of_accounts(each, authors) for each in draft.free("time") if each.holds("time")]
    is_sure = has_bios or draft.has("follower") or (is_bio and all(joined or [draft.has("verified")]))
    numbers = [each for each in draft.free("time", "id", "lat") if each.holds("time", "decimal", "digits")]
    are_labels = draft["user_id"] and all(each.matching(r"^-?\d$") == 1 for each in numbers)
    is_likely = draft["profile"] and (are_labels or not numbers)
    known = [str(each) for each in authors if each is not None]
    if not (is_sure or (is_likely and known)) or len(set(known)) < 0.7 * len(known):
        return False
    draft.give("text")
    keys = [each for each in draft.free() if each.holds_handles and each.variety > 0.9 and each.filled > 0.9]
    if not ((user := draft["user"]) and user.holds_handles) and keys:
        draft.give("user", keys[0])
    if not draft["user_id"] and (ids := draft["id"]):
        draft.give("user_id", ids)
    return bool(draft["user"] or draft["user_id"])


def _refuse_unless_posts(draft: Draft) -> None:
    """Much else has a name and a date, so a column that is only called `name` needs a post's text."""
    user, text = draft["user"], draft["text"]
    has_author: object = draft["user_id"] or draft["url"] or user or draft.named("user", "user_id")
    if (
        user
        and letters(user.name) == "name"
        and not (draft.is_fixed("user") or draft["user_id"] or draft["url"])
    ):
        has_author = text if text and (text in draft.named("text") or text.matching(MARKS)) else None
    about = ("text", "mentions", "mention_ids", "id", "time", "url")
    if has_author and (draft.named(*about) or any(map(draft.__getitem__, about))):
        return
    names = ", ".join(repr(name[:30]) for name in list(draft.columns)[:_NAMES_SHOWN])
    seems = "a table of something other than posts"
    if {"tweet_id", "retweeted_status_timestamp", "expanded_urls"} <= draft.columns.keys():
        seems = "one account's own archive from X, whose posts name no author"
    elif text and not has_author:
        seems = "a table of texts without their authors"
    elif has_author and draft.named("lat") and draft.named("lon"):
        seems = "a table of users and their positions, which --homes reads"
    elif sum(each.holds("handle", "digits") for each in draft.columns.values()) == len(draft.columns) <= 3:
        seems = "a table of ids or of edges, which `tvgeo locate --edges` reads"
    raise InputError(
        f"this seems to be {seems}: {names}{', …' * (len(draft.columns) > _NAMES_SHOWN)}; "
        "if it holds posts, name the columns with --column user=NAME --column text=NAME"
    )


def _hints(draft: Draft, chosen: Hints, before: Identity | None) -> Hints:
    """Add the forms of ids and dates. If user ids are lost, only handles can tie mentions to authors."""
    roles = draft.plan().roles
    playing = {
        role: [draft.columns[name] for name in names if name in draft.columns]
        for role, names in roles.items()
    }
    ids = (
        each for role in roles if role.endswith(("id", "ids", "user", "mentions")) for each in playing[role]
    )
    zeroed = list(dict.fromkeys(each.name for each in ids if _is_zeroed(each.values)))
    lost = [each.name in zeroed or any(map(is_rounded, each.values)) for each in playing.get("user_id", ())]
    if lost and all(lost) and "user" in roles and not draft.is_fixed("user_id"):
        draft.give("user_id")
        draft.remarks["user_id"] = "its user ids have lost digits, so every user's id is their handle"
    orders = content.orders_of_dates(draft)
    shown = orders.pop() if len(orders) == 1 else before.day_first if before else None
    wrapped = [each.name for role in roles if role not in _LISTS for each in playing[role] if each.is_wrapped]
    # Mentions show in `b''` too, and states hold digests of such texts as they stand.
    wrapped = [
        each for each in wrapped if each not in roles.get("text", ()) or not draft.columns[each].is_bytes
    ]
    day_first = shown if chosen.day_first is None else chosen.day_first
    times = playing.get("time", [])
    is_local = not draft.is_chosen("time") and content.are_local_times(draft, times, day_first is not False)
    is_zone_unknown = times and share(map(has_unknown_zone, times[0].some)) > 0.5
    if is_zone_unknown and not (is_local or draft.has("timezone")):
        found = f"the zone in {times[0].some[0]!r:.60} is not known, so times are read as UTC"
        draft.remarks.setdefault("time", f"{found}; write it as an offset, such as +07:00")
    return Hints(chosen.columns, zeroed, day_first, draft.found, wrapped, is_local)


def _is_zeroed(values: Iterable[object]) -> bool:
    ids = {match[0]: match[1] for value in values for match in _LONG_ID.finditer(str(value))}
    tails = "".join(ids.values())
    return len(tails) >= _UNLIKELY_ZEROS and not tails.strip("0")
