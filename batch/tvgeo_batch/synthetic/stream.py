"""Turns a world's posts into a steady stream of any length, in which users move, come and go.

Each post of the world becomes a habit, which its author repeats at random. Each rank becomes a seat, which
passes to a newcomer with a new id when its user leaves. So the rate of posts and the shape of the graph stay
the same. The world says where a mover ends up. Before that they live beside a host, and share the host's
friends.
"""

from dataclasses import replace

import numpy as np

from tvgeo_batch.synthetic.people import Draw, Habit, People, Population
from tvgeo_batch.synthetic.timeline import NOBODY, Timeline, fixes_near
from tvgeo_core.arrays.kernels import Floats, Ints, Records
from tvgeo_schemas.events import DAY_MS

MOVE = np.dtype([("user", "<i8"), ("time_ms", "<i8"), ("from_lat", "<f8"), ("from_lon", "<f8")])

_REPEAT_DAYS = 30
"""A habit gives one post in so many days, on average."""
_FADE_DAYS = 14
"""How long after a move an old habit ends, and a new one begins, on average."""
_TRAVEL_DAYS = 1
"""A mover gives no fix for so long before arriving, or the hop would be too fast to believe."""


class Stream:
    """The posts of a stream, and who is where in it.

    A post refers to roles: a seat's user in one turn, before or after the seat's move. Times are in days.
    """

    def __init__(
        self, world: Timeline, population: Population, days: int, move_share: float, stay_days: int | None
    ) -> None:
        self._world, self._seats, self._days = world, population.users, days
        self._random = random = population.random(Draw.STREAM)
        self._stay_days = stay_days or days
        self._stayed_days = random.random(self._seats) * (stay_days or 0)
        """How long each seat's first user has been there when the stream starts."""
        self._turns = -(-days // stay_days) + 1 if stay_days else 1

        humans = random.permutation(np.flatnonzero(world.people.habit != Habit.BOT))
        count = min(round(move_share * self._seats), len(humans) // 2)
        self._movers, self._hosts = humans[:count], humans[count : 2 * count]
        self._move_day = np.full(len(world.accounts), -np.inf)
        self._move_day[self._movers] = random.uniform(days / 4, days / 2, count)
        self._roles = self._cast(population.city(world.people.lives_by))
        self.timeline = Timeline(self._roles, self._posts(), self._accounts())

    def residents(self) -> People:
        """Every user as they are on leaving, or at the end, with their account in place of a rank."""
        turns, seats = np.divmod(np.arange(self._turns * self._seats), self._seats)
        arrives = turns * self._stay_days - self._stayed_days[seats]
        roles = self._role(seats, turns, arrives + self._stay_days)[arrives < self._days]
        return replace(self._roles.take(roles), rank=self.timeline.accounts[roles])

    def moves(self) -> Records:
        """`MOVE` records of accounts, with times since the start."""
        days, moves = self._move_day[self._movers], np.empty(len(self._movers), MOVE)
        moves["user"] = self.timeline.accounts[self._role_on(self._movers, days)]
        moves["time_ms"] = days * DAY_MS
        moves["from_lat"], moves["from_lon"] = self._roles.lat[self._hosts], self._roles.lon[self._hosts]
        return moves

    def _cast(self, cities: Ints) -> People:
        """For each turn, every seat after its move and then every seat before it."""
        seats = self._world.people.rank
        lived_by = seats.copy()
        lived_by[self._movers] = self._hosts
        own, places = np.tile(seats, 2 * self._turns), np.tile(np.append(seats, lived_by), self._turns)
        people = self._world.people.take(places)
        named_city = np.where(np.isin(own, self._movers), cities[places], people.named_city)
        return replace(people, rank=own, named_city=named_city, habit=self._world.people.habit[own])

    def _accounts(self) -> Ints:
        """Each role's account, and then those that never post. The first turn has the world's own."""
        turns = np.arange(self._turns).repeat(2 * self._seats)
        newcomers = len(self._world.accounts) + (turns - 1) * self._seats
        accounts = self._roles.rank + np.where(turns > 0, newcomers, 0)
        return np.append(accounts, self._world.accounts[self._seats :])

    def _posts(self) -> Records:
        posts, days = self._repeated(*self._habits())
        until_move = self._move_day[posts["author"]] - days
        is_fix = ~np.isnan(posts["lat"])
        posts["time_ms"] = days * DAY_MS
        for column in posts["author"], posts["repost_of"], *posts["mentions"].T:
            column[:] = self._role_on(column, days)
        # A bot's fixes stay all over the world. Anyone else's are drawn again, near their home of the time.
        is_near_home = is_fix & (self._roles.habit[posts["author"]] != Habit.BOT)
        fixes = fixes_near(self._random, self._roles, posts["author"][is_near_home].astype(np.int64))
        posts["lat"][is_near_home], posts["lon"][is_near_home] = fixes
        posts = posts.compress(~(is_fix & (until_move > 0) & (until_move < _TRAVEL_DAYS)))
        return posts.take(posts["time_ms"].argsort(kind="stable"))

    def _habits(self) -> tuple[Records, Floats, Floats]:
        """The posts that are repeated, and the days on which each habit begins and ends."""
        own = self._world.posts
        old, movers, others = self._old_habits()
        targets = _targets(own)
        moved = np.maximum(self._move_day[own["author"]], self._move_day[targets])
        ready = np.append(np.where(targets == NOBODY, -np.inf, moved), self._move_day[others])
        left = np.append(np.full(len(own), np.inf), self._move_day[movers])
        begins, ends = np.stack([ready, left]) + self._random.exponential(_FADE_DAYS, (2, len(ready)))
        return np.concatenate([own, old]), begins.clip(0, self._days), ends.clip(0, self._days)

    def _old_habits(self) -> tuple[Records, Ints, Ints]:
        """The posts from and to hosts, with the mover in the host's place. Also the two ends of each."""
        guest_of = np.full(len(self._world.accounts), NOBODY)
        guest_of[self._hosts] = self._movers
        posts = self._world.posts[_targets(self._world.posts) != NOBODY]
        authors, targets = posts["author"].astype(np.int64), _targets(posts)
        movers, others = guest_of[np.append(authors, targets)], np.append(targets, authors)
        is_by_mover, copies = np.arange(len(movers)) < len(posts), np.tile(posts, 2)
        copies["author"], targets = np.where(is_by_mover, [movers, others], [others, movers])
        is_repost = copies["repost_of"] != NOBODY
        copies["mentions"] = NOBODY
        copies["repost_of"][is_repost] = targets[is_repost]
        copies["mentions"][~is_repost, 0] = targets[~is_repost]
        kept = (movers != NOBODY) & (movers != others)
        return copies[kept], movers[kept], others[kept]

    def _repeated(self, habits: Records, begins: Floats, ends: Floats) -> tuple[Records, Floats]:
        """The posts that the habits give, and their days."""
        lengths = (ends - begins).clip(min=0)
        which = np.arange(len(habits)).repeat(self._random.poisson(lengths / _REPEAT_DAYS))
        return habits[which], begins[which] + lengths[which] * self._random.random(len(which))

    def _role_on(self, ranks: Ints, days: Floats) -> Ints:
        """Who stands for each rank on its day. Accounts that never post are always there, after the roles."""
        seats = ranks.clip(0, self._seats - 1)
        turns = ((days + self._stayed_days[seats]) // self._stay_days).astype(np.int64)
        silent = ranks - self._seats + len(self._roles.rank)
        return np.select([ranks == NOBODY, ranks == seats], [NOBODY, self._role(seats, turns, days)], silent)

    def _role(self, seats: Ints, turns: Ints, days: Floats) -> Ints:
        return np.asarray((2 * turns + (days < self._move_day[seats])) * self._seats + seats)


def _targets(posts: Records) -> Ints:
    """Whom each post reposts or mentions first, or else NOBODY."""
    return np.asarray(np.maximum(posts["repost_of"], posts["mentions"][:, 0]), np.int64)
