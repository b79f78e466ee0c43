"""Rebuilds the shipped models from seeded synthetic worlds: `python -m scripts.build_default_models`.

The worlds differ in everything that a real graph might, so that the models trust no one kind of evidence
more than it deserves. They have no density of homes, which is particular to each set of data.
"""

import math
from dataclasses import replace
from itertools import cycle, product
from pathlib import Path
from typing import Literal

import numpy as np

import tvgeo_core
from tvgeo_batch.synthetic import World
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.steps import ThreadRunner, first_rows
from tvgeo_core.model.model import FEATURES, RADII_KM, Model
from tvgeo_core.model.neural_net import NeuralNet
from tvgeo_core.model.training import Trial, train
from tvgeo_core.settings import Settings

UNITS: dict[Literal["paper", "learned"], int] = {"paper": 12, "learned": 32}
USERS = 12_000
LOCALITIES = (0.4, 0.55, 0.7, 0.85)
HOME_SHARES = (0.08, 0.25, 0.8)
EDGES_PER_USER = (1.5, 3.0, 7.0)
GAMMAS_KM = (100.0, math.inf, 100.0, 30.0, 300.0)
MAX_HIDDEN = 600


def main() -> None:
    for method, units in UNITS.items():
        settings, untrained = Settings(method=method), _untrained(method, units)
        _write(Model.of(settings, untrained, b""))
        net = train(_trials(settings), untrained)
        _write(Model.of(settings, net, b""))


def _untrained(method: str, units: int) -> NeuralNet:
    """Random weights, but for those of density, which no trial here would correct."""
    rng = np.random.default_rng(0)
    features = FEATURES[method]
    hidden = rng.normal(0, 2 / math.sqrt(len(features)), (units, len(features)))
    hidden[:, [name.startswith("density") for name in features]] = 0
    hidden = np.column_stack([hidden, -0.35 * hidden.sum(axis=1)])
    output = rng.normal(0, 1 / math.sqrt(units), (len(RADII_KM[method]), units + 1))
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
    graph = Graph.from_edges(edges)
    known = graph.index_of(homes["user"])
    known = np.random.default_rng(0).permutation(known[known >= 0])
    hidden = np.sort(known[: min(len(known) // 3, MAX_HIDDEN)])
    rows = first_rows(graph, Method(settings), homes)
    return Trial(graph, settings, rows, hidden, ThreadRunner(), use_density=False)


def _write(model: Model) -> None:
    (Path(tvgeo_core.__file__).parent / "data" / f"{model.method}-model.json").write_bytes(model.encode())


if __name__ == "__main__":
    main()
