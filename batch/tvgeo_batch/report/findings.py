"""Measures a dataset's coverage and accuracy, and gathers the sections that show them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from tvgeo_batch.evaluation import Dataset, Evaluation, Holdout, NoTestUsersError, evaluate, wording
from tvgeo_batch.evaluation.experiment import Experiment
from tvgeo_batch.report.accuracy import accuracy_section
from tvgeo_batch.report.census import Census, Group
from tvgeo_batch.report.countries import countries_section
from tvgeo_batch.report.coverage import coverage_section, places_section
from tvgeo_batch.report.maps import maps
from tvgeo_batch.report.markup import Markup, tag, tiles
from tvgeo_batch.report.page import page
from tvgeo_batch.text_tables import percent
from tvgeo_core.areas import model as area_model
from tvgeo_core.areas.training import is_outdated
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method.method import Method
from tvgeo_core.settings import MIN_USERS, Settings

if TYPE_CHECKING:
    from tvgeo_batch.report.counted import Counted


@dataclass(frozen=True)
class Report:
    """A dataset's coverage and accuracy. `of` measures them, and `page` renders them as HTML."""

    method: str
    census: Census
    evaluation: Evaluation | None
    """None if there was no home to hide."""
    warnings: list[str]

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        holdout: Holdout,
        *,
        min_confidence: float | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> Self:
        """Test the method, then locate everyone with no home hidden."""
        settings = dataset.snapshot.settings
        min_confidence = GeotagFormat(min_confidence=min_confidence).least_confidence(settings.uses.geotag)
        try:
            evaluation = evaluate(
                dataset,
                holdout,
                min_confidence=min_confidence,
                on_progress=lambda share: on_progress(0.8 * share),
            )
            warnings = evaluation.warnings
        except NoTestUsersError as error:
            if len(dataset.homes):
                raise
            evaluation, warnings = None, [f"Accuracy was not measured: {error}."]
        census = Census.take(dataset, _experiment(dataset, settings, min_confidence), min_confidence)
        return cls(wording.method_line(settings, min_confidence), census, evaluation, warnings)

    def summary(self) -> dict[str, str]:
        users = self.census.users
        lines = {"method": self.method, "located": f"{users.located:,} of {users.total:,} users"}
        if self.evaluation:
            lines["test"] = wording.score_line(self.evaluation)
        return lines

    def page(self, title: str, note: str = "", counted: "Counted | None" = None) -> str:
        """The whole page. Counts of tagged posts take the place of the dataset's own maps and places."""
        method = f"Located by {self.method}."
        trust = coverage_section(self.census), accuracy_section(self.evaluation, self.warnings)
        if counted:
            return page(title, f"{counted.lead} {method}", note, counted.sections(), trust)
        hexagons = tag("div", maps(self.census), class_="card", id="map")
        where = self._headline(), hexagons, countries_section(self.census)
        return page(title, method, note, where, trust, places_section(self.census))

    def _headline(self) -> Markup:
        census = self.census
        return tiles(
            *(_located(group) for group in (census.users, census.posts) if group.total),
            (f"{census.edges:,}", "ties", "between two users"),
            (f"{len(census.cities):,}", "cities", f"with {MIN_USERS} users or more"),
        )


def _experiment(dataset: Dataset, settings: Settings, min_confidence: float) -> Experiment:
    """The method on all the homes, with the state's own models if they still fit, or else with new ones."""
    rules, given = dataset.snapshot.rules, (dataset.graph, dataset.homes)
    method, areas = Method(settings, rules.model), area_model.decode(rules.areas)
    if dataset.clues and method.model and not is_outdated(areas, dataset.homes, dataset.clues):
        return Experiment(*given, method, dataset.clues, areas)
    return Experiment.trained(*given, dataset.clues, settings, needs_confidence=min_confidence > 0)


def _located(group: Group) -> tuple[str, str, str]:
    share = percent(group.located / group.total)
    return share, f"of {group.label.lower()} located", f"{group.located:,} of {group.total:,}"
