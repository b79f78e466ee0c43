"""What the learned method tells a user's neighbours about them, packed into whole numbers.

Everyone located tells how many friends they have, and how many of those friends' homes are near them and far
away. A user with a home adds the grid cell where most of the far ones are, and how many are there.

A count keeps only its two leading bits (1, 2, 3, 4, 6, 8, 12, 16, ...), so a new edge seldom changes it, and
the streaming engine seldom has to recompute the friends of someone who has many.
"""

import math

from tvgeo_core.arrays.kernels import Floats, Indices, Ints, Singles, inlined, lean_kernel
from tvgeo_core.geometry.geodesy import Vector
from tvgeo_core.method.neighbourhoods import RIGHT_KM, squared_km, summable
from tvgeo_core.method.rows import CONFIDENCE, ELSEWHERE, TRAITS, X, position_of
from tvgeo_core.model.density import CELLS, COLUMNS, cell_of, centre_of

_BITS = 6
_MASK = (1 << _BITS) - 1


@lean_kernel
def start_traits(rows: Singles, degrees: Ints) -> None:
    """Set located users' traits at step 0, when all they know is how many friends they have."""
    for user in range(len(rows)):
        if not math.isnan(rows[user, X]):
            rows[user, TRAITS] = _packed(degrees[user], 0, 0)


@lean_kernel
def update_traits(
    rows: Singles, previous: Singles, indptr: Ints, neighbours: Indices, crowds: Floats
) -> None:
    """Set each located user's traits from their friends' homes. `crowds` is scratch: a zero for each cell.

    Friends' estimates are left out, because one may be an echo of the user's own position.
    """
    for user in range(len(rows)):
        if math.isnan(rows[user, X]):
            continue
        here, friends = position_of(rows, user), neighbours[indptr[user] : indptr[user + 1]]
        near, homes = homes_around(here, previous, friends)
        rows[user, TRAITS] = _packed(len(friends), near, homes - near)
        if rows[user, CONFIDENCE] == 1:
            rows[user, ELSEWHERE] = _elsewhere(here, previous, friends, crowds) if homes > near else 0


@inlined
def homes_around(centre: Vector, previous: Singles, friends: Indices) -> tuple[int, int]:
    """How many of the friends have a home near the centre, and how many have one at all."""
    near = homes = 0
    for friend in friends:
        is_home = previous[friend, CONFIDENCE] == 1
        homes += is_home
        near += is_home & (squared_km(centre, position_of(previous, friend)) <= RIGHT_KM**2)
    return near, homes


@inlined
def _elsewhere(here: Vector, previous: Singles, friends: Indices, crowds: Floats) -> int:
    cell, count = busiest_far_cell(here, previous, friends, crowds, True)
    return cell << _BITS | _code(count)


@inlined
def busiest_far_cell(
    here: Vector, previous: Singles, friends: Indices, crowds: Floats, by_degree: bool
) -> tuple[int, int]:
    """The busiest cell of the far homes, and how many are around it.

    With `by_degree`, friends with few friends break ties. That reads their traits as this module packs them.
    """
    for friend in friends:
        if _is_far_home(here, previous, friend):
            degree = max(traits_of(previous, friend)[0], 1) if by_degree else 1
            crowds[cell_of(position_of(previous, friend))] += 3 + summable(1 / math.sqrt(degree))
    busiest = (0.0, 0.0, 0)
    for friend in friends:
        if _is_far_home(here, previous, friend):
            cell = cell_of(position_of(previous, friend))
            rank = (_crowd_around(crowds, cell), crowds[cell], cell)
            if rank > busiest:
                busiest = rank
    centre, count = centre_of(busiest[2]), 0
    for friend in friends:
        if _is_far_home(here, previous, friend):
            position = position_of(previous, friend)
            crowds[cell_of(position)] = 0
            count += squared_km(centre, position) <= RIGHT_KM**2
    return busiest[2], count


@inlined
def _is_far_home(here: Vector, previous: Singles, friend: int) -> bool:
    is_home: bool = previous[friend, CONFIDENCE] == 1
    return is_home and squared_km(here, position_of(previous, friend)) > RIGHT_KM**2


@inlined
def _crowd_around(crowds: Floats, cell: int) -> float:
    crowd = 0.0
    for band in range(-1, 2):
        for column in range(-1, 2):
            crowd += crowds[(cell + band * COLUMNS + column) % CELLS]
    return crowd


@inlined
def elsewhere_of(rows: Singles, user: int) -> tuple[Vector, int]:
    """Where most of the far homes of the user's friends are, and how many. No homes for an estimate."""
    packed = int(rows[user, ELSEWHERE]) if rows[user, CONFIDENCE] == 1 else 0
    return centre_of(packed >> _BITS), _count(packed & _MASK)


@inlined
def traits_of(rows: Singles, user: int) -> tuple[int, int, int]:
    """The user's friends, near homes and far homes, each rounded down."""
    packed = int(rows[user, TRAITS])
    return _count(packed >> 2 * _BITS), _count(packed >> _BITS & _MASK), _count(packed & _MASK)


@inlined
def _packed(friends: int, near: int, far: int) -> int:
    return _code(friends) << 2 * _BITS | _code(near) << _BITS | _code(far)


@inlined
def _code(count: int) -> int:
    shift = 0
    while count >> shift > 3:
        shift += 1
    return 2 * shift + (count >> shift)


@inlined
def _count(code: int) -> int:
    return code if code < 4 else (2 + code % 2) << (code // 2 - 1)
