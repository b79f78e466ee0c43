"""Makes the columns of `Posts` from those of some rows. A row's meaning never depends on those beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from hashlib import blake2b
from operator import itemgetter

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_schemas import limits
from tvgeo_schemas.arrow import Ints, Mask, as_packed, either, holding, mask, matches, only, present
from tvgeo_schemas.columns import NO_POSTS, UNDATED_MS, Packed, Posts, Said
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DeletePost, HideUser, Post
from tvgeo_schemas.formats import mastodon
from tvgeo_schemas.formats.bluesky_labels import under_labels
from tvgeo_schemas.formats.by_name import moments
from tvgeo_schemas.formats.by_name.authors import Authors
from tvgeo_schemas.formats.by_name.cells import exact_id, is_true, items
from tvgeo_schemas.formats.by_name.links import STATUS_LINK, own_site
from tvgeo_schemas.formats.by_name.people import People
from tvgeo_schemas.formats.by_name.plan import ColumnPlan
from tvgeo_schemas.formats.by_name.records import RowPosts
from tvgeo_schemas.formats.by_name.roles import Hints
from tvgeo_schemas.formats.by_name.table import Cells, Column, Texts
from tvgeo_schemas.formats.by_name.targets import Targets, targets_of
from tvgeo_schemas.formats.record import Handles, Meaning, Remarked, Skipped, link_versions

DISPLAY_NAMES = (
    "some authors are known only by a display name, which mentions do not use and people may share; "
    "name a column of handles or ids with --column user=NAME or --column user_id=NAME"
)
ROUNDED_IDS = (
    "some ids were saved as numbers and have lost digits, so handles and the posts' content stand in"
)
_OFFSET_OR_CODE = re.compile(r"[+-]?[0-9:]+|[A-Z]{3,4}")
_PRIVATE = Skipped("private status")
_LONG_ID = InputError(f"an id is longer than the limit of {limits.ID_CHARACTERS} characters")
_pack = msgspec.msgpack.encode
_HEADS = pa.array([_pack(" " * size)[: -size or None] for size in range(4 * limits.BIO_CHARACTERS + 1)])
"""What MessagePack puts before a text of each size."""


def posts_in(cells: Cells, handles: Handles) -> RowPosts:
    """Read the rows. In a scan, only tell the context who their authors are."""
    authors = Authors(cells)
    is_private = mask(pc.is_in(cells.text("visibility"), pa.array(mastodon.PRIVATE)))
    if handles.is_scan:
        is_named = present(authors.handles) & ~authors.by_handle & _is_read(cells, is_private)
        names = pc.ascii_lower(authors.handles), authors.users
        handles.context.note_users(*(as_packed(each.filter(is_named)) for each in names))
        return RowPosts(NO_POSTS, dict(cells.failures))
    texts, times_ms = _unescaped(cells.text("text")).fill_null(""), moments.times_ms(cells)
    people = People(cells, authors, texts)
    targets = targets_of(cells, people.names, authors.by_handle, people.is_repost, handles.context)
    ids, users, targets = _qualified(cells, authors, _ids(cells, authors.users, times_ms, texts), targets)
    fixes, bios = moments.fixes(cells), _bios(cells)
    fixes[people.is_repost] = np.nan
    posts = Posts(
        ids=as_packed(ids),
        users=as_packed(users),
        said=_said(cells, bios.texts),
        whole=Packed(b"", np.zeros(cells.count, np.int32)),
        targets=as_packed(targets.users),
        sizes=targets.sizes.astype(np.uint16),
        times_ms=times_ms,
        fixes=fixes,
    )
    read = _with_the_unusual(cells, authors, posts, moments.places(cells, ~people.is_repost), bios)
    read.others |= cells.failures
    read.others |= dict.fromkeys(is_private.nonzero()[0].tolist(), _PRIVATE)
    read.columns = cells.used if len(cells.failures) < cells.count else set()
    read.warnings = _warnings(cells, authors, _is_read(cells, is_private))
    return read


def _is_read(cells: Cells, is_private: Mask) -> Mask:
    is_read = ~is_private
    is_read[list(cells.failures)] = False
    return is_read


def _unescaped(texts: pa.Array) -> pa.Array:
    """twarc and others escape line breaks."""
    return (
        pc.replace_substring(texts, "\\n", "\n")
        if matches(texts, r"\\n", holding(texts, b"\\")).any()
        else texts
    )


def _within(texts: pa.Array, most: int) -> Mask:
    return mask(pc.less_equal(pc.utf8_length(texts), most))


def _ids(cells: Cells, users: pa.Array, times_ms: Ints, texts: pa.Array) -> pa.Array:
    """The id, or the one in the post's link, or else a digest: the same row always counts once.

    States hold these digests, so what goes into them must never change.
    """
    ids = cells.first("url", _id_in_link, found=cells.id("id"), used_as="id")
    if not ids.null_count:
        return ids
    by_name = ColumnPlan.of(cells.columns, Hints(cells.hints.columns))  # which no sample can change
    roles = by_name.roles if cells.has("text") else cells.roles
    names = [name for role in ("mentions", "mention_ids", "lat", "lon") for name in roles.get(role, ())]
    rows = (is_missing := ~present(ids)).nonzero()[0]
    rests = zip(*(cells.columns[name].values(rows) for name in names), strict=True)
    filled = ([each for each in rest if each is not None] for rest in rests) if names else [[]] * len(rows)
    times = (None if each == UNDATED_MS else each for each in times_ms[rows].tolist())
    contents = zip(users.take(rows).to_pylist(), times, texts.take(rows).to_pylist(), filled, strict=True)
    digests = [f"row:{blake2b(repr(each).encode(), digest_size=12).hexdigest()}" for each in contents]
    return pc.replace_with_mask(ids, is_missing, pa.array(digests))


def _id_in_link(name: str, value: object) -> str | None:
    return link[2] if (link := STATUS_LINK.search(str(value))) else None


def _qualified(
    cells: Cells, authors: Authors, ids: pa.Array, targets: Targets
) -> tuple[pa.Array, pa.Array, Targets]:
    """The ids, authors and targets, with the network before each in a table of minimal records."""
    if not (cells.has("network") and (is_minimal := authors.are_under("user")).any()):
        return ids, authors.users, targets
    networks = cells.text("network")
    networks = only(is_minimal & matches(networks, r"^[\pL\pN_.-]{1,32}$"), networks)

    def qualified(rows: Ints, own: pa.Array, wanted: Mask | bool = True) -> pa.Array:
        longer = only(present(own) & wanted, pc.binary_join_element_wise(networks.take(rows), own, ":"))
        is_long = present(longer) & ~_within(longer, limits.ID_CHARACTERS)
        cells.refuse(np.isin(everyone, rows[is_long]), lambda _: _LONG_ID)
        return either(longer, own)

    everyone = np.arange(cells.count)
    rows, kinds = np.divmod(np.arange(targets.sizes.size).repeat(targets.sizes.ravel()), 3)
    users = qualified(rows, targets.users, kinds < 2)
    return qualified(everyone, ids), qualified(everyone, authors.users), targets._replace(users=users)


def _bios(cells: Cells) -> Column:
    def plain(bio: str) -> str:
        text = mastodon.plain_text(bio) if bio[:3] == "<p>" else bio.replace("\\n", "\n")
        return text[: limits.BIO_CHARACTERS]

    return Texts(cells.text("bio")).map(plain) if cells.has("bio") else cells.nothing


def _said(cells: Cells, bios: pa.Array) -> Packed:
    """What each row says of its author, packed as `Posts` has it."""
    profiles = _unescaped(cells.best("profile").texts)
    fields = cells.best("fields").map(mastodon.in_fields)
    links = either(cells.first("link", lambda _, value: own_site(value)), fields.map(itemgetter(1)).texts)
    languages = cells.best("language").map(_language).texts
    zones = cells.first("time_zone", _zone)
    said = (
        either(only(_within(profiles, limits.PROFILE_CHARACTERS), profiles), fields.map(itemgetter(0)).texts),
        only(_within(languages, limits.CLUE_CHARACTERS), languages),
        only(_within(zones, limits.CLUE_CHARACTERS), zones),
        bios,
        only(_within(links, limits.BIO_CHARACTERS), links),
    )
    pieces = [_pack(Said._fields)[:1]]
    for texts in (each.fill_null("").view(pa.binary()) for each in said):
        pieces += _HEADS.take(pc.binary_length(texts)), texts
    return as_packed(pc.binary_join_element_wise(*pieces, b""))


def _language(value: object) -> object:
    return value if type(value) is str and value.isalnum() else next(iter(items(value)), None)


def _zone(name: str, value: object) -> str | None:
    """twint's `timezone` is that of the computer which scraped."""
    return None if name == "timezone" or _OFFSET_OR_CODE.fullmatch(str(value)) else str(value)


