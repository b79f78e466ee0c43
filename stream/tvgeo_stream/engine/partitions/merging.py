"""Merges the states of a deployment's partitions into one, as a state folder holds it.

Partitions are copied at slightly different moments, and news may be on its way between them. So only what
each knows at first hand is taken: its posts, and the notices about its users. The backlog derives the rest
again.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count, groupby, islice

from msgspec.structs import replace

from tvgeo_stream.engine.users.withdrawals import together
from tvgeo_stream.engine.window import PAGE_KEY
from tvgeo_stream.rules import clock
from tvgeo_stream.state import layout
from tvgeo_stream.state.layout import Account, Progress
from tvgeo_stream.state.manifest import Manifest
from tvgeo_stream.state.store import Store

FIRST_HAND = (
    layout.MANIFEST,
    layout.PROGRESS,
    layout.RULES,
    layout.ACCOUNT,
    layout.POST,
    layout.AGEING,
    layout.WITHDRAWAL,
    layout.SEARCH,
)
"""The kinds of record that a merge reads."""

_CHUNK_RECORDS = 20_000


def merged(stores: Sequence[Store], manifest: Manifest) -> Iterator[dict[bytes, bytes]]:
    """The records of a single partition that has the posts and users of all of these, in chunks."""
    pages = count()
    for store in stores:
        yield from map(dict, store.scan_chunks(layout.POST, _CHUNK_RECORDS))
        for chunk in store.scan_chunks(layout.ACCOUNT, _CHUNK_RECORDS):
            accounts = ((key, layout.decode_account(value)) for key, value in chunk)
            yield {key: layout.encode(_uncounted(account)) for key, account in accounts if account.id}
        for chunk in store.scan_chunks(layout.AGEING, _CHUNK_RECORDS // 100):
            yield {PAGE_KEY.pack(*PAGE_KEY.unpack(key)[:3], next(pages)): page for key, page in chunk}
    withdrawals = _withdrawals(stores)
    while some := dict(islice(withdrawals, _CHUNK_RECORDS)):
        yield some

    parts = [layout.decode_progress(store.get(layout.PROGRESS)) for store in stores]
    progress = Progress(
        max(each.version for each in parts), survey_from=layout.ACCOUNT, all_moves_listed=True
    )
    progress.age_from = layout.POST if any(each.age_from for each in parts) else None
    clock.advance(progress, (leader for each in parts for leader in each.leaders))
    rules = max(
        (layout.decode_rules(store.get(layout.RULES)) for store in stores), key=lambda each: each.epoch
    )
    whole = replace(manifest, partition=0, partitions=1, format=layout.FORMAT_VERSION)
    records = {layout.PROGRESS: progress, layout.RULES: rules, layout.MANIFEST: whole}
    yield {key: layout.encode(record) for key, record in records.items()}


def _withdrawals(stores: Sequence[Store]) -> Iterator[tuple[bytes, bytes]]:
    """One copy of each notice that names no author, and a new search for the tweets among them."""
    records = heapq.merge(*(store.scan(layout.WITHDRAWAL) for store in stores))
    for key, copies in groupby(records, lambda record: record[0]):
        yield key, layout.encode(together([layout.decode_withdrawal(value) for _, value in copies]))
    highest = max(layout.decode_search(store.get(layout.SEARCH)).highest for store in stores)
    if highest >= 0:
        yield layout.SEARCH, layout.encode(layout.Search(highest, layout.POST))


def _uncounted(account: Account) -> Account:
    """The account without what is derived from its posts. It is invisible until the survey counts them."""
    return Account(
        account.id,
        account.posts,
        account.highest_post,
        provided=account.provided,
        visible=False,
        forgotten=account.forgotten,
        has_deletes=account.has_deletes,
        scrubbed_to=account.scrubbed_to,
        hidden=account.hidden,
        noticed_ms=account.noticed_ms,
        profile=account.profile,
        dropped_us=account.dropped_us,
    )
