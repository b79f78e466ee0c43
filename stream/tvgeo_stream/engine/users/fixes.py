"""Keeps each user's newest fixes, and the GPS home that they give."""

import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records
from tvgeo_core.method.gps import gps_homes
from tvgeo_core.settings import Settings
from tvgeo_stream.engine.pending_writes import PendingWrites
from tvgeo_stream.engine.users.ledger import Entries
from tvgeo_stream.state.layout import FIX, FIXES, SINGLE, GpsMedian


def update_fixes(pending: PendingWrites, entries: Entries, settings: Settings) -> None:
    """Store the batch's fixes, and set `gps` in the accounts of their authors."""
    histories: dict[int, bytes] = {}
    for user, fixes in entries.fixes.items():
        key, account = SINGLE.pack(FIXES, user), entries.authors[user]
        if fixes:
            earlier = pending.get(key) if account.gps and user not in entries.reviewed else None
            histories[user] = (earlier or b"") + np.array(fixes, FIX).tobytes()
        elif account.gps:
            pending.writes[key] = account.gps = None
    if not histories:
        return

    indptr, newest = _newest(list(histories.values()), settings.max_fixes)
    time_ms, lat, lon = (newest[name].copy() for name in ("time_ms", "lat", "lon"))
    lat, lon, is_home = gps_homes(indptr, time_ms, lat, lon, settings)
    for i, user in enumerate(histories):
        pending.writes[SINGLE.pack(FIXES, user)] = newest[indptr[i] : indptr[i + 1]].tobytes()
        entries.authors[user].gps = GpsMedian(float(lat[i]), float(lon[i]), bool(is_home[i]))


def _newest(histories: list[bytes], limit: int) -> tuple[Ints, Records]:
    """The last `limit` fixes of each history, oldest first, and where each history's begin."""
    fixes = np.frombuffer(b"".join(histories), FIX)
    sizes = np.array([len(history) // FIX.itemsize for history in histories])
    owner = np.repeat(np.arange(len(sizes)), sizes)
    order = np.lexsort((fixes["post"], fixes["time_ms"], owner))
    from_end = np.cumsum(sizes)[owner] - np.arange(len(fixes))
    return np.append(0, np.cumsum(np.minimum(sizes, limit))), fixes[order[from_end <= limit]]
