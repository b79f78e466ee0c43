"""Rebuilds the shipped models from seeded synthetic worlds: `python -m scripts.build_default_models`.

The worlds differ in everything that a real graph might, so that the models trust no one kind of evidence
more than it deserves. They have no density of homes, which is particular to each set of data.
"""

import math
import sys
from dataclasses import replace
from itertools import cycle, product
from pathlib import Path

import numpy as np

import tvgeo_core
from tvgeo_batch.synthetic import World
from tvgeo_core.arrays.kernels import Records
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.steps import ThreadRunner, first_rows
from tvgeo_core.method.ties import CONTACT, ties_among
from tvgeo_core.model.model import FEATURES, RADII_KM, Model, default_file_name
from tvgeo_core.model.neural_net import NeuralNet
from tvgeo_core.model.training import Trial, train
from tvgeo_core.settings import Settings

UNITS = {
    Settings(method="paper"): 12,
    Settings(method="learned"): 32,
    Settings(method="paper", evidence="all"): 12,
    Settings(method="learned", evidence="all"): 16,
}
USERS = 12_000
LOCALITIES = (0.4, 0.55, 0.7, 0.85)
HOME_SHARES = (0.08, 0.25, 0.8)
EDGES_PER_USER = (1.5, 3.0, 7.0)
GAMMAS_KM = (100.0, math.inf, 100.0, 30.0, 300.0)
MAX_HIDDEN = 600
THIN_WORLDS = 300
CAPITAL_SHARES = (0.0, 0.5)
MISTAKEN_SHARES = (0.05, 0.2)


def main() -> None:
    """Rebuild every model, or only those for the evidence that the command line names."""
    for settings, units in UNITS.items():
        if sys.argv[1:] and settings.evidence not in sys.argv[1:]:
            continue
        untrained = _untrained(settings, units)
        _write(Model.of(settings, untrained, b""))
        net = train(_trials(settings) if settings.evidence == "paper" else _thin_trials(settings), untrained)
        _write(Model.of(settings, net, b""))


def _untrained(settings: Settings, units: int) -> NeuralNet:
    """Random weights, but for those of density, which no trial here would correct."""
    rng = np.random.default_rng(0)
    features = FEATURES[settings.method, settings.evidence]
    hidden = rng.normal(0, 2 / math.sqrt(len(features)), (units, len(features)))
    hidden[:, [name.startswith("density") for name in features]] = 0
    hidden = np.column_stack([hidden, -0.35 * hidden.sum(axis=1)])
    output = rng.normal(0, 1 / math.sqrt(units), (len(RADII_KM[settings.method]), units + 1))
    parts = list(features.values()), hidden, output
    return NeuralNet(*(np.array(part, np.float32) for part in parts))


def _trials(settings: Settings) -> list[Trial]:
    kinds = zip(product(LOCALITIES, HOME_SHARES, EDGES_PER_USER), cycle(GAMMAS_KM))
    return [
        _trial(
            World(users=USERS, seed=seed, locality=locality, home_share=share, edges_per_user=edges),
            replace(settings, gamma_km=gamma_km),
            is_weighted=seed % 2 == 0,
        )
        for seed, ((locality, share, edges), gamma_km) in enumerate(kinds, 1000)
    ]


def _trial(world: World, settings: Settings, *, is_weighted: bool) -> Trial:
    edges, homes = np.concatenate(list(world.edges())), np.concatenate(list(world.homes()))
    if not is_weighted:
        edges["weight"] = 1
    return _hiding_some(edges, homes, settings)


def _thin_trials(settings: Settings) -> list[Trial]:
    """Trials on worlds like a week of one topic, with weak ties, few edges and often few homes."""
    seeds = zip(range(2000, 2000 + THIN_WORLDS), cycle(GAMMAS_KM))
    return [_thin_trial(_thin_world(seed), replace(settings, gamma_km=gamma_km)) for seed, gamma_km in seeds]


def _thin_world(seed: int) -> World:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    return World(
        users=round(between(600, 8000)),
        seed=seed,
        edges_per_user=between(0.02, 0.6),
        home_share=between(0.04, 0.8),
        locality=rng.uniform(0.15, 0.85),
        contacts_per_user=between(1, 25),
        silent_share=rng.uniform(0.4, 1),
    )


def _thin_trial(world: World, settings: Settings) -> Trial:
    edges, homes, users = (
        np.concatenate(list(each)) for each in (world.edges(), world.homes(), world.truth())
    )
    answered = np.zeros(2 * len(edges), CONTACT)
    answered["author"] = np.append(edges["user_a"], edges["user_b"])
    answered["target"] = np.append(edges["user_b"], edges["user_a"])
    answered["mentions"] = np.tile(edges["weight"], 2)
    contacts, nobody = np.concatenate([answered, world.contacts()]), np.empty(0, np.int64)
    ties = ties_among(contacts, np.sort(users["user"]), nobody, settings.max_mentioners)
    return _hiding_some(ties, _with_mistakes(_with_capital(homes, world.seed), world.seed), settings)


def _with_capital(homes: Records, seed: int) -> Records:
    """The homes with those of some whole regions moved to one city, since most collections have a centre.

    The followers of a celebrity then seem to be neighbours far more often than in an even world.
    """
    rng = np.random.default_rng([seed, 1])
    _, regions = np.unique(homes["lat"] // 5 + 1j * (homes["lon"] // 5), return_inverse=True)
    is_moved = (rng.random(len(homes)) < rng.uniform(*CAPITAL_SHARES))[regions]
    homes, capital = homes.copy(), homes[rng.integers(len(homes))]
    for name in "lat", "lon":
        homes[name][is_moved] = capital[name] + rng.normal(0, 0.1, is_moved.sum())
    return homes


def _with_mistakes(homes: Records, seed: int) -> Records:
    """The homes with some swapped about, since real ones are not always where a user's friends think."""
    rng = np.random.default_rng(seed)
    mistaken = np.flatnonzero(rng.random(len(homes)) < rng.uniform(*MISTAKEN_SHARES))
    homes = homes.copy()
    homes["user"][mistaken] = rng.permutation(homes["user"][mistaken])
    return homes


def _hiding_some(edges: Records, homes: Records, settings: Settings) -> Trial:
    graph = Graph.from_edges(edges)
    known = graph.index_of(homes["user"])
    known = np.random.default_rng(0).permutation(known[known >= 0])
    hidden = np.sort(known[: min(len(known) // 3, MAX_HIDDEN)])
    rows = first_rows(graph, Method(settings), homes)
    return Trial(graph, settings, rows, hidden, ThreadRunner(), use_density=False)


def _write(model: Model) -> None:
    folder = Path(tvgeo_core.__file__).parent / "data"
    (folder / default_file_name(model.method, model.evidence)).write_bytes(model.encode())


if __name__ == "__main__":
    main()
