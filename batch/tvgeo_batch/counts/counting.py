"""`Counting` takes in tagged posts, and gives `Counts`: a table of cells, and what became of every post."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tvgeo_batch.counts import whereabouts
from tvgeo_batch.counts.areas import COARSER, NOT_LOCATED, OUTSIDE, AreasAtLevel, Numbers, Polygons
from tvgeo_batch.counts.labels import Label
from tvgeo_batch.counts.ledger import ROW, Ledger, Rows, keys_of
from tvgeo_batch.counts.periods import SHORTEST_MS, periods
from tvgeo_batch.counts.question import Per, Question
from tvgeo_batch.counts.reading import Documents, Reader, TaggedPosts, as_texts
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_files.posts.rows.texts import texts_of
from tvgeo_schemas.columns import UNDATED_MS
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.roles import letters

if TYPE_CHECKING:
    import shapely

MOST_CELLS = 5_000_000
FATES = ("counted", "suppressed", "undated", "outside", "coarser", "not located")
"""A post that is in several cells has the first of these that applies."""

_WHEREABOUTS = {"home": whereabouts.homes, "sent": whereabouts.sent, "named": whereabouts.named}
_SUMS = ("posts", "users", "stated_posts", "stated_users", "matching_posts", "matching_users", "other_users")
_MARKUP = r"</?(a|span|p|br)\b[^<>]*>"
_LATEST_MS = 253_300_000_000_000
"""In 9996, so that every period can end within Python's calendar."""


@dataclass(frozen=True)
class Counts:
    """A row for each area, group and period, in that order."""

    table: pa.Table
    areas: Numbers
    """The number of each row's area."""
    shape: Callable[[int], "shapely.Geometry | None"]
    summary: dict[str, int]
    """The posts that were read, how many were repeated or deleted, and how many had each of the `FATES`."""


