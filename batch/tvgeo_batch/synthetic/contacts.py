"""The unanswered mentions and the reposts of a synthetic world in which they say something about place.

A user's contacts are other users, accounts that never post, and celebrities. The accounts that never post,
such as a cafe or a friend outside the sample, each live beside some user, and have ranks beyond the users'.
"""

import numpy as np

from tvgeo_batch.synthetic.people import Draw, Population
from tvgeo_batch.synthetic.ties import Ties
from tvgeo_core.arrays.kernels import Bools, Ints, Records
from tvgeo_core.arrays.sets import among
from tvgeo_core.method.ties import CONTACT

_ACTIVITY_SPREAD = 0.8
"""The standard deviation of the logarithm of a user's number of contacts."""
_CELEBRITY_SHARE = 0.3
"""Of the contacts, in a world with no locality. It falls to 0 as locality rises to 1."""
_SILENT_PER_CONTACT = 1.5
"""How many local accounts that never post there are for each contact, so that few have two mentioners."""
_CELEBRITY, _DISTANT, _LOCAL = range(3)
_REPOST_CHANCES = np.array([0.5, 0.25, 0.15])
_ONCE_CHANCES = np.array([0.85, 0.75, 0.6])
"""By kind of contact: that it is by reposts, and that any one of its posts is the last."""


def contacts_of(population: Population, ties: Ties, per_user: float, silent_share: float) -> Records:
    """`CONTACT` records between ranks. No pair has two, and none has an edge as well."""
    random, people = population.random(Draw.CONTACTS), population.everyone()
    activity = random.lognormal(-(_ACTIVITY_SPREAD**2) / 2, _ACTIVITY_SPREAD, population.users)
    authors = people.rank.repeat(random.poisson(per_user * activity))
    beside = ties.acquaintances(random, people, authors)
    is_local = people.named_city[authors] == people.named_city[beside]
    is_famous = random.random(len(authors)) < _CELEBRITY_SHARE * (1 - population.locality)
    beside[is_famous] = _celebrities(random, population.users, int(is_famous.sum()))
    # Beside each user stands one famous account that never posts, and then several ordinary ones.
    ordinary = 2 + random.integers(1 + int(_SILENT_PER_CONTACT * per_user), size=len(authors))
    is_silent = random.random(len(authors)) < silent_share
    targets = beside + is_silent * population.users * np.where(is_famous, 1, ordinary)
    kinds = np.select([is_famous, is_local], [_CELEBRITY, _LOCAL], _DISTANT)
    kept = _first_of_each_new_pair(authors, targets, ties)
    return _with_posts(random, authors[kept], targets[kept], kinds[kept])


def _celebrities(random: np.random.Generator, users: int, count: int) -> Ints:
    """Ranks drawn by Zipf's law: a few are known to everyone, and many to just two or three far apart."""
    by_fame: Ints = random.permutation(users)
    return by_fame[(users ** random.random(count)).astype(np.int64) - 1]


def _first_of_each_new_pair(authors: Ints, targets: Ints, ties: Ties) -> Bools:
    """Which contacts to keep so that none is repeated or answered, and the edges stay as they are."""
    pairs = _pairs(authors, targets)
    edges = np.sort(np.concatenate([_pairs(ranks_a, ranks_b) for ranks_a, ranks_b, _ in ties]))
    is_first = np.zeros(len(pairs), np.bool_)
    is_first[np.unique(pairs, return_index=True)[1]] = True
    kept: Bools = is_first & (authors != targets) & ~among(pairs, edges)
    return kept


def _pairs(one: Ints, other: Ints) -> Ints:
    return np.asarray(np.minimum(one, other) << 32 | np.maximum(one, other))


def _with_posts(random: np.random.Generator, authors: Ints, targets: Ints, kinds: Ints) -> Records:
    posts = random.geometric(_ONCE_CHANCES[kinds])
    is_repost = random.random(len(kinds)) < _REPOST_CHANCES[kinds]
    contacts = np.empty(len(kinds), CONTACT)
    contacts["author"], contacts["target"] = authors, targets
    contacts["mentions"], contacts["shares"] = posts * ~is_repost, posts * is_repost
    return contacts
