"""The reciprocated edges of a synthetic world: mostly within a city, and otherwise at any distance.

Users propose ties by drawing tickets along the line (see `people`). Only one fixed end of each pair may
propose it, so removing repeats within a chunk removes them from the whole graph.
"""

from collections.abc import Iterator

import numpy as np

from tvgeo_batch.synthetic.people import Draw, People, Population
from tvgeo_core.arrays.kernels import Floats, Ints
from tvgeo_core.arrays.sets import distinct

_LOCALITY_CONCENTRATION = 5.0
"""Users differ in how local they are. The smaller this is, the more they do."""
_SHARE_IN_NEW_CITY = 0.8
_REGIONS = 5000
"""A distant tie reaches at least this far: the line, divided into so many parts."""
_WEIGHT_ONE_SHARE = 0.7
_CALIBRATION_ROUNDS = 4
_MAX_PROPOSALS_PER_EDGE = 12


class Ties:
    """The edges of a population. Iterating yields them in chunks of three arrays: rank, rank and weight."""

    def __init__(self, population: Population, edges_per_user: float) -> None:
        self._population = population
        self._tickets_per_user = population.total_tickets / population.users
        self._rate = self._find_proposal_rate(edges_per_user / self._tickets_per_user)

    def __iter__(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        for chunk, people in enumerate(self._population):
            random = self._population.random(Draw.TIES, chunk)
            ranks_a, ranks_b = self._ties(random, people, self._rate)
            yield ranks_a, ranks_b, random.geometric(_WEIGHT_ONE_SHARE, len(ranks_a))

    def acquaintances(self, random: np.random.Generator, people: People, seekers: Ints) -> Ints:
        """The rank of someone whom each seeker might know. Seekers are indices into `people`."""
        return self._population.holder(self._draw(random, people, seekers))

    def _find_proposal_rate(self, edges_per_ticket: float) -> float:
        """The proposals per ticket that leave that many edges, found by trial on the first chunk."""
        people = self._population.people(0)
        wanted = edges_per_ticket * self._population.tickets(people.rank).sum()
        rate = 2 * edges_per_ticket
        for _ in range(_CALIBRATION_ROUNDS):
            got = len(self._ties(self._population.random(Draw.TIES), people, rate)[0])
            rate = min(rate * wanted / max(got, 1), _MAX_PROPOSALS_PER_EDGE * edges_per_ticket)
        return rate

    def _ties(self, random: np.random.Generator, people: People, rate: float) -> tuple[Ints, Ints]:
        proposals = random.poisson(rate * self._population.tickets(people.rank))
        proposer = np.arange(len(proposals)).repeat(proposals)
        own, other = people.rank.repeat(proposals), self.acquaintances(random, people, proposer)
        may_propose = ((own < other) ^ ((own ^ other) & 1 == 1)) & (own != other)
        pairs = distinct((proposer << 32 | other)[may_propose])
        return people.rank[pairs >> 32], pairs & 0xFFFFFFFF

    def _draw(self, random: np.random.Generator, people: People, proposer: Ints) -> Ints:
        """A ticket for each proposal. Its reach is log-uniform, so friends' friends are often friends."""
        count, users = len(proposer), len(people.rank)
        is_local = random.random(count) < self._localities(random, users)[proposer]
        in_new_city = random.random(count, np.float32) < _SHARE_IN_NEW_CITY
        ring = proposer + users * np.where(is_local, in_new_city, 2)
        first, size, start, log_near, log_range = (column.take(ring) for column in self._rings(people))
        reach = np.exp(log_near + log_range * random.random(count))
        offset = (reach * (random.random(count) - 0.5)).astype(np.int64)
        return np.asarray(first + (start + offset) % size)

    def _rings(self, people: People) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        """Three rings of tickets per user: the city they come from, the one they live in, and the world."""
        population, users = self._population, len(people.rank)
        anchors = np.concatenate([people.rank, people.lives_by, people.rank])
        first, size = population.city_tickets(anchors[: 2 * users])
        first = np.append(first, np.zeros(users, np.int64))
        size = np.append(size, np.full(users, population.total_tickets))
        community = population.community * self._tickets_per_user
        region = max(4 * community, population.total_tickets / _REGIONS)
        near = np.minimum(np.repeat([community, community, region], users), size)
        start = population.first_ticket(anchors) - first
        return first, size, start, np.log(near), np.log(size / near)

    def _localities(self, random: np.random.Generator, users: int) -> Floats:
        mean = self._population.locality
        if mean in (0, 1):
            return np.full(users, float(mean))
        return random.beta(_LOCALITY_CONCENTRATION * mean, _LOCALITY_CONCENTRATION * (1 - mean), users)
