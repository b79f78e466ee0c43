"""Gathers a report's findings and sets them out as one page."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Self

from tvgeo_batch.evaluation import Dataset, Evaluation, Holdout, NoTestUsersError, evaluate, wording
from tvgeo_batch.evaluation.run import Run
from tvgeo_batch.report.accuracy import accuracy_section
from tvgeo_batch.report.census import Census, Group
from tvgeo_batch.report.counted import Counted
from tvgeo_batch.report.countries import countries_section
from tvgeo_batch.report.coverage import coverage_section, places_section
from tvgeo_batch.report.maps import maps
from tvgeo_batch.report.markup import Content, Markup, tag, tiles
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.settings import MIN_USERS, Settings

_NOTHING_FROM_OUTSIDE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_FOOTER = (
    "These are estimates for aggregate study, not for finding a person. Made by tvgeo, after Compton, "
    "Jurgens and Allen (2014). Place names are from GeoNames (CC BY 4.0), and outlines and "
    "populations also from Natural Earth and the US Census Bureau."
)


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
        settings: Settings,
        holdout: Holdout,
        *,
        min_confidence: float | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> Self:
        """Test the method, then locate everyone with no home hidden."""
        min_confidence = GeotagFormat(min_confidence=min_confidence).least_confidence(settings.uses.geotag)
        try:
            evaluation = evaluate(
                dataset,
                settings,
                holdout,
                min_confidence=min_confidence,
                on_progress=lambda share: on_progress(0.8 * share),
            )
            warnings = evaluation.warnings
        except NoTestUsersError as error:
            if len(dataset.homes):
                raise
            evaluation, warnings = None, [f"Accuracy was not measured: {error}."]
        run = Run.trained(
            dataset.graph, dataset.homes, dataset.clues, settings, needs_confidence=min_confidence > 0
        )
        census = Census.take(dataset, run, min_confidence)
        line = wording.method_line(
            settings.method, settings.gamma_km, settings.steps, min_confidence, settings.evidence
        )
        return cls(line, census, evaluation, warnings)

    def summary(self) -> dict[str, str]:
        users = self.census.users
        lines = {"method": self.method, "located": f"{users.located:,} of {users.total:,} users"}
        if self.evaluation:
            lines["test"] = wording.score_line(self.evaluation)
        return lines

    def page(self, title: str, note: str = "", counted: Counted | None = None) -> str:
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


def page(title: str, lead: str, note: str, *sections: Content) -> str:
    """A page of these sections. A note, such as that the data is synthetic, stands out below the title."""
    header = tag("header", tag("h1", title), tag("p", lead, class_="lead"))
    body = tag(
        "main", header, tag("p", note, class_="notice") if note else "", sections, tag("footer", _FOOTER)
    )
    return f"<!doctype html>\n{tag('html', _head(title), tag('body', body), lang='en')}\n"


def _located(group: Group) -> tuple[str, str, str]:
    share = wording.percent(group.located / group.total)
    return share, f"of {group.label.lower()} located", f"{group.located:,} of {group.total:,}"


def _head(title: str) -> Markup:
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NOTHING_FROM_OUTSIDE),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", Markup(files(__package__).joinpath("style.css").read_text("utf-8"))),
    )
