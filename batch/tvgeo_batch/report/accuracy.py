"""The report's section on the leave-many-out test."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tvgeo_batch.evaluation import NEAR_KM, Evaluation, Score, wording
from tvgeo_batch.report.markup import Content, Markup, card, legend, section, table, tag, tiles
from tvgeo_batch.report.plot import BOTTOM, Axis, Plot
from tvgeo_batch.text_tables import TextTable, percent
from tvgeo_core.settings import MIN_USERS

_LABEL_GAP = 30


class _Point(NamedTuple):
    label: str
    coverage: float
    errors_km: dict[str, float]


def accuracy_section(evaluation: Evaluation | None, warnings: Sequence[str]) -> Markup:
    notices = [tag("p", warning, class_="notice") for warning in warnings]
    if evaluation is None or evaluation.located < MIN_USERS:
        lead = f"Fewer than {MIN_USERS} test users could be located, which is too few to show."
        return section("Accuracy", lead, notices)
    lead = (
        f"The homes of {evaluation.test_users:,} test users ({wording.kinds_line(evaluation)}) were hidden, "
        "inferred from their friends, and compared with the truth."
    )
    return section(
        "Accuracy",
        lead,
        notices,
        _headline(evaluation),
        tag("div", _error_cards(evaluation), _calibration_cards(evaluation), class_="cards"),
    )


def _headline(e: Evaluation) -> Markup:
    return tiles(
        (percent(e.coverage), "of test users located", f"{e.located:,} of {e.test_users:,}"),
        (
            wording.kilometres(e.median_error_km, " km"),
            "median error",
            f"mean {wording.kilometres(e.mean_error_km, ' km')}",
        ),
        (
            percent(e.within_161_km),
            f"within {NEAR_KM} km",
            f"{percent(e.within_161_km_of_all)} of all test users",
        ),
        (percent(e.city_accuracy), "in the right city", "of 5,000+ people"),
    )


def _error_cards(e: Evaluation) -> Iterator[Markup]:
    yield card("Error distribution", "How far the estimates lie from the hidden homes.", _histogram(e))
    yield card(
        "By step",
        "Each step reaches friends one hop further from a known home.",
        table(wording.step_table(e, MIN_USERS)),
    )
    yield card(
        "By area", "How often the region and the country are right.", table(wording.area_table(e, MIN_USERS))
    )
    gammas = [(wording.gamma(each.gamma_km), each) for each in e.by_gamma]
    yield card(
        "Error against coverage, over γ",
        "The paper's method, which accepts a dispersion of at most γ.",
        _trade_off(gammas, "γ in km", wording.gamma(e.gamma_km)),
        _figures(wording.gamma_table(e, MIN_USERS)),
    )
    confidences = [(f"{each.min_confidence:g}", each) for each in e.by_confidence]
    yield card(
        "Error against coverage, over confidence",
        "What is left when estimates below a confidence are dropped.",
        _trade_off(confidences, "the least confidence", f"{e.min_confidence:g}"),
        _figures(wording.confidence_table(e, MIN_USERS)),
    )


def _calibration_cards(e: Evaluation) -> Iterator[Markup]:
    if all(each.users < MIN_USERS for each in e.calibration):
        yield card("Calibration", f"No range of confidence holds {MIN_USERS} test users.", wide=True)
        return
    origin = "trained without the test users" if e.confidence_model == "trained" else "the shipped default"
    yield card(
        "Calibration",
        f"Confidence promises a chance of being within {NEAR_KM} km, and keeps it on the diagonal.",
        _calibration(e),
    )
    yield card(
        "Calibration by bin",
        f"The expected calibration error is {e.expected_calibration_error:.3f}. The model is {origin}.",
        table(wording.calibration_table(e, MIN_USERS)),
    )


def _figures(figures: TextTable) -> Markup:
    return tag("details", tag("summary", "The figures"), table(figures))


def _histogram(e: Evaluation) -> Markup:
    shares = [each.users / e.located for each in e.error_histogram]
    bounds: dict[float, str] = {index: _short(each.from_km) for index, each in enumerate(e.error_histogram)}
    plot = Plot(
        Axis("Error, km", bounds | {len(shares): ""}),
        Axis.of_shares("Share of the located", high=max(shares)),
    )
    marks = []
    for index, share in enumerate(shares):
        x, y = plot.x(index), plot.y(share)
        width = plot.x(index + 1) - x
        marks.append(tag("rect", x=x + 1.5, y=y, width=width - 3, height=BOTTOM - y, rx=2, class_="median"))
        marks.append(
            tag("text", f"{share:.0%}" if share >= 0.005 else "", x=x + width / 2, y=y - 5, class_="value")
        )
    return plot.draw(marks)


def _short(km: float) -> str:
    return f"{km / 1000:g}k" if km >= 1000 else f"{km:g}"


def _trade_off(scores: Sequence[tuple[str, Score]], setting: str, chosen: str) -> Content:
    """The median and the mean error at each value of a setting, with the chosen value drawn larger."""
    points = [
        _Point(
            label, score.coverage, {"median": score.median_error_km or 0, "mean": score.mean_error_km or 0}
        )
        for label, score in scores
        if score.located >= MIN_USERS
    ]
    if not points:
        return tag("p", "Too few test users are located to draw this.", class_="empty")
    points.sort(key=lambda point: point.coverage)
    least, most = points[0].coverage, points[-1].coverage
    plot = Plot(
        Axis.of_shares("Test users located", min(least, 0.7 * most), most),
        Axis.of_distances("Error, km", [km for point in points for km in point.errors_km.values()]),
    )
    kinds = {"mean": "Mean", "median": "Median"}
    lines = [plot.line([(each.coverage, each.errors_km[kind]) for each in points], kind) for kind in kinds]
    chosen_last = sorted(points, key=lambda point: point.label == chosen)
    dots = [
        _dot(plot, each, kind, 5.5 if each.label == chosen else 3.5) for kind in kinds for each in chosen_last
    ]
    return plot.draw(lines, dots, _labels(plot, chosen_last[::-1])), legend(kinds, f"Labels give {setting}.")


def _dot(plot: Plot, point: _Point, kind: str, radius: float) -> Markup:
    km = point.errors_km[kind]
    tooltip = f"At {point.label}: {point.coverage:.1%} located, {kind} error {wording.kilometres(km)} km"
    return plot.dot(point.coverage, km, tooltip, kind, radius)


def _labels(plot: Plot, points: Sequence[_Point]) -> Iterator[Markup]:
    """As many labels as fit side by side, the earlier ones first."""
    taken: list[float] = []
    for point in points:
        x, y = plot.x(point.coverage), plot.y(max(point.errors_km.values()))
        if all(abs(x - other) >= _LABEL_GAP for other in taken):
            taken.append(x)
            yield tag("text", point.label, x=x, y=y - 10, class_="value")


def _calibration(e: Evaluation) -> Markup:
    plot = Plot(Axis.of_shares("Confidence"), Axis.of_shares(f"Share within {NEAR_KM} km"))
    bins = [each for each in e.calibration if each.users >= MIN_USERS]
    points = [(each.mean_confidence or 0, each.within_161_km or 0) for each in bins]
    most = max(each.users for each in e.calibration)
    dots = [
        plot.dot(x, y, f"{each.users:,} users: {y:.1%}", "median", 3 + 6 * math.sqrt(each.users / most))
        for each, (x, y) in zip(bins, points, strict=True)
    ]
    return plot.draw(plot.line([(0, 0), (1, 1)], "ideal"), plot.line(points, "median"), dots)