def _with_the_unusual(cells: Cells, authors: Authors, posts: Posts, places: Column, bios: Column) -> RowPosts:
    """Add what few rows have, and so has no column in `Posts`: a place tag, other versions, or a notice."""
    versions = cells.best("versions").map(lambda each: list(filter(None, map(_usable_id, items(each)))))
    is_minimal = authors.are_under("user") if cells.has("deleted") else cells.nothing.is_given
    is_deleted = is_minimal & cells.best("deleted").where(is_true) if is_minimal.any() else is_minimal
    is_shy = bios.where(lambda bio: "#" in bio and mastodon.NO_BOT.search(bio))
    is_unusual = places.is_given | versions.where(lambda each: each[1:]) | is_deleted | is_shy
    is_unusual |= cells.is_given("author_labels")
    for labels in cells.of("labels"):
        is_unusual |= labels.where(lambda each: under_labels(Post("", "?"), str(each)).opted_out)
    if not len(rows := is_unusual.nonzero()[0]):
        return RowPosts(posts)
    unusual, others = list(posts.where(is_unusual)), dict[int, Meaning | InputError]()
    given = rows.tolist(), unusual, places.values(rows), versions.values(rows), _labels(cells, rows)
    for row, made, place, own_versions, labelled in zip(*given, strict=True):
        made.place = place
        if notices := link_versions(made, own_versions or ()):
            others[row] = Remarked(made, notices)
        for role, name, value in labelled:
            if (remarked := under_labels(made, value)).opted_out:
                others[row] = remarked
                cells.used.add((role, name))
                break
        if is_shy[row]:
            hidden = HideUser(made.user, "nobot", True, made.time_ms or limits.LATEST_TIME_MS)
            others[row] = Remarked(Post(made.id, made.user, made.time_ms), (hidden,), opted_out=made.user)
        if is_deleted[row]:
            others[row] = (DeletePost(made.id, made.user),)
    whole, sizes = Posts.of(unusual).whole, np.zeros(cells.count, np.int32)
    sizes[rows] = whole.sizes
    posts = replace(posts, whole=Packed(whole.data, sizes))
    is_stripped = any(isinstance(each, Remarked) and each.opted_out for each in others.values())
    return RowPosts.of(list(posts), others) if is_stripped else RowPosts(posts, others)