class Counting:
    """Counts the posts of some documents. Use it in a `with` block, since it may keep a temporary file."""

    def __init__(self, question: Question, choices: Choices, note: Callable[[str], None]) -> None:
        self.question, self.reader = question, Reader(question, choices, note)
        own = question.areas
        self.areas = Polygons(own, question.area_id) if own else AreasAtLevel(question.by or "region")
        self.first_ms, self.last_ms = _LATEST_MS, UNDATED_MS
        self._ledger, self._read = Ledger(), 0
        self._groups: dict[str | None, int] = {} if question.group else {None: 0}
        self._has_text = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ledger.close()

    def read(self, documents: Documents) -> None:
        for tagged in self.reader.read(documents):
            self._read += len(tagged.users)
            self._ledger.add(self._rows_of(tagged))
            dated = tagged.times_ms[tagged.times_ms != UNDATED_MS]
            self.first_ms = int(dated.min(initial=self.first_ms))
            self.last_ms = min(int(dated.max(initial=self.last_ms)), _LATEST_MS)
        if not self._read:
            raise InputError("there is no post to count; give the output of `tvgeo tag` or `tvgeo ingest`")
        if self.question.match and not self._has_text:
            raise InputError("--match found no text to look in; name its column with --column text=NAME")
        if self.question.group and list(self._groups) == [None]:
            raise InputError(f"--group: no post has a value for {self.question.group!r}; is it spelled so?")

    def _rows_of(self, tagged: TaggedPosts) -> Rows:
        """One for each post and area, however often a post names that area."""
        where = _WHEREABOUTS[self.question.of](tagged)
        place, areas = self.areas.assign(where.column)
        is_located = pc.not_equal(where.column("country"), "").fill_null(False)
        areas = np.where(np.asarray(is_located)[place] | (areas >= 0), areas, NOT_LOCATED)
        post = where.post[place]
        if len(post) > len(tagged.users) or isinstance(self.areas, Polygons):
            kept = np.unique(post << 32 | areas - OUTSIDE, return_index=True)[1]
            post, place, areas = post[kept], place[kept], areas[kept]
        rows, users = np.zeros(len(post), ROW), keys_of(tagged.users)
        rows["user"], rows["post"] = users[post], keys_of(tagged.ids, users)[post]
        rows["time_ms"], rows["area"], rows["is_stated"] = (
            tagged.times_ms[post],
            areas,
            where.is_stated[place],
        )
        rows["is_first"] = np.diff(post, prepend=-1)
        if self.question.group:
            rows["group"] = self._group_numbers(tagged, self.question.group)[post]
        if self.question.match:
            rows["matches"] = self._matching(tagged)[post]
        return rows

    def _group_numbers(self, tagged: TaggedPosts, name: str) -> Numbers:
        names = tagged.names()
        name = name if name in names else {letters(each): each for each in names}.get(letters(name), name)
        values = tagged.column(name).dictionary_encode(null_encoding="encode")
        known = ((each or "").strip() or None for each in values.dictionary.to_pylist())
        numbers: Numbers = np.array([self._groups.setdefault(each, len(self._groups)) for each in known])
        return numbers[np.asarray(values.indices, np.int64)]

    def _matching(self, tagged: TaggedPosts) -> NDArray[np.bool_]:
        texts = texts_of(tagged.part)
        self._has_text |= any(texts)
        plain = pc.replace_substring_regex(as_texts(texts), _MARKUP, "")
        for escape, character in ("&#39;", "'"), ("&quot;", '"'), ("&amp;", "&"):
            plain = pc.replace_substring(plain, escape, character)
        found = (pc.match_substring(plain, each, ignore_case=True) for each in self.question.match)
        return np.asarray(reduce(pc.or_, found))

    def counts(self, per: Per | None) -> Counts:
        """The cells of all that has been read. It may be asked again, for other periods."""
        starts = self._periods(per)
        shape = len(self.areas.labels), len(self._groups), len(starts)
        starts_ms = np.array(list(starts))
        sums = {name: np.zeros(np.prod(shape), np.int64) for name in _SUMS}
        for share in self._ledger.shares():
            _add(sums, *self._in_cells(share, shape, starts_ms if per else None), bool(self.question.match))
        is_suppressed = self._are_few(sums["users"])
        fates = np.zeros(len(FATES), np.int64)
        for share in self._ledger.shares():
            fates += _fates(*self._in_cells(share, shape, starts_ms if per else None), is_suppressed)
        summary = {"read": self._read, "repeated or deleted": self._read - int(fates.sum())}
        cells = self._in_order(sums["posts"].reshape(shape))
        table = self._table(cells, np.unravel_index(cells, shape), list(starts.values()), sums)
        areas = cells // (shape[1] * shape[2])
        return Counts(table, areas, self.areas.shape, summary | dict(zip(FATES, fates.tolist(), strict=True)))

    def _periods(self, per: Per | None) -> dict[int, str] | dict[int, None]:
        if self.last_ms == UNDATED_MS and per:
            raise InputError("--per needs times, and no post has one; name them with --column time=NAME")
        count = (self.last_ms - self.first_ms) // SHORTEST_MS[per] + 1 if per else 1
        if max(len(self.areas.labels), 1) * len(self._groups) * count > MOST_CELLS:
            span = " to ".join(str(np.datetime64(each, "ms"))[:10] for each in (self.first_ms, self.last_ms))
            raise InputError(
                f"{len(self.areas.labels):,} areas, {len(self._groups):,} groups and {count:,} periods"
                f"{f', from {span},' * bool(per)} make over {MOST_CELLS:,} rows; ask for fewer"
            )
        if self.last_ms == UNDATED_MS:
            return {0: None}
        return periods(self.first_ms, self.last_ms, per, self.question.zone())

    def _in_cells(
        self, rows: Rows, shape: tuple[int, ...], starts_ms: Numbers | None
    ) -> tuple[Rows, Numbers]:
        """The rows that stand, and the cell of each. One that has none gets minus the index of its fate."""
        if deleted := self.reader.deleted:
            users, ids = map(as_texts, zip(*deleted, strict=True))
            rows = rows[~np.isin(rows["post"], keys_of(ids, keys_of(users)))]
        areas = rows["area"].astype(np.int64)
        if self.reader.hidden:
            areas[np.isin(rows["user"], keys_of(as_texts(self.reader.hidden)))] = NOT_LOCATED
        cells = (areas * shape[1] + rows["group"]) * shape[2]
        if starts_ms is not None:
            cells += starts_ms.searchsorted(rows["time_ms"], "right") - 1
            cells[rows["time_ms"] == UNDATED_MS] = -FATES.index("undated")
        for number, fate in (OUTSIDE, "outside"), (COARSER, "coarser"), (NOT_LOCATED, "not located"):
            cells[areas == number] = -FATES.index(fate)
        return rows, cells

    def _are_few(self, users: Numbers) -> NDArray[np.bool_]:
        return (users > 0) & (users < self.question.min_users)

    def _in_order(self, posts: Numbers) -> Numbers:
        """The cells to show: those of the areas that have a post, or of all the user's own."""
        labels, groups = self.areas.labels, [each or "" for each in self._groups]
        areas = list(range(len(labels)))
        if isinstance(self.areas, AreasAtLevel):
            areas = sorted(np.flatnonzero(posts.any(axis=(1, 2))).tolist(), key=lambda at: labels[at].area)
        cells = np.arange(posts.size).reshape(posts.shape)
        return cells[areas][:, sorted(range(len(groups)), key=groups.__getitem__)].ravel()

    def _table(
        self,
        cells: Numbers,
        indices: tuple[Numbers, ...],
        starts: list[str | None],
        sums: dict[str, Numbers],
    ) -> pa.Table:
        own = {name: each[cells] for name, each in sums.items()}
        labels, is_empty = self.areas.labels, self._are_few(own["users"])
        columns = {
            name: as_texts(each[at] for each in labels).take(indices[0])
            for at, name in enumerate(Label._fields[:3])
        }
        columns["period"] = as_texts(starts).take(indices[2])
        counts = {name: own[name] for name in ("posts", "users")}
        for name in "posts", "users":
            stated = own[f"stated_{name}"]
            counts |= {f"stated_{name}": stated, f"inferred_{name}": own[name] - stated}
        columns |= {name: pa.array(each, mask=is_empty) for name, each in counts.items()}
        columns["population"] = pa.array([each.population for each in labels], pa.int64()).take(indices[0])
        columns["users_per_100k"] = _ratio(columns["users"], columns["population"], 100_000)
        if self.question.match:
            # The posts that do not match are a cell too, since anyone can subtract.
            is_empty |= self._are_few(own["matching_users"]) | self._are_few(own["other_users"])
            columns |= {name: pa.array(own[name], mask=is_empty) for name in _SUMS if "matching" in name}
            columns["matching_share"] = _ratio(columns["matching_posts"], columns["posts"], 1)
        table = pa.table(columns)
        if group := self.question.group:
            values = as_texts(self._groups).take(indices[1])
            table = table.add_column(4, "group" if group in columns else group, values)
        return table


