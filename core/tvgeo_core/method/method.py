"""The one interface to both methods, from which sweeps and the streaming engine are built."""

import numpy as np

from tvgeo_core.areas.table import AreaTable
from tvgeo_core.arrays.kernels import Bools, Floats, Indices, Ints, Singles
from tvgeo_core.geometry.earth import EQUATORIAL_RADIUS_KM
from tvgeo_core.geometry.geodesy import to_vectors
from tvgeo_core.method import paper
from tvgeo_core.method.countries import start_votes, update_votes
from tvgeo_core.method.learned import candidates, choice
from tvgeo_core.method.learned.traits import start_traits
from tvgeo_core.method.neighbourhoods import Neighbourhoods, Places
from tvgeo_core.method.rows import (
    CONFIDENCE,
    DISPERSION_KM,
    ELSEWHERE,
    NEIGHBOURS,
    STEP,
    TRAITS,
    X,
    Z,
    is_located,
    unlocated,
    votes,
)
from tvgeo_core.method.weak import candidates as weak_candidates
from tvgeo_core.model.density import shares_of
from tvgeo_core.model.model import decode, default_model
from tvgeo_core.settings import Settings

_CONFIDENCE_SLACK = {"paper": 0.03, "learned": 0.005}
"""A smaller change is held back, unless the tolerance is 0. It could tip the learned method's choices."""


class Method:
    """The paper's or the learned method, with its model: `start` gives step 0, and `step` each later one.

    It is deterministic, thread-safe and picklable. No result depends on the order or numbering of neighbours.
    """

    def __init__(self, settings: Settings, model: bytes | None = None) -> None:
        """Use `model`, unless it is for other settings or another release: then use the shipped default."""
        given = None if model is None else decode(model)
        chosen = (
            given if given and given.suits(settings) else default_model(settings.method, settings.evidence)
        )
        self.settings = settings
        self.model = model if chosen is given else None
        """None if the shipped default applies."""
        self._net, self._density = chosen.net(), chosen.density
        self._has_weak_ties = settings.uses.is_all

    @property
    def homes_are_fixed(self) -> bool:
        """Whether a home's row is the same at every step, whatever its edges."""
        return self.settings.method == "paper"

    def start(self, lat: Floats, lon: Floats, degrees: Ints, stated: Ints | None = None) -> Singles:
        """Rows at step 0. A user whose latitude is NaN has no home, but may have `stated` a country."""
        rows = unlocated(len(lat))
        homes = np.flatnonzero(~np.isnan(lat))
        rows[homes, X : Z + 1] = to_vectors(lat[homes], lon[homes])
        rows[homes, CONFIDENCE] = 1
        if not self.homes_are_fixed and not self._has_weak_ties:
            start_traits(rows, np.array(degrees, np.int64))
        if self._has_weak_ties:
            table, countries = (
                AreaTable.load(),
                np.zeros(len(lat), np.int64) if stated is None else stated.copy(),
            )
            countries[homes] = table.country[table.at(lat[homes], lon[homes])]
            start_votes(rows, countries)
        return rows

    def step(
        self, step: int, previous: Singles, own: Indices, indptr: Ints, neighbours: Indices, weights: Singles
    ) -> Singles:
        """New rows for the users whose rows at the step before are `previous[own]`.

        The neighbours of the i-th, `neighbours[indptr[i]:indptr[i + 1]]`, index `previous` too. A weight
        may be a weak tie, as the user sees it.
        """
        if not self._has_weak_ties and weights.min(initial=0) < 0:
            weights = np.abs(weights)  # they outlive a change to the paper's evidence until their turn comes
        users = Neighbourhoods(previous, own, indptr, neighbours, weights)
        given = self.settings.gamma_km, self._net, shares_of(self._density)
        if self.settings.method == "paper":
            rows = paper.next_rows(step, self._for_the_paper(users), *given)
        elif self._has_weak_ties:
            rows = choice.next_rows_with_weak_ties(step, users, *given)
        else:
            rows = choice.next_rows(step, users, *given)
        if self._has_weak_ties:
            update_votes(rows, users)
        return rows

    def places(self, step: int, users: Neighbourhoods) -> Places:
        """What the neural net would be asked about at this step, for training."""
        shares = shares_of(self._density)
        if self.settings.method == "paper":
            return paper.places(step, self._for_the_paper(users), self.settings.gamma_km, shares)
        places = weak_candidates.places if self._has_weak_ties else candidates.places
        return places(step, users, shares)

    def _for_the_paper(self, users: Neighbourhoods) -> Neighbourhoods:
        return users.with_light_edges() if self._has_weak_ties else users

    def apply_tolerance(
        self, stored: Singles, fresh: Singles, tolerance_km: float
    ) -> tuple[Singles, Bools, Bools]:
        """The rows to keep, which of them differ from `stored`, and which their neighbours must be told of.

        Whatever differs by no more than the tolerance keeps its stored value, so small moves add up.
        """
        slack = _CONFIDENCE_SLACK[self.settings.method] if tolerance_km else 0
        moved = _has_moved(stored, fresh, tolerance_km, slack)
        changed = (
            moved
            | (np.abs(stored[:, DISPERSION_KM] - fresh[:, DISPERSION_KM]) > tolerance_km)
            | (stored[:, NEIGHBOURS] != fresh[:, NEIGHBOURS])
            | (stored[:, STEP] != fresh[:, STEP])
        )
        kept = np.where(changed[:, None], fresh, stored)
        np.copyto(kept[:, : TRAITS + 1], stored[:, : TRAITS + 1], where=~moved[:, None])
        return kept, changed, moved


def _has_moved(stored: Singles, fresh: Singles, tolerance_km: float, slack: float) -> Bools:
    """Whether what neighbours read differs by more than the tolerance."""
    shift = stored[:, X : Z + 1].astype(np.float64) - fresh[:, X : Z + 1]
    is_home = fresh[:, CONFIDENCE] == 1
    moved: Bools = (
        (is_located(stored) != is_located(fresh))
        | (np.einsum("ij,ij->i", shift, shift) > (tolerance_km / EQUATORIAL_RADIUS_KM) ** 2)
        | (np.abs(stored[:, CONFIDENCE] - fresh[:, CONFIDENCE]) > slack)
        | (is_home != (stored[:, CONFIDENCE] == 1))
        | (stored[:, TRAITS] != fresh[:, TRAITS])
        | (votes(stored) != votes(fresh))
        | (is_home & (stored[:, ELSEWHERE] != fresh[:, ELSEWHERE]))
    )
    return moved
