"""Takes a feed's events in their order, lets posts wait for their authors' profiles, and commits them.

The sink commits first, and the journal after it. So a crash in between only has events read again, which
changes no state, and the journal never claims a profile that the state lacks.
"""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

from msgspec.structs import replace

from tvgeo_schemas.decoding import Decoded, Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import DropPosts, Notice, Post, Profile
from tvgeo_schemas.formats.bluesky_labels import until_known
from tvgeo_stream.live.feed import Arrival, Cursor, Feed
from tvgeo_stream.live.journal import Journal, Seen
from tvgeo_stream.live.profiles import Profiles, Urgency

PROFILE_WAIT_S = 10.0
_COMMIT_EVERY_S, _PAUSE_S = 0.5, 0.05
_MOST_EVENTS = 5000
_HOUR_US = 3_600_000_000
_REJECTS_SHOWN = 20

_log = logging.getLogger(__name__)


@dataclass
class Stretch:
    """The events of one commit. All are of one hour, by the stream's time."""

    cursor: Cursor
    decoded: Decoded = field(default_factory=Decoded)
    to_write: set[int] = field(default_factory=set)
    """The posts, by their number, that are on the topic and have not been written."""
    revised: set[int] = field(default_factory=set)
    """The posts that have been written, and have since been edited or sent again."""


class Sink(Protocol):
    """Where events go: a state folder and an output, or Kafka."""

    journal: Journal
    cursor: Cursor | None
    """As it was committed before this run."""

    def commit(self, stretch: Stretch) -> list[str]:
        """Make a stretch last. Returns the ids of the posts that it wrote."""

    def use_pause(self) -> None:
        """Do a little of any other work, or a sweep if one is due."""


@dataclass(slots=True)
class _Waiting:
    arrival: Arrival
    decoded: Decoded
    until: float