def _add(sums: dict[str, Numbers], rows: Rows, cells: Numbers, with_match: bool) -> None:
    """Add one share of the ledger. No other has any of its users, so distinct users add up."""
    users = pa.array(np.ascontiguousarray(rows["user"])).dictionary_encode().indices.to_numpy()
    pairs, has_cell = cells << 32 | users, cells >= 0
    kinds = {"": has_cell, "stated_": has_cell & rows["is_stated"]}
    if with_match:
        kinds |= {"matching_": has_cell & rows["matches"], "other_": has_cell & ~rows["matches"]}
    for prefix, chosen in kinds.items():
        ordered = np.sort(pairs[chosen])
        np.add.at(sums[f"{prefix}users"], ordered[np.diff(ordered, prepend=-1) != 0] >> 32, 1)
        if f"{prefix}posts" in sums:
            np.add.at(sums[f"{prefix}posts"], ordered >> 32, 1)


def _fates(rows: Rows, cells: Numbers, is_suppressed: NDArray[np.bool_]) -> Numbers:
    fates = -cells
    fates[cells >= 0] = is_suppressed[cells[cells >= 0]]
    if not rows["is_first"].all():
        fates = np.minimum.reduceat(fates, np.flatnonzero(rows["is_first"]))
    return np.bincount(fates, minlength=len(FATES))


def _ratio(part: pa.Array, whole: pa.Array, scale: int) -> pa.Array:
    """To four figures, and null where either is null, or the whole is 0."""
    ratios = pc.divide(pc.multiply(part, float(scale)), pc.if_else(pc.equal(whole, 0), None, whole))
    distinct = ratios.dictionary_encode()
    rounded = [float(f"{each:.4g}") for each in distinct.dictionary.to_pylist()]
    return pa.array(rounded, pa.float64()).take(distinct.indices)
