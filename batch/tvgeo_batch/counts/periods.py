"""Divides a span of time into the hours, days, weeks or months of a time zone."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from tvgeo_batch.counts.question import Per

SHORTEST_MS = {"hour": 3_600_000, "day": 86_400_000, "week": 7 * 86_400_000, "month": 28 * 86_400_000}
"""About how long each kind of period is at least."""


def periods(first_ms: int, last_ms: int, per: Per | None, zone: ZoneInfo) -> dict[int, str]:
    """When each period starts, in milliseconds and in ISO 8601. Without `per` the whole span is one."""
    found: dict[int, str] = {}
    first = datetime.fromtimestamp(first_ms // 1000, zone)
    for start in _hours(first) if per == "hour" else _midnights(first, per):
        start_ms = round(start.timestamp()) * 1000
        if start_ms > last_ms or (found and not per):
            break
        found[start_ms] = (start if per == "hour" else start.date()).isoformat()
    return found


def _hours(moment: datetime) -> Iterator[datetime]:
    """Steps are taken in UTC, so an hour that the clocks repeat comes twice, with two offsets."""
    while True:
        start = moment.astimezone(UTC) - timedelta(minutes=moment.minute, seconds=moment.second)
        yield start.astimezone(moment.tzinfo)
        moment = (start + timedelta(hours=1)).astimezone(moment.tzinfo)


def _midnights(first: datetime, per: Per | None) -> Iterator[datetime]:
    """Weeks start on Monday, as ISO's do."""
    day = first.date() - timedelta({"week": first.weekday(), "month": first.day - 1}.get(per or "", 0))
    while True:
        yield datetime.combine(day, time(), first.tzinfo)
        if per == "month":
            day = date(day.year + day.month // 12, day.month % 12 + 1, 1)
        else:
            day += timedelta(7 if per == "week" else 1)
