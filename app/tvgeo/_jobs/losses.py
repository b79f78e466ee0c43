"""Says what dates have cost: posts that left the window, profiles that expired, and dates in the future.

Each of them can drop most users at once, and one wrongly dated file can cause it. So each comes with the
date of the clock.
"""

from datetime import UTC, datetime, timedelta

from tvgeo_core.settings import Settings
from tvgeo_schemas.plurals import counted
from tvgeo_stream.engine import Stats

_BULK_SHARE = 0.1


def by_date(settings: Settings, stats: Stats, undated: int = 0) -> dict[str, str]:
    """A labelled line for each rule that has dropped something, and for a window in any case."""
    lines = {}
    if settings.window_days:
        lines["window"] = _window(settings.window_days, stats, undated)
    if stats.lapsed:
        lines["expired"] = (
            f"{counted(stats.lapsed, 'user')} lost the home in their profile, since their last post is over "
            f"{settings.profile_days:g} days before {_clock(stats)}; --set profile_days=inf keeps them"
        )
    if future := stats.dropped.future_posts:
        lines["future"] = (
            f"{counted(future, 'post')} dated after today ({datetime.now(UTC).date()}), giving no GPS or "
            f"profile home, and not moving {_clock(stats)}; are the dates read rightly?"
        )
    return lines


def in_bulk(settings: Settings, before: Stats, after: Stats) -> list[str]:
    """Those lines, for a caller that has no summary: only where the loss between two moments is unusual."""
    lines, old, new = by_date(settings, after), before.dropped, after.dropped
    usual = _BULK_SHARE * sum(before.homes.values())
    is_unusual = {
        "window": new.expired_homes - old.expired_homes > usual or new.late_posts > old.late_posts,
        "expired": after.lapsed - before.lapsed > usual,
        "future": new.future_posts > old.future_posts,
    }
    return [f"{label}: {line}" for label, line in lines.items() if is_unusual[label]]


def _window(days: int, stats: Stats, undated: int) -> str:
    dropped = stats.dropped
    parts = [f"posts from over {counted(days, 'day')} before {_clock(stats)} do not count"]
    if dropped.expired_posts:
        parts.append(
            f"{counted(dropped.expired_posts, 'post')} expired, with "
            f"{counted(dropped.expired_homes, 'home')} and {counted(dropped.expired_edges, 'edge')}"
        )
    if dropped.late_posts:
        parts.append(f"{counted(dropped.late_posts, 'post')} came too old")
    if undated:
        parts.append(f"nor do undated posts count ({undated:,} here)")
    return "; ".join(parts)


def _clock(stats: Stats) -> str:
    if stats.now_ms is None:
        return "the clock (not yet started)"
    return f"the clock ({(datetime(1970, 1, 1) + timedelta(milliseconds=stats.now_ms)).date()})"