class Follower:
    """Posts that are not on the topic feed the graph, unless this is to take `only_wanted` ones."""

    def __init__(
        self, feed: Feed, sink: Sink, profiles: Profiles | None, decoder: Decoder, *, only_wanted: bool
    ) -> None:
        self.feed, self.profiles, self.cursor = feed, profiles, sink.cursor
        self.counts: Counter[str] = Counter()
        """Of posts read and written, posts with no profile, notices, unreadable events, and gaps."""
        self._sink, self._journal, self._decoder, self._only_wanted = sink, sink.journal, decoder, only_wanted
        self._waiting: deque[_Waiting] = deque()
        self._fetched: dict[str, tuple[Notice, ...]] = {}
        """The profiles that the next stretch brings."""
        self._committed_at = 0.0

    @property
    def lag_s(self) -> float:
        """How far the last commit is behind the present, while more events wait or are being replayed."""
        is_idle = not self._waiting and self.feed.is_connected and time.monotonic() > self.feed.heard_at + 1
        return max(time.time() - self.cursor.time_us / 1e6, 0) if self.cursor and not is_idle else 0.0

    def turn(self, whole: Callable[[], AbstractContextManager[None]]) -> None:
        """Do what is due, or else pause briefly. Each commit is made within `whole`."""
        arrivals = self.feed.take(_MOST_EVENTS)
        while self.profiles and self.profiles.fetched:
            user, notices = self.profiles.fetched.popleft()
            self._fetched[user] = notices
        for arrival in arrivals:
            self._admit(arrival)
        if self.cursor is None and (first := next((each for each in arrivals if each.cursor), None)):
            assert first.cursor
            self._sink.commit(start := Stretch(replace(first.cursor, is_read=not first.record)))
            self._finish(start)  # so that a crash before the first whole stretch loses nothing
        is_due = time.monotonic() > self._committed_at + _COMMIT_EVERY_S or len(self._waiting) >= _MOST_EVENTS
        if self.cursor and is_due and (self._fetched or (self._waiting and self._is_ready(self._waiting[0]))):
            with whole():
                self._commit_what_is_ready(self.cursor)
        elif not arrivals:
            time.sleep(_PAUSE_S)
        self._sink.use_pause()

    def _admit(self, arrival: Arrival) -> None:
        decoded = Decoded()
        try:
            if arrival.record:
                self._decoder.decode_into(decoded, arrival.record)
        except InputError as error:
            self.counts["unreadable"] += 1
            if self.counts["unreadable"] <= _REJECTS_SHOWN:
                _log.warning("skipped an event: %r", str(error))
        if arrival.gap_s is not None:  # it may have held opt-outs
            self._journal.forget(Seen.PROFILE)
            self.counts["gaps"] += 1
        self.counts["read"] += len(decoded.originals)
        if self._only_wanted and not (arrival.is_wanted or arrival.is_edit):
            decoded = Decoded(events=[each for each in decoded.events if type(each) is not Post])
        self._waiting.append(waiting := _Waiting(arrival, decoded, time.monotonic() + PROFILE_WAIT_S))
        self._ask_for(waiting)

    def _ask_for(self, waiting: _Waiting, *, is_late: bool = False) -> bool:
        """Ask for the profile of a post's author, unless it has come. Returns whether it asked."""
        post = next((each for each in waiting.decoded.events if type(each) is Post), None)
        if not (self.profiles and post) or post.user in self._fetched:
            return False
        now_ms = self._time_ms(waiting)
        if any(self._journal.has(kind, post.user, now_ms) for kind in (Seen.PROFILE, Seen.NO_PROFILE)):
            return False
        urgency = Urgency.WRITTEN_POST if waiting.arrival.is_wanted else Urgency.OTHER_POST
        self.profiles.ask(post.user, now_ms, Urgency.NOTHING if is_late else urgency)
        return True

    def _is_ready(self, waiting: _Waiting) -> bool:
        is_late = time.monotonic() > waiting.until
        return not self._ask_for(waiting, is_late=is_late) or is_late

    def _commit_what_is_ready(self, cursor: Cursor) -> None:
        stretch, size, hour = Stretch(cursor), 0, None
        stretch.decoded.events += [notice for notices in self._fetched.values() for notice in notices]
        described = {user for user, notices in self._fetched.items() if notices}
        outdated: list[str] = []
        synced: set[str] = set()
        for _ in range(min(len(self._waiting), _MOST_EVENTS)):
            arrival = (waiting := self._waiting[0]).arrival
            own_hour = (arrival.cursor or stretch.cursor).time_us // _HOUR_US
            if hour not in (None, own_hour) or not self._is_ready(waiting):
                break
            self._waiting.popleft()
            stretch.cursor, size, hour = arrival.cursor or stretch.cursor, size + arrival.size, own_hour
            described.update(each.user for each in waiting.decoded.events if type(each) is Profile)
            synced.update(each.user for each in waiting.decoded.events if type(each) is DropPosts)
            outdated += filter(None, [arrival.outdates])
            self._add(stretch, waiting, described, synced)
        now_ms = stretch.cursor.time_us // 1000
        written = self._sink.commit(stretch)
        self._journal.add(Seen.WRITTEN, written, now_ms)
        self._journal.add(Seen.PROFILE, described, now_ms)
        self._journal.add(Seen.NO_PROFILE, self._fetched.keys() - described, now_ms)
        self._journal.add(Seen.SYNCED, synced, now_ms)
        for user in outdated:
            self._journal.forget(Seen.PROFILE, user)
        self._finish(stretch)
        self.counts["written"] += len(written)
        self._fetched = {}
        self.feed.release(size)

    def _add(self, stretch: Stretch, waiting: _Waiting, described: set[str], synced: set[str]) -> None:
        """Add an event to a stretch. An author whose profile has not come is hidden until it does."""
        arrival, decoded, has = waiting.arrival, waiting.decoded, self._journal.has
        now_ms, number = self._time_ms(waiting), len(stretch.decoded.originals)
        for event in decoded.events:
            if type(event) is not Post:
                stretch.decoded.events.append(event)
                self.counts["notices"] += 1
                continue
            if self.profiles and event.user not in described and not has(Seen.PROFILE, event.user, now_ms):
                stretch.decoded.events.append(until_known(event.user))
                self.counts["without profile"] += 1
            stretch.decoded.events.append(event)
            if arrival.is_wanted or arrival.is_edit:
                is_resent = event.user in synced or has(Seen.SYNCED, event.user, now_ms)
                is_forgotten = is_resent and (event.time_ms or 0) < now_ms - Seen.WRITTEN.value[1]
                if not (arrival.is_edit or is_forgotten or has(Seen.WRITTEN, event.id, now_ms)):
                    stretch.to_write.add(number)
                elif is_resent or (
                    arrival.is_edit and (arrival.is_wanted or has(Seen.WRITTEN, event.id, now_ms))
                ):
                    stretch.revised.add(number)
            number += 1
        stretch.decoded.originals += decoded.originals

    def _finish(self, stretch: Stretch) -> None:
        self._journal.commit({"cursor": stretch.cursor, "appending": None})
        self.cursor, self._committed_at = stretch.cursor, time.monotonic()

    def _time_ms(self, waiting: _Waiting) -> int:
        cursor = waiting.arrival.cursor or self.cursor
        return cursor.time_us // 1000 if cursor else time.time_ns() // 10**6