def _labels(cells: Cells, rows: Ints) -> Iterator[list[tuple[str, str, object]]]:
    """The role, name and value of each column of labels that a row has filled.

    One that is only called `labels` may be the post's. As text it can show an opt-out, but cannot end one.
    """
    columns = [("labels", name, cells.columns[name].map(str)) for name in cells.names("labels")]
    columns += [("author_labels", name, cells.columns[name]) for name in cells.names("author_labels")]
    values = [(role, name, column.values(rows)) for role, name, column in columns]
    for at in range(len(rows)):
        yield [(role, name, each[at]) for role, name, each in values if each[at] is not None]


def _usable_id(value: object) -> str | None:
    return exact_id(value) if len(str(value)) <= limits.ID_CHARACTERS else None


def _warnings(cells: Cells, authors: Authors, is_read: Mask) -> set[str]:
    warnings = {DISPLAY_NAMES} if (authors.by_display_name & is_read).any() else set()
    for role, name in cells.odd:
        what = "time" if role == "time" else "position"
        warnings.add(f"some cells of {name[:60]!r} hold no {what} that can be read, so their posts have none")
    if any((cells.is_given(role) & ~present(cells.id(role)) & is_read).any() for role in ("id", "user_id")):
        warnings.add(ROUNDED_IDS)
    return warnings
