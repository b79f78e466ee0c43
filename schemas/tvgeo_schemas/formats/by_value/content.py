"""Finds the columns that hold each post's text, time and id, and what its author says about themselves."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from tvgeo_schemas.events import DAY_MS
from tvgeo_schemas.formats.by_name.cells import exact_id
from tvgeo_schemas.formats.by_name.links import own_site
from tvgeo_schemas.formats.by_value.column import AUTHOR, BIO, EPOCH, MARKS, Column, share, spread, time_in
from tvgeo_schemas.formats.by_value.draft import Draft
from tvgeo_schemas.formats.times import comes_day_first, tweet_time_ms

_LEADS = r"""^(b["'])?(RT )?@\w|t\.co/\w+$|^<p>"""
"""How posts start or end, and bios seldom do."""
_TEXT = r"te[xk][st]|tweet|toot|content|body|message|caption|post\b|status|sentence|comment|snippet"
_TIME = r"time(?! ?zone)|dat[eu]|creat|posted|publi|indexed|epoch|utc|ts\b"
_WRITTEN, _HANDLED = (
    "creat|posted|publi|sent",
    "collect|scrap|crawl|fetch|retriev|harvest|extract|updat|edit|judg",
)
_PROFILE = rf"{AUTHOR}|profile|join|regist|member|birth"
_TWEET_ID = re.compile(r"(?<!\d)(\d{18,19}|\d[.,]\d{4,17}[Ee]\+1[78])(?!\d)")
_MINUTE_MS = 60_000
_LANGUAGES = r"^(en|es|pt|ja|ar|fr|de|it|nl|tr|ru|ko|th|in|id|tl|hi|pl|sv|zh|und|qme|zxx)(-\w+)?$"


def find_text(draft: Draft, authors: Sequence[object] | None) -> None:
    """A post's text is in every row and, once the authors are known, differs from one post to their next."""
    named = draft.named("text")

    def score(column: Column) -> float:
        is_named = column in named
        if is_named and column.holds("digits", "flag", "time", "link", "post link"):
            return 0 if len(column.rows) >= 5 or column.words.endswith("s") else 2
        if not (
            is_named or (column.holds("prose", least=0.5) and column.filled >= 0.5 and not column.is_foreign)
        ):
            return 0
        length = median(len(str(each).encode()) for each in column.some)
        points = 1.5 * min(5 * column.matching(MARKS), 1) + 2 * min(4 * column.matching(_LEADS), 1)
        points += 1.5 * min(length / 50, 1) + column.variety + 4 * (column.filled - 1) + length / 1e6
        if is_named:
            return max(points + 4 - named.index(column) / 1000, 2)
        is_steady = authors and (varying := column.varying(authors)) is not None and varying < 0.3
        is_other = column.says(rf"{_PROFILE}|bio\b|biogra|location|source|name|address")
        return points + 1.5 * column.says(_TEXT) - 3 * bool(is_steady) - 4 * is_other

    best = [each for _, each in draft.ranked("text", score, 2)[:1]]

    def will_do(column: Column) -> bool:
        return column.filled < 0.5 or (
            score(column) > 2 and 2 * column.matching("@") >= best[0].matching("@")
        )

    draft.give("text", *best, after=will_do)


def find_time(draft: Draft, authors: Sequence[object]) -> None:
    """A post's time is the one in its id, and differs between an author's posts, unlike an account's."""
    named, stamps = draft.named("time"), _stamps_ms(draft)
    timed = {each: times for each in draft.free("time") if (times := _times_in(each, each in named))}
    gaps = {
        column: [abs(when - stamp) for row, when in times.items() if (stamp := stamps[row])]
        for column, times in timed.items()
    }
    agreeing = {each for each in timed if share(gap < 2 * DAY_MS for gap in gaps[each]) >= 0.8}
    scattered = {each for each in timed.keys() - agreeing if _are_scattered(each, timed[each], authors)}
    plausible = [each for each in timed if each not in scattered and not each.says(_PROFILE, _HANDLED)]
    plausible = [each for each in plausible if not each.is_foreign]

    def score(column: Column) -> float:
        is_doubted = plausible or gaps.get(column) or column.varying(authors) == 0 or draft.has("follower")
        if column not in timed or (column in scattered and is_doubted):
            return 0
        is_named, times = column in named, timed[column].values()
        points = 2 + 5 * is_named + column.says(_TIME) + column.variety + column.filled
        points += 0.5 * (column.matching(":") > 0) + 1.5 * (not is_named and column.says(_WRITTEN))
        points += 8 * (column in agreeing) + share(gap < 60_000 for gap in gaps[column])
        points += 2 * (column.varying(authors) or 0) - 2 * (
            column.varying(authors) == 0 and column.distinct > 5
        )
        points -= 6 * (not is_named and (column.is_foreign or column.says(_PROFILE, _HANDLED)))
        points -= 7 * any(_are_of_collection([*times], [*timed[each].values()]) for each in plausible)
        return points + median(times) / 1e14  # accounts are older than posts

    best = [each for _, each in draft.ranked("time", score, 3)[:1]]
    for column in best:
        is_unsure = not (column in named or column in agreeing or column.says(_TIME)) and column.holds_serials
        if column in scattered or is_unsure:
            doubt = "a spreadsheet's count of days" if is_unsure else "the posts' time, and not the accounts'"
            draft.remarks["time"] = f"{column.name[:60]!r} is taken for {doubt}; if not, give --column time="

    def will_do(column: Column) -> bool:
        """The time of collection is the same for many rows. So is a date, whose clock may be apart."""
        is_coarse = 2 * column.distinct < best[0].distinct and column.matching(":") > 0
        return not column.rows or (score(column) > score(best[0]) - 3 and not is_coarse)

    clocks = [each for each in draft.free("time") if each.holds("clock") and not each.says(_PROFILE, "durat")]
    # The time is part of a row's digest, so only a table with ids gains a clock that names would not give it.
    gains_clock = clocks and clocks[0] not in named and (draft["id"] or draft["url"])
    if best and best[0] in named and not (gains_clock and not best[0].matching(":")):
        draft.give("time", *best, after=will_do)
    elif best:
        draft.give("time", *best, *clocks[: not best[0].matching(":")])
    elif len(parts := _parts_of_date(draft)) >= 3:
        draft.give("time", *parts)
    elif not draft.is_fixed("time"):
        draft.give("time")
        for column in (each for each in draft.free() if not each.says(_PROFILE)):
            if column in timed or column.holds("time"):
                draft.pass_over(column, "time", "its times do not seem to be those of the posts")
            elif column.says(_TIME):
                found = f"{column.name[:60]!r} holds no times of posts that can be read"
                advice = f"but {column.some[0]!r:.40}; write them like 2024-05-17T09:30:00Z"
                draft.remarks.setdefault("time", f"{found}, {advice}")


def _times_in(column: Column, is_named: bool) -> dict[int, int]:
    """The time in some rows, if the column holds times. Mere numbers need a name or a likely range."""
    are_counts = (
        column.matching(EPOCH) >= 0.9 if column.says(_TIME) else column.is_anonymous and column.holds_epochs
    )
    is_likely = column.filled >= 0.5 and (
        are_counts or column.holds_serials or column.holds("time", least=0.6)
    )
    if not (is_named or is_likely) or column.holds("clock"):
        return {}
    times = {row: when for row in column.looked_at if (when := time_in(column.values[row])) is not None}
    return times if 2 * len(times) >= len(column.looked_at) else {}


def are_of_accounts(column: Column, authors: Sequence[object]) -> bool:
    """Whether a column holds the times at which accounts were opened."""
    return _are_scattered(column, _times_in(column, is_named=False), authors)


def _are_scattered(column: Column, times: Mapping[int, int], authors: Sequence[object]) -> bool:
    """Whether times are like those at which accounts were opened: over many years, in no order, one each."""
    steps = [abs(later - earlier) for earlier, later in pairwise(times.values()) if later != earlier]
    return len(steps) >= 4 and median(steps) > 365 * DAY_MS and not column.varying(authors)


def _are_of_collection(times: Sequence[int], others: Sequence[int]) -> bool:
    """Whether times all fall in a short while after some others have ended."""
    is_short = 10 * (max(times) - min(times)) < max(others) - min(others)
    return len(others) >= 5 and is_short and min(times) >= max(others)


def _parts_of_date(draft: Draft) -> list[Column]:
    """The columns of the year, the month, the day and so on, as far as there is one for each."""
    free = [each for each in draft.free() if each.holds("digits") and not each.says(_PROFILE, "week")]
    parts: list[Column] = []
    for count, unit in enumerate(("year", "month", "day", "hour", "min")):
        parts += [each for each in free if each.ends_in(unit) and len(parts) == count][:1]
    return parts


def _stamps_ms(draft: Draft) -> list[int | None]:
    """The time that is part of each tweet's id. One that a spreadsheet has rounded still has the hour."""
    return list(map(_stamp_ms, draft.values("id" if draft["id"] else "url")))


def _stamp_ms(value: object) -> int | None:
    found = _TWEET_ID.search(str(value))
    return found and tweet_time_ms(int(float(found[0].replace(",", "."))))


def are_local_times(draft: Draft, columns: Sequence[Column], day_first: bool) -> bool:
    """Whether the times in these columns differ from those in the tweets' ids as a time zone's would.

    That is by whole quarters of an hour, give or take the minute that a spreadsheet rounds to.
    """
    stamps, clock = _stamps_ms(draft), next((each for each in columns if each.holds("clock")), None)
    gaps = []
    for row in columns[0].looked_at if columns and draft["id"] else ():
        value = columns[0].values[row]
        whole = f"{value} {clock.values[row]}" if clock and ":" not in str(value) else value
        gaps.append(abs((time_in(whole, day_first) or 0) - (stamps[row] or DAY_MS)) + _MINUTE_MS)
    zones = [gap for gap in gaps if gap < DAY_MS and gap % (15 * _MINUTE_MS) <= 2 * _MINUTE_MS]
    return len(zones) >= 0.9 * len(gaps) and max(zones, default=0) > 15 * _MINUTE_MS


def orders_of_dates(draft: Draft) -> set[bool]:
    """Whether dates such as 01/02/2024 have the day first, as far as other dates or the tweets' ids show."""
    values = draft.values("time")
    if shown := {order for each in values if (order := comes_day_first(each)) is not None}:
        return shown
    stamped = spread(
        [(value, stamp) for value, stamp in zip(values, _stamps_ms(draft), strict=True) if stamp], 30
    )
    return {
        order
        for order in (True, False)
        if share(abs((time_in(value, order) or 0) - stamp) < 2 * DAY_MS for value, stamp in stamped) >= 0.9
    }


def _are_ids_of_posts(draft: Draft, column: Column) -> bool:
    """Whether the times in some ids are those of their rows, and within a month, as accounts' are not."""
    stamps = {row: stamp for row in column.looked_at if (stamp := _stamp_ms(column.values[row]))}
    if len(set(stamps.values())) < 5 or max(stamps.values()) - min(stamps.values()) > 31 * DAY_MS:
        return False
    timed = (_times_in(each, is_named=False) for each in draft.free("time"))
    return any(
        share(abs(times.get(row, 0) - stamp) < DAY_MS for row, stamp in stamps.items()) >= 0.8
        for times in timed
    )


def find_misnamed_id(draft: Draft) -> None:
    """Collectors sometimes save each tweet's own id as `user_id`. Only handles can then name the authors."""
    ids, handles = draft["user_id"], draft["user"]
    is_open = handles and handles.holds_handles and not (draft["id"] or draft.is_fixed("user_id", "id"))
    if ids and is_open and ids.variety > 0.9 and _are_ids_of_posts(draft, ids):
        draft.keep({"user_id": [], "id": [ids.name]})


def find_id(draft: Draft, authors: Sequence[object]) -> None:
    """Rows with one id are one post, so a column whose values repeat with other texts is never the id."""
    named, text, link = draft.named("id"), draft["text"], draft["url"]

    def repeats(column: Column) -> bool:
        other = text or draft["time"]
        is_global = column.matching(r"^\d{15}") >= 0.9  # a shorter number may count each author's own posts
        posts = column.values if is_global else list(zip(authors, column.values, strict=True))
        is_shared = other and (other.varying(posts) or 0) > 0.5 and len(column.rows) - column.distinct > 1
        return bool(is_shared and column.variety < 0.9 and column.matching(r"E\+|000$") < 0.5)

    def score(column: Column) -> float:
        is_likely = column.is_anonymous or (
            column.ends_in(r"id\b|str") and not column.says(_PROFILE, "place")
        )
        if column.filled < 0.95 or column.is_foreign or not is_likely or repeats(column):
            return 0
        ids = [
            int(each) for each in map(exact_id, column.some) if each and re.fullmatch(r"[0-9]{15,20}", each)
        ]
        return column.variety + median(ids) / 1e25 if len(ids) >= 0.9 * len(column.some) else 0

    sound = [each for each in named if each.rows and not repeats(each) and not each.matching("^@")]
    ranked = [each for _, each in draft.ranked("id", score, 0.5)]
    are_numbers_of_rows = sound and sound[0].matching(r"^\d{1,6}$") == 1  # which recur in other files
    are_of_users = sound and ranked and sound[0].holds_user_ids and not _are_ids_of_posts(draft, sound[0])
    if are_of_users and _are_ids_of_posts(draft, ranked[0]):
        draft.give("id", ranked[0])
    elif sound and not (are_numbers_of_rows and (link or ranked)):
        draft.give("id", sound[0], after=lambda each: not each.rows)
    elif link:
        draft.give("id", *[link][: link.matching("^at://") >= 0.8])
    else:
        draft.give("id", *ranked[:1])


def find_self_description(draft: Draft, authors: Sequence[object], holds_users: bool) -> None:
    """A bio and a web site stay the same for one author. A bare `description` could be of anything."""
    has_accounts, texts = holds_users or draft.has("follower") or bool(draft["profile"]), draft.values("text")

    def is_own(column: Column, words: str) -> float:
        varying = column.varying(authors)
        if column.is_foreign or (varying or 0) > 0.3 or column.says("banner|background|img|pic|ent.* descr"):
            return 0
        is_theirs = column.says(AUTHOR, "profile|bio|web ?site") or varying is not None or has_accounts
        is_personal = varying is not None and column.distinct >= 0.8 * len(
            {str(authors[at]) for at in column.rows}
        )
        return (column.says(words) and is_theirs) or is_personal / 2

    def bio(column: Column) -> float:
        is_long = column.says(BIO) or (
            median(len(str(each).encode()) for each in column.some) >= 28
            and column.matching(r"^<a |^[!-~]+$") < 0.5  # a link, a digest or a token
        )
        # If nobody posts twice, it is a second text beside a profile, which some leave blank.
        is_left = (
            column.is_anonymous and draft["profile"] and 0.5 < column.filled < 0.98 and column.variety > 0.9
        )
        is_left = is_left and column.varying(authors) is None and column.matching(_LEADS) < 0.1
        is_text = share(column.values[row] == texts[row] for row in column.looked_at) > 0.5
        points = (is_own(column, BIO) or bool(is_left) / 2) * (1 + column.says(AUTHOR, "profile|bio") / 4)
        return points * is_long * (column.holds("prose", "handle", least=0.7) and not is_text)

    def link(column: Column) -> float:
        sites = set(filter(None, map(own_site, column.some)))
        hosts = {each.partition("//")[2].partition("/")[0] for each in sites}
        is_site = share(map(own_site, column.some)) >= 0.8 and 3 * len(hosts) > len(sites)
        is_picture = column.matching(r"(?i)\.(jpe?g|png|gif|webp)\b") > 0.2
        is_theirs = is_own(column, rf"({AUTHOR}|profile).* (url|link)|web") or (
            holds_users and not column.says(BIO)
        )
        return is_site and not is_picture and is_theirs

    for role, score in ("bio", bio), ("link", link):
        if not (column := draft[role]) or (role == "link" and not any(map(own_site, column.some))):
            for _, column in draft.ranked(role, score, 0.5)[:1]:
                draft.give(role, column)
    for column in () if draft["language"] else draft.free():
        says_so = column.says("lang") and not (column.is_foreign or column.says(AUTHOR))
        if (says_so or column.is_anonymous) and column.matching(_LANGUAGES) >= 0.7:
            draft.give("language", column)
            break
