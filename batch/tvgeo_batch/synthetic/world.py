"""The parameters of a synthetic world, and the forms in which it can be read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvgeo_batch.synthetic.contacts import contacts_of
from tvgeo_batch.synthetic.people import Habit, People, Population
from tvgeo_batch.synthetic.stream import MOVE, Stream
from tvgeo_batch.synthetic.ties import Ties
from tvgeo_batch.synthetic.timeline import DAYS, START_MS, Timeline, timeline_of
from tvgeo_batch.synthetic.tweets import render
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_core.places.cities import Cities
from tvgeo_core.records import EDGE, HOME, Source
from tvgeo_schemas.errors import InputError

_LIMITS = {
    "users": (10, 10**9),
    "seed": (0, 2**63),
    "edges_per_user": (0, 100),
    "home_share": (0, 1),
    "locality": (0, 1),
    "contacts_per_user": (0, 100),
    "silent_share": (0, 1),
    "days": (1, 3650),
    "move_share": (0, 0.5),
    "stay_days": (1, 3650),
}
_MAX_USERS_WITH_CONTACTS = 10**7
_MAX_USER_DAYS = 10**8


@dataclass(frozen=True, kw_only=True)
class World:
    """Invented users in real cities. The same parameters give the same bytes, however often they are read.

    Tables come in chunks, in bounded memory. Tweets are put in time order first, which is not bounded.
    """

    users: int = 5000
    seed: int = 0
    edges_per_user: float = 3.0
    """Reciprocated edges divided by users: half the mean degree."""
    home_share: float = 0.2
    """The share of users who reveal a home, by GPS or in their profile."""
    locality: float = 0.8
    """How likely a user is to look for a friend in their own city."""
    contacts_per_user: float = 0.0
    """How many accounts a user mentions or reposts without an answer, which is what weak ties are made of.

    With 0 there are such posts too, but they say nothing about place.
    """
    silent_share: float = 0.8
    """The share of those contacts that are with accounts that never post."""
    days: int | None = None
    """With this or either of the next two, the tweets are a steady stream, of so many days or else 120."""
    move_share: float = 0.0
    """The share of users who move to another place during the stream."""
    stay_days: int | None = None
    """How long a user stays before a newcomer takes their place. `users` then counts those there at once."""

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if getattr(self, name) is not None and not low <= getattr(self, name) <= high:
                raise InputError(f"{name} must be between {low:,} and {high:,}, not {getattr(self, name)}")
        if self.contacts_per_user and self.users > _MAX_USERS_WITH_CONTACTS:
            raise InputError(f"with contacts, users must be at most {_MAX_USERS_WITH_CONTACTS:,}")
        if self._stream_days * self.users > _MAX_USER_DAYS:
            raise InputError(f"a stream is made in memory: users × days must be at most {_MAX_USER_DAYS:,}")

    def edges(self) -> Iterator[Records]:
        """`EDGE` records, each edge once, with `user_a < user_b`. The tweets give exactly these."""
        for ranks_a, ranks_b, weights in [self._timeline.edges()] if self._stream else self._ties:
            ids_a, ids_b = self._population.ids(ranks_a), self._population.ids(ranks_b)
            edges = np.empty(len(weights), EDGE)
            edges["user_a"], edges["user_b"] = np.minimum(ids_a, ids_b), np.maximum(ids_a, ids_b)
            edges["weight"] = weights
            yield edges

    def contacts(self) -> Records:
        """`CONTACT` records of the unanswered mentions and the reposts that `contacts_per_user` asks for.

        A stream repeats these at random, so its tweets give other counts.
        """
        contacts = self._contacts.copy()
        for end in "author", "target":
            contacts[end] = self._population.ids(contacts[end])
        return contacts

    def homes(self) -> Iterator[Records]:
        """`HOME` records of the users who reveal one. A profile gives a city's centre, and may be stale."""
        cities = Cities.load()
        for people in self._residents():
            by_gps = people.habit == Habit.GPS
            lat = np.where(by_gps, people.lat, cities.lat[people.named_city])
            lon = np.where(by_gps, people.lon, cities.lon[people.named_city])
            homes = self._home_records(people.rank, lat, lon)
            homes["source"] = np.where(by_gps, Source.GPS, Source.PROFILE)
            yield homes[by_gps | (people.habit == Habit.PROFILE)]

    def truth(self) -> Iterator[Records]:
        """`HOME` records of where every user really lives, or in a stream last lived."""
        for people in self._residents():
            yield self._home_records(people.rank, people.lat, people.lon)

    def moves(self) -> Records:
        """`MOVE` records: who moves during the stream, when, and from where. `truth` has where to."""
        moves = self._stream.moves() if self._stream else np.empty(0, MOVE)
        moves["user"] = self._population.ids(moves["user"])
        moves["time_ms"] += START_MS
        return moves

    def tweets(self) -> Iterator[bytes]:
        """API v1.1 tweets in time order, each a line of JSON with its newline."""
        return render(self._timeline, self._population)

    @property
    def tweet_count(self) -> int:
        return len(self._timeline.posts)

    @cached_property
    def _population(self) -> Population:
        # A community must have room for its members' local friends.
        community = max(30, round(15 * self.edges_per_user), round(10 * self.contacts_per_user))
        return Population(self.users, self.seed, community, self.home_share, self.locality)

    @cached_property
    def _ties(self) -> Ties:
        return Ties(self._population, self.edges_per_user)

    @cached_property
    def _contacts(self) -> Records:
        return contacts_of(self._population, self._ties, self.contacts_per_user, self.silent_share)

    @property
    def _stream_days(self) -> int:
        """0 unless the world is a stream."""
        return self.days or (DAYS if self.move_share or self.stay_days else 0)

    @cached_property
    def _stream(self) -> Stream | None:
        if not self._stream_days:
            return None
        given = self._stream_days, self.move_share, self.stay_days
        return Stream(self._plain_timeline(), self._population, *given)

    @cached_property
    def _timeline(self) -> Timeline:
        return self._stream.timeline if self._stream else self._plain_timeline()

    def _plain_timeline(self) -> Timeline:
        return timeline_of(self._population, self._ties, self._contacts if self.contacts_per_user else None)

    def _residents(self) -> Iterable[People]:
        return [self._stream.residents()] if self._stream else self._population

    def _home_records(self, ranks: Ints, lat: Floats, lon: Floats) -> Records:
        homes = np.empty(len(ranks), HOME)
        homes["user"], homes["lat"], homes["lon"] = self._population.ids(ranks), lat, lon
        homes["source"] = Source.PROVIDED
        return homes
