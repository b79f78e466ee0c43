"""Runs the method on a graph in memory, and reads users' locations off the result, as the engine would."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

from tvgeo_core.areas.answers import answers_of
from tvgeo_core.areas.clues import Clues
from tvgeo_core.areas.model import AreaModel
from tvgeo_core.areas.training import learn_areas
from tvgeo_core.arrays.kernels import Ints, Records, Singles
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.rows import locations
from tvgeo_core.method.steps import ThreadRunner, final_rows, rows_of, supersteps
from tvgeo_core.model.training import trained_method
from tvgeo_core.settings import Settings


@dataclass(frozen=True)
class Experiment:
    """A method with all that it starts from.

    With `clues` it gives `ANSWER` records, and else `LOCATION` records.
    """

    graph: Graph
    homes: Records
    method: Method
    clues: Clues | None = None
    areas: AreaModel = field(default_factory=AreaModel)

    @classmethod
    def trained(
        cls,
        graph: Graph,
        homes: Records,
        clues: Clues | None,
        settings: Settings,
        *,
        needs_confidence: bool = True,
    ) -> Self:
        """With models learned from these homes and clues. The paper's positions alone need none."""
        needs_model = needs_confidence or settings.method == "learned" or clues
        starts = clues.with_seeds(homes) if clues else homes
        method = trained_method(graph, starts, settings) if needs_model else Method(settings)
        if clues is None:
            return cls(graph, homes, method)
        return cls(graph, homes, method, clues, learn_areas(graph, homes, clues, method, ThreadRunner()))

    def by_step(self, users: Ints) -> Iterator[Records]:
        """The locations of users without a home after each step."""
        steps = islice(supersteps(self.graph, self.method, self.homes, clues=self.clues), 1, None)
        return (self._located(users, rows) for rows in steps)

    def final(self, users: Ints) -> Records:
        return self._located(users, final_rows(self.graph, self.method, self.homes, clues=self.clues))

    def _located(self, users: Ints, everyone: Singles) -> Records:
        found = locations(rows_of(users, self.graph, everyone))
        return answers_of(found, self.clues.about(users), self.areas) if self.clues else found
