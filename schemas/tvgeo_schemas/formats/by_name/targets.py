"""Turns the users that rows name into their posts' targets, with a join for those named by handle alone."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tvgeo_schemas import limits
from tvgeo_schemas.arrow import Ints, Mask, as_packed, as_texts, either, mask, only, present
from tvgeo_schemas.formats.by_name.table import Cells, Column
from tvgeo_schemas.formats.context import Context
from tvgeo_schemas.formats.fields import too_many_mentions

_NONE = pa.array([], pa.string())


class Kind(IntEnum):
    """How a row names a user. A post shares the first that it has of the middle three."""

    AUTHOR, REPOSTED, REFERENCED, QUOTED, MENTIONED = range(5)


class Names(NamedTuple):
    """Some users, each with the row that names them, and a handle, an id, both or neither."""

    kind: Kind
    rows: Ints
    handles: pa.Array
    users: pa.Array

    @classmethod
    def of(cls, kind: Kind, rows: Ints, handles: pa.Array, users: pa.Array | None = None) -> Self:
        return cls(kind, rows, handles, pa.nulls(len(rows), pa.string()) if users is None else users)

    @classmethod
    def listed(cls, kind: Kind, column: Column) -> Self:
        """From a column whose values are lists of handles and ids, in pairs."""
        lists, codes = column.coded
        if not any(lists):
            return cls(kind, codes[:0], _NONE, _NONE)
        counts = np.array([len(each or ()) for each in lists])
        rows = np.arange(len(codes)).repeat(sizes := counts[codes])
        at = np.arange(len(rows)) + (counts.cumsum()[codes] - sizes.cumsum())[rows]
        pairs = zip(*chain.from_iterable(filter(None, lists)), strict=True)
        return cls(kind, rows, *(pa.array(each, pa.string()).take(at) for each in pairs))


class Targets(NamedTuple):
    """Each row's mentions, shares and unknown handles in turn, and how many it has of those three."""

    users: pa.Array
    sizes: Ints


def targets_of(
    cells: Cells, named: Sequence[Names], by_handle: Mask, is_repost: Mask, context: Context
) -> Targets:
    """`named` starts with the author of every row. In a row that goes `by_handle`, handles are the ids.

    Otherwise a handle's id is the one that the row itself gives it, or else that of the context.
    """
    kinds = np.repeat([each.kind for each in named], [len(each.rows) for each in named])
    rows = np.concatenate([each.rows for each in named])
    handles = pc.ascii_lower(pa.concat_arrays([each.handles for each in named]))
    users = pa.concat_arrays([each.users for each in named])
    is_mention = (kinds == Kind.MENTIONED) & ~is_repost[rows]
    is_share = (kinds != Kind.MENTIONED) & (kinds != Kind.AUTHOR)
    goes_by_handle = by_handle[rows] & (kinds != Kind.AUTHOR)
    users = either(only(~goes_by_handle, users), only(goes_by_handle, handles))
    is_settled = np.zeros(cells.count, np.bool_)
    is_settled[rows[(kinds == Kind.REPOSTED) & present(users)]] = True
    wanted = present(handles) & ~present(users) & (is_mention | (is_share & ~is_settled[rows]))
    if wanted.any():
        users = _with_ids(rows, handles, users, wanted, context)

    people, has_id = _codes(users), present(users)
    is_other = people != people[rows]
    mentions = _distinct(is_mention & has_id & is_other, rows, people)
    shares = _distinct(is_share & has_id, rows, np.zeros_like(rows))
    shares = shares[is_other[shares]]
    unknown = (is_mention & present(handles) & ~has_id).nonzero()[0]
    unknown = unknown[pc.sort_indices(handles.take(unknown)).to_numpy()]
    names = pc.binary_join_element_wise("@", handles.take(unknown), "")
    kept = _distinct(
        mask(pc.less_equal(pc.binary_length(names), limits.ID_CHARACTERS)), rows[unknown], _codes(names)
    )

    places = np.concatenate([3 * rows[mentions], 3 * rows[shares] + 1, 3 * rows[unknown[kept]] + 2])
    sizes = np.bincount(places, minlength=3 * cells.count).reshape(-1, 3)
    are_too_many = sizes.max(axis=1) > limits.MENTIONS
    cells.refuse(are_too_many, lambda row: too_many_mentions(sizes[row].max()))
    sizes[are_too_many], order = 0, places.argsort(kind="stable")
    targets = pa.concat_arrays([users.take(np.concatenate([mentions, shares])), names.take(kept)])
    return Targets(targets.take(order[~are_too_many[places[order] // 3]]), sizes)


def _with_ids(rows: Ints, handles: pa.Array, users: pa.Array, wanted: Mask, context: Context) -> pa.Array:
    """The users, with the id of each handle that is `wanted` and known."""
    codes = _codes(handles)
    pairs = rows * (len(rows) + 1) + codes
    given = present(users).nonzero()[0]
    known, firsts = np.unique(pairs[given], return_index=True)
    asked, sources = wanted.nonzero()[0], np.arange(len(rows))
    at = known.searchsorted(pairs[asked]).clip(max=len(known) - 1)
    is_own = known[at] == pairs[asked]
    sources[asked[is_own]] = given[firsts[at[is_own]]]
    if len(asked := asked[~is_own]):
        _, firsts, numbers = np.unique(codes[asked], return_index=True, return_inverse=True)
        found = context.users_named(as_packed(handles.take(asked[firsts])))
        users = pa.concat_arrays([users, only(found.sizes > 0, as_texts(found))])
        sources[asked] = len(rows) + numbers
    return users.take(sources)


def _codes(texts: pa.Array) -> Ints:
    """A number for each text, which is the same for the same text."""
    codes: Ints = texts.dictionary_encode("encode").indices.to_numpy().astype(np.int64)
    return codes


def _distinct(wanted: Mask, rows: Ints, codes: Ints) -> Ints:
    """The indices, in order, of the first wanted entry that each row has of each code."""
    at = wanted.nonzero()[0]
    return np.sort(at[np.unique(rows[at] * len(rows) + codes[at], return_index=True)[1]])
