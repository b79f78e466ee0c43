"""Who lives where in a synthetic world, worked out chunk by chunk so that nothing is kept per user.

Users stand in a line, city after city, with close cities next to each other. A user's place in it is their
rank. Ranks never leave this package: ids are a seeded shuffle of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from tvgeo_core.arrays.kernels import Floats, Ints
from tvgeo_core.geometry.earth import KM_PER_DEGREE
from tvgeo_core.places.cities import Cities

_CHUNK_USERS = 1 << 14
_PERIOD = 65_521  # a prime above the number of chunks, so that no chunk's stride falls in step with it
_BOT_SHARE = 0.01
_GPS_SHARE_OF_HOMES = 0.3
_JUNK_SHARE_OF_REST = 0.4
_MOVERS_PER_DISTANT_TIE = 0.5
_STALE_SHARE_OF_MOVERS = 0.3
_FIRST_ID = 10**10


class Habit(IntEnum):
    """What a user gives away about where they live."""

    NOTHING = 0
    JUNK = 1
    PROFILE = 2
    GPS = 3
    BOT = 4


class Draw(IntEnum):
    """Independent streams of random numbers."""

    LAYOUT = 0
    PEOPLE = 1
    TIES = 2
    TIMELINE = 3
    CONTACTS = 4
    STREAM = 5


@dataclass(frozen=True)
class People:
    """Columns that describe some users."""

    rank: Ints
    lives_by: Ints
    """The rank of a neighbour in their present city: their own, unless they have moved away."""
    named_city: Ints
    """The city they would put in their profile, which may be the one they left."""
    lat: Floats
    lon: Floats
    habit: Ints

    def take(self, indices: Ints) -> "People":
        return People(*(getattr(self, each.name)[indices] for each in fields(self)))


class Population:
    """All the users of a world, in order of rank, generated a chunk at a time.

    Each holds some numbered tickets. Friends are chosen by drawing a ticket, so more tickets mean more
    friends.
    """

    def __init__(self, users: int, seed: int, community: int, home_share: float, locality: float) -> None:
        self.users, self.community, self.locality = users, community, locality
        self.chunks = -(-users // _CHUNK_USERS)
        self._seed, self._home_share = seed, home_share
        random = self.random(Draw.LAYOUT)
        self._id_key = random.integers(1 << 32, dtype=np.uint32)
        self._first_ranks = _first_ranks_of_cities(random, users, community)
        self._tickets = _heavy_tailed_tickets(random, min(users, _PERIOD))
        self._first_tickets = self._tickets.cumsum() - self._tickets
        self._holders = np.arange(len(self._tickets), dtype=np.int32).repeat(self._tickets)
        self.total_tickets = int(self.first_ticket(np.array(users)))

    def __iter__(self) -> Iterator[People]:
        return map(self.people, range(self.chunks))

    def random(self, draw: Draw, chunk: int = 0) -> np.random.Generator:
        return np.random.default_rng([self._seed, draw, chunk])

    def people(self, chunk: int) -> People:
        """Generate one chunk of users, taken from all along the line and in random order."""
        random, cities = self.random(Draw.PEOPLE, chunk), Cities.load()
        rank = random.permutation(np.arange(chunk, self.users, self.chunks))
        count = len(rank)
        moved = random.random(count) < _MOVERS_PER_DISTANT_TIE * (1 - self.locality)
        lives_by = np.where(moved, random.integers(self.users, size=count), rank)
        city = self.city(lives_by)
        named_city = np.where(random.random(count) < _STALE_SHARE_OF_MOVERS, self.city(rank), city)
        radius_km = np.clip(np.sqrt(cities.population[city]) / 250, 1, 12)
        lat, lon = scatter(random, cities.lat[city], cities.lon[city], radius_km)
        habit = np.where(self.tickets(rank) == 0, Habit.BOT, self._habits(random, count))
        return People(rank, lives_by, named_city, lat, lon, habit)

    def everyone(self) -> People:
        """All the users at once, by rank."""
        chunks = list(self)
        columns = [np.concatenate([getattr(chunk, each.name) for chunk in chunks]) for each in fields(People)]
        order = columns[0].argsort()
        return People(*(column[order] for column in columns))

    def ids(self, ranks: Ints) -> Ints:
        """Shuffle ranks into user ids. Every step can be undone, so distinct ranks get distinct ids."""
        mixed = ranks.astype(np.uint32) ^ self._id_key
        for multiplier in 0x85EBCA6B, 0xC2B2AE35:
            mixed *= np.uint32(multiplier)
            mixed ^= mixed >> 15
        return mixed.astype(np.int64) + _FIRST_ID

    def tickets(self, ranks: Ints) -> Ints:
        return self._tickets[ranks % len(self._tickets)]

    def first_ticket(self, ranks: Ints) -> Ints:
        """Return the number of each user's first ticket. Tickets are numbered in order of rank."""
        periods, within = np.divmod(ranks, len(self._tickets))
        return np.asarray(periods * len(self._holders) + self._first_tickets[within])

    def holder(self, tickets: Ints) -> Ints:
        periods = tickets // len(self._holders)
        return np.asarray(
            periods * len(self._tickets) + self._holders[tickets - periods * len(self._holders)]
        )

    def city_tickets(self, ranks: Ints) -> tuple[Ints, Ints]:
        """The first ticket of each user's city, and how many the city holds."""
        city = self.city(ranks)
        first, end = (self.first_ticket(self._first_ranks[each]) for each in (city, city + 1))
        return first, end - first

    def city(self, ranks: Ints) -> Ints:
        return self._first_ranks.searchsorted(ranks, side="right") - 1

    def _habits(self, random: np.random.Generator, count: int) -> Ints:
        rest, homes = 1 - self._home_share, self._home_share
        shares = {
            Habit.NOTHING: rest * (1 - _JUNK_SHARE_OF_REST),
            Habit.JUNK: rest * _JUNK_SHARE_OF_REST,
            Habit.PROFILE: homes * (1 - _GPS_SHARE_OF_HOMES),
            Habit.GPS: homes * _GPS_SHARE_OF_HOMES,
        }
        return random.choice(np.array(list(shares)), count, p=list(shares.values()))


def scatter(
    random: np.random.Generator, lat: Floats, lon: Floats, radius_km: Floats
) -> tuple[Floats, Floats]:
    """Positions normally distributed around the given ones."""
    north, east = random.standard_normal((2, len(lat))) * radius_km / KM_PER_DEGREE
    lat, lon = np.clip(lat + north, -90, 90), (lon + east / np.cos(np.radians(lat)) + 180) % 360 - 180
    return lat.round(5), lon.round(5)


def _first_ranks_of_cities(random: np.random.Generator, users: int, community: int) -> Ints:
    """Each city's first rank. Whole communities pick a city by its population, so nobody lives alone."""
    population = Cities.load().population
    communities = max(1, users // community)
    settled = random.multinomial(communities, population / population.sum()).cumsum()
    return np.append(0, settled * users // communities)


def _heavy_tailed_tickets(random: np.random.Generator, count: int) -> Ints:
    """Draw each user's number of tickets from a power law. Bots hold none, so nobody answers them."""
    tickets = 2 + (8 * np.minimum(random.pareto(2.0, count), 500)).astype(np.int64)
    return np.where(random.random(count) < _BOT_SHARE, 0, tickets)
