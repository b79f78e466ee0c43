"""Who posts what, and when, in a synthetic world. Reciprocated mentions add up to its edges exactly."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from tvgeo_batch.synthetic.people import Draw, Habit, People, Population, scatter
from tvgeo_batch.synthetic.ties import Ties
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_core.arrays.sets import distinct
from tvgeo_schemas.events import DAY_MS

START = datetime(2014, 1, 6, tzinfo=UTC)
START_MS = int(START.timestamp()) * 1000
DAYS = 120
NOBODY = -1
MAX_MENTIONS = 3
POST = np.dtype(
    [
        ("author", "i4"),
        ("time_ms", "i8"),  # since START
        ("mentions", "i4", MAX_MENTIONS),  # filled up with NOBODY
        ("is_reply", "?"),  # to the first user mentioned
        ("repost_of", "i4"),
        ("lat", "f4"),  # NaN without a fix
        ("lon", "f4"),
    ]
)

_RECIPROCATION = 0.12
"""Of the pairs of users in which one mentions the other, the share in which both do."""
_REPOST_SHARE = 0.15
_DORMANT_SHARE, _DORMANT_DAYS = 0.04, 20
_BOT_ACTIVITY = 8
_TRIP_SHARE, _TRIP_KM, _ERRAND_KM = 0.05, 150.0, 1.0


@dataclass(frozen=True)
class Timeline:
    """All the users of a world and all their posts, before these are rendered as tweets."""

    people: People
    """Everyone who can post: by rank or, in a stream, by role."""
    posts: Records
    """`POST` records in time order. Users index `people`, and accounts that never post come after them."""
    accounts: Ints
    """For each of both kinds, the number that their id is made from."""

    def edges(self) -> tuple[Ints, Ints, Ints]:
        """The reciprocated mentions, as account, account and weight."""
        posts, slots = np.nonzero(self.posts["mentions"] != NOBODY)
        authors, targets = self.posts["author"][posts], self.posts["mentions"][posts, slots]
        pairs, counts = np.unique(self.accounts[authors] << 32 | self.accounts[targets], return_counts=True)
        one, other = pairs >> 32, pairs & 0xFFFFFFFF
        _, forth, back = np.intersect1d(pairs, other << 32 | one, assume_unique=True, return_indices=True)
        once = one[forth] < other[forth]
        return one[forth[once]], other[forth[once]], np.minimum(counts[forth], counts[back])[once]


def timeline_of(population: Population, ties: Ties, contacts: Records | None = None) -> Timeline:
    """Generate posts whose reciprocated mentions give exactly these ties.

    The other mentions and the reposts are those of the `CONTACT` records, or without any are drawn at random.
    """
    random, people = population.random(Draw.TIMELINE), population.everyone()
    ranks_a, ranks_b, weights = map(np.concatenate, zip(*ties, strict=True))
    parts = [
        _conversations(random, ranks_a, ranks_b, weights),
        _unanswered(random, _one_way_pairs(random, population, people, ranks_a, ranks_b))
        if contacts is None
        else _mentions_of(random, contacts),
        _posts(people.rank.repeat(1 + random.poisson(1, population.users))),
        _fixes(random, people),
    ]
    reposts = round(sum(map(len, parts)) * _REPOST_SHARE / (1 - _REPOST_SHARE))
    parts.append(_reposts(random, population, reposts) if contacts is None else _reposts_of(contacts))
    posts = np.concatenate(parts)
    parts.clear()
    # Some users fall silent early, so that their profiles expire.
    active_days = np.where(random.random(population.users) < _DORMANT_SHARE, _DORMANT_DAYS, DAYS)
    posts["time_ms"] = random.integers(active_days[posts["author"]] * DAY_MS)
    last = max(population.users - 1, posts["mentions"].max(), posts["repost_of"].max())
    return Timeline(people, posts.take(posts["time_ms"].argsort(kind="stable")), np.arange(last + 1))


def fixes_near(random: np.random.Generator, people: People, users: Ints) -> tuple[Floats, Floats]:
    """A position near the home of each of those users, with the odd trip."""
    radius_km = np.where(random.random(len(users)) < _TRIP_SHARE, _TRIP_KM, _ERRAND_KM)
    return scatter(random, people.lat[users], people.lon[users], radius_km)


def _posts(authors: Ints) -> Records:
    posts = np.full(len(authors), np.array((0, 0, NOBODY, False, NOBODY, np.nan, np.nan), POST))
    posts["author"] = authors
    return posts


def _conversations(random: np.random.Generator, ranks_a: Ints, ranks_b: Ints, weights: Ints) -> Records:
    """Each end mentions the other `weight` times, and sometimes one of them once more."""
    counts = np.append(weights, weights + (random.random(len(weights)) < 0.2))
    posts = _posts(np.append(ranks_a, ranks_b).repeat(counts))
    posts["mentions"][:, 0] = np.append(ranks_b, ranks_a).repeat(counts)
    posts["is_reply"] = random.random(len(posts)) < 0.6
    return posts


def _one_way_pairs(
    random: np.random.Generator, population: Population, people: People, ranks_a: Ints, ranks_b: Ints
) -> Ints:
    """Sorted `author << 32 | target`. The author is always the less popular, so no answer ever comes."""
    wanted = round(len(ranks_a) * (1 / _RECIPROCATION - 1))
    drawn = wanted * 3 // 2
    talkers = people.rank.repeat(np.where(people.habit == Habit.BOT, _BOT_ACTIVITY, 1))
    popularity = population.tickets(people.rank) << 32 | people.rank

    def upwards(one: Ints, other: Ints) -> Ints:
        return np.where(popularity[one] < popularity[other], one << 32 | other, other << 32 | one)

    pairs = distinct(upwards(random.choice(talkers, drawn), _popular_users(random, population, drawn)))
    pairs = pairs[(pairs >> 32 != pairs & 0xFFFFFFFF)]
    pairs = np.setdiff1d(pairs, upwards(ranks_a, ranks_b), assume_unique=True)
    return pairs[random.random(len(pairs)) * len(pairs) < wanted]


def _unanswered(random: np.random.Generator, pairs: Ints) -> Records:
    """Posts that each hold a few of one author's one-way mentions."""
    authors, index = pairs >> 32, np.arange(len(pairs))
    opens = (np.diff(authors, prepend=NOBODY) != 0) | (random.random(len(pairs)) < 0.4)
    slot = (index - np.maximum.accumulate(np.where(opens, index, 0))) % MAX_MENTIONS
    posts = _posts(authors[slot == 0])
    posts["mentions"][(slot == 0).cumsum() - 1, slot] = pairs & 0xFFFFFFFF
    posts["is_reply"] = random.random(len(posts)) < 0.3
    return posts


