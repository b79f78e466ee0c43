"""The paper's Algorithm 2, and the rules for weak ties and levels, written naively.

It shares no code with the product.
"""

import cmath
import math
import statistics
from collections import Counter, defaultdict
from functools import lru_cache

from geographiclib.geodesic import Geodesic

GOLDEN = (math.sqrt(5) - 1) / 2


def locate(edges, homes, gamma_km=100.0, steps=5):
    """{user: (lat, lon)} for every located user, from {(a, b): weight} and {user: (lat, lon)}."""
    friends = defaultdict(dict)
    for (a, b), weight in edges.items():
        friends[a][b] = friends[b][a] = weight
    located = dict(homes)
    for _ in range(steps):
        previous = dict(located)
        for user in friends.keys() - homes.keys():
            known = [
                (previous[other], weight) for other, weight in friends[user].items() if other in previous
            ]
            if known:
                centre = median(tuple(sorted(known)))
                if dispersion_km(centre, [point for point, _ in known]) <= gamma_km:
                    located[user] = centre
    return located


def weak_ties(posts, provided, barred, max_mentioners):
    """{(author, target): the kinds of post that tie them}, from the posts that stand, by the docs' rule."""
    acts, mentioners = defaultdict(set), defaultdict(set)
    for post in posts:
        for kind, targets in ("mention", post.mentions + post.handles), ("share", post.shares):
            for target in targets:
                acts[post.user, target].add(kind)
                mentioners[target].add(post.user)
    present = {post.user for post in posts} | set(provided)

    def is_open(user):
        count = len(mentioners[user])
        return user not in barred and count <= max_mentioners and (user in present or count >= 2)

    def is_edge(a, b):
        return "mention" in acts.get((a, b), ()) and "mention" in acts.get((b, a), ())

    return {pair: kinds for pair, kinds in acts.items() if all(map(is_open, pair)) and not is_edge(*pair)}


def distance_km(a, b):
    return abs(offset_km(tuple(a), tuple(b)))


def dispersion_km(centre, points):
    return statistics.median(distance_km(centre, point) for point in points)


def variation_km(centre, weighted_points):
    """What the median minimises."""
    return sum(weight * distance_km(centre, point) for point, weight in weighted_points)


@lru_cache(maxsize=100_000)
def median(weighted_points):
    """The median of ((lat, lon), weight) pairs. Of two equally good points, the southern, then western."""
    weights = Counter()
    for point, weight in weighted_points:
        weights[point] += weight
    for point in sorted(weights):
        if 2 * weights[point] >= weights.total():
            return point
    centre = min(sorted(weights), key=lambda point: variation_km(point, weighted_points))
    directions = [
        w * cmath.rect(1, cmath.phase(offset_km(centre, p))) for p, w in weights.items() if p != centre
    ]
    if abs(sum(directions)) <= weights[centre]:
        return centre
    for _ in range(50):
        move = planar_median([(offset_km(centre, point), weight) for point, weight in weights.items()])
        line = Geodesic.WGS84.Direct(*centre, math.degrees(cmath.phase(move)), abs(move) * 1000)
        centre = line["lat2"], line["lon2"]
        if abs(move) < 0.001:
            break
    return centre


@lru_cache(maxsize=100_000)
def offset_km(origin, point):
    """Where a point lies on a map that keeps distances and bearings from the origin, as north + east·i."""
    line = Geodesic.WGS84.Inverse(*origin, *point)
    return cmath.rect(line["s12"] / 1000, math.radians(line["azi1"]))


def planar_median(weighted_offsets):
    reach = max(abs(offset) for offset, _ in weighted_offsets)

    def cost(place):
        return sum([weight * abs(place - offset) for offset, weight in weighted_offsets])

    def best_at(north):
        return complex(north, argmin(lambda east: cost(complex(north, east)), -reach, reach))

    return best_at(argmin(lambda north: cost(best_at(north)), -reach, reach))


def argmin(convex, low, high):
    """Golden-section search, to a millimetre."""
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_left, at_right = convex(left), convex(right)
    while high - low > 1e-6:
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = high - GOLDEN * (high - low)
            at_left = convex(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + GOLDEN * (high - low)
            at_right = convex(right)
    return (low + high) / 2


def votes(ties, stated, steps):
    """{user: (country, support out of 15)} from {(a, b): is an edge} and {user: their known country}."""
    friends = defaultdict(dict)
    for (a, b), is_edge in ties.items():
        friends[a][b] = friends[b][a] = 2 if is_edge else 1
    known = {user: (country, 15) for user, country in stated.items()}
    voting = dict(known)
    for _ in range(steps):
        previous, voting = voting, dict(known)
        for user in friends.keys() - known.keys():
            tally = Counter()
            for other in friends[user].keys() & previous.keys():
                tally[previous[other][0]] += previous[other][1] * friends[user][other]
            most, country = max(((support, each) for each, support in tally.items()), default=(0, ""))
            if support := 15 * most // (tally.total() + 15):
                voting[user] = country, support
    return voting


def stated_answer(profile, tag):
    """The source and the place that stand for a user with no GPS, by the table of levels in the docs.

    A place is a path such as ("US", "Ohio", "39113", "Dayton"), or empty. One of four parts is a town.
    """
    tag_is_inside = bool(tag) and tag[: len(profile)] == profile
    if len(profile) == 4 or not tag_is_inside or tag == profile:
        return "profile" if profile else None, profile
    return "place", tag


def seed(stated, bio):
    """The place that a user gives the graph: the home in their bio, if that only narrows what they state."""
    return bio if len(stated) < 4 and bio[: len(stated)] == stated else stated


def shown(guess, least):
    """The level that is left of a geotag with every guess in it, and the finest area that it keeps."""

    def passes(key):
        return guess[key] is None or guess[key] >= least

    areas = (
        each for each in ("district", "region", "country") if guess[each] and passes(f"{each}_confidence")
    )
    finest = next(areas, None)
    return finest and ("city" if guess["level"] == "city" and passes("confidence") else finest, finest)
