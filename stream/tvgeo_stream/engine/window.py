"""The window: an index, by day, of the records that are to go once they are older than `window_days`.

A page of the index lists authors and posts. It is only a reminder: what goes is decided from the record
itself, so an entry that is stale or repeated does no harm.
"""

import struct
from collections import defaultdict

import numpy as np

from tvgeo_schemas.events import DAY_MS
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.rules.notices import Horizon, horizon_of
from tvgeo_stream.state.layout import AGEING, NEVER_MS, TIME_BIAS_MS, Account, Progress

THE_ACCOUNT = -(1 << 63)
"""In place of a post, for the notices that an account itself holds."""

PAGE_KEY = struct.Struct(">cqqi")
"""The kind, the day, and a batch and a page, which only make the key unique."""
_PAGE_ENTRIES = 1024


class Retention:
    """With 0 days it is off: nothing is too old, and an index that is left over is thrown away."""

    def __init__(self, pending: PendingWrites, progress: Progress, days: int) -> None:
        self.is_on = days > 0
        self._pending, self._progress, self._days = pending, progress, days
        self._noted: defaultdict[int, list[int]] = defaultdict(list)
        self._due_from = AGEING
        self._cleared_to_ms: int | None = None

    @property
    def cutoff_ms(self) -> int:
        """The start of the window's first day, in UTC. Whatever is older counts as never written."""
        cutoff_ms = self.horizon().cutoff_ms
        return NEVER_MS if cutoff_ms is None else cutoff_ms

    @property
    def now_ms(self) -> int | None:
        """The time to give a notice, which has none of its own. None until the clock has started."""
        return None if self._progress.now_ms == NEVER_MS else self._progress.now_ms

    def horizon(self, latest_ms: int = -NEVER_MS) -> Horizon:
        return horizon_of(self._progress.now_ms, self._days, latest_ms)

    def date_notices(self, user: int, account: Account) -> None:
        """Let an account's notices age from now on."""
        if self.is_on:
            if (now_ms := self.now_ms) is not None:
                account.noticed_ms = max(now_ms, account.noticed_ms or now_ms)
            self.note(now_ms, user, THE_ACCOUNT)

    @property
    def may_be_due(self) -> bool:
        return self._cleared_to_ms != self.cutoff_ms

    def note(self, time_ms: int | None, author: int, post: int) -> None:
        """Have a record come up once that time is too old or, with no time, once the clock starts."""
        self._noted[NEVER_MS if time_ms is None else time_ms - time_ms % DAY_MS] += author, post

    def take_due(self, limit: int) -> list[tuple[int, int]]:
        """Take about `limit` due authors and posts off the index."""
        due: list[tuple[int, int]] = []
        for key, page in self._pending.store.scan(AGEING, self._due_from):
            if self.is_on and PAGE_KEY.unpack(key)[1] - TIME_BIAS_MS >= self.cutoff_ms:
                break
            if len(due) >= limit:
                return due
            self._pending.writes[key], self._due_from = None, key + b"\0"
            due += map(tuple, np.frombuffer(page, "<i8").reshape(-1, 2).tolist())
        self._cleared_to_ms = self.cutoff_ms
        return due

    def is_vacant(self, account: Account) -> bool:
        """Whether nothing of a user is inside the window, and nothing has to keep them out."""
        if account.posts or account.provided or not account.visible:
            return False
        if account.noticed_ms is None:
            return not has_notices(account)
        return account.noticed_ms < self.cutoff_ms

    def flush(self) -> None:
        for day_ms, numbers in self._noted.items():
            for page, start in enumerate(range(0, len(numbers), 2 * _PAGE_ENTRIES)):
                key = PAGE_KEY.pack(AGEING, day_ms + TIME_BIAS_MS, self._progress.version, page)
                self._pending.writes[key] = np.array(
                    numbers[start : start + 2 * _PAGE_ENTRIES], "<i8"
                ).tobytes()
                if day_ms < self.cutoff_ms:  # the clock moved on after it was noted
                    self._due_from, self._cleared_to_ms = min(self._due_from, key), None
        self._noted.clear()


def has_notices(account: Account) -> bool:
    return account.scrubbed_to is not None or bool(
        account.has_deletes or account.hidden or account.profile or account.dropped_us
    )