def _mentions_of(random: np.random.Generator, contacts: Records) -> Records:
    posts = _posts(contacts["author"].repeat(contacts["mentions"]))
    posts["mentions"][:, 0] = contacts["target"].repeat(contacts["mentions"])
    posts["is_reply"] = random.random(len(posts)) < 0.3
    return posts


def _reposts_of(contacts: Records) -> Records:
    posts = _posts(contacts["author"].repeat(contacts["shares"]))
    posts["repost_of"] = contacts["target"].repeat(contacts["shares"])
    return posts


def _fixes(random: np.random.Generator, people: People) -> Records:
    """GPS users post near home, with the odd trip. Bots post from wherever anyone lives."""
    usual = np.select([people.habit == Habit.GPS, people.habit == Habit.BOT], [4, 20], 0)
    authors = people.rank.repeat(usual + random.poisson(usual))
    count = len(authors)
    near = np.where(people.habit[authors] == Habit.BOT, random.choice(people.rank, count), authors)
    posts = _posts(authors)
    posts["lat"], posts["lon"] = fixes_near(random, people, near)
    return posts


def _reposts(random: np.random.Generator, population: Population, count: int) -> Records:
    posts = _posts(random.integers(population.users, size=count))
    posts["repost_of"] = _popular_users(random, population, count)
    return posts


def _popular_users(random: np.random.Generator, population: Population, count: int) -> Ints:
    return population.holder(random.integers(population.total_tickets, size=count))
