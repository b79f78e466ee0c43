"""Learns a model from a graph's own homes, by hiding some and seeing how the method fares on them.

`calibrate` is the entry point, and each run with some homes hidden is a `Trial`. The evidence at one step
holds the confidences of the step before, which the neural net itself gives. So the trials advance together,
and the net is fitted again after each step: one pass over each graph is enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvgeo_core.arrays.kernels import Ints, Records, Singles
from tvgeo_core.geometry.geodesy import vector_distances_km
from tvgeo_core.method.graph import Graph
from tvgeo_core.method.method import Method
from tvgeo_core.method.neighbourhoods import Neighbourhoods
from tvgeo_core.method.rows import CONFIDENCE, X, Z, unlocated
from tvgeo_core.method.steps import Runner, ThreadRunner, advance_some, first_rows, next_rows, surroundings
from tvgeo_core.model.density import density_of, homes_shifted
from tvgeo_core.model.gradient_descent import Examples, fit, log_loss
from tvgeo_core.model.model import RADII_KM, Model, decode, default_model
from tvgeo_core.model.neural_net import NeuralNet
from tvgeo_core.records import TRUSTED_SOURCES
from tvgeo_core.settings import Settings

_MAX_STEPS = 5
"""Later steps look like the fifth."""
_MAX_TRACED_SHARE = 0.1
"""If a trial's step matters for more of the users than this, the step before matters for nearly all."""
_PLACES_PER_STEP = 200_000
_MIN_BATCHES = 200
_USERS_PER_BATCH = {"paper": 30, "learned": 4}
"""The last fit runs one more batch for every so many users."""
MIN_EXAMPLES = 200
"""With fewer hidden users located, the shipped default is the safer model."""
_MAX_EXAMPLES = 20_000
"""Hidden users, over all trials. On Brightkite, three times as many give a model that is no better."""
_ENOUGH_TRUSTED = 500
"""With this many GPS and provided homes, no profile home serves as the truth."""
_MAX_HIDDEN_SHARE = 0.1
"""Share of homes that a trial may hide. More would train on a poorer graph than the model is used on."""
_MAX_TRIALS = 10
_MAX_WORK = 20_000_000
"""Users and edges, over all trials. A larger graph gets a single trial."""
_MAX_SHIFTED_SHARE = 0.1
"""A stored model is replaced once this share of the homes are not where its density has them."""
_LOSS_MARGIN, _LOSS_NOISE = 0.002, 0.25
"""It is also replaced if its loss exceeds the new one's by the margin plus noise / √(hidden users).

The margin is about what confidences that are all 0.03 off would cost. The rest allows for the new net's
advantage in being judged on its own examples.
"""


class Trial:
    """A run of the method without the homes of the `hidden` users, given as sorted indices.

    It takes over `rows`, which are everyone's at step 0.
    """

    def __init__(
        self,
        graph: Graph,
        settings: Settings,
        rows: Singles,
        hidden: Ints,
        runner: Runner,
        *,
        use_density: bool = True,
    ) -> None:
        self.settings = settings
        self._graph, self._rows, self._hidden, self._runner = graph, rows, hidden, runner
        self._homes = rows[hidden, X : Z + 1]
        rows[hidden] = unlocated(len(hidden))
        self._density = density_of(rows) if use_density else b""
        self._edges = graph.edges_of(hidden)
        self._mattering = self._who_matters()
        self.located = 0
        """How many hidden users gave the latest examples."""

    def examples(self, step: int, net: NeuralNet, at_most: int) -> Examples:
        """Training examples from the hidden users' places at the coming step.

        A user with many places weighs more than a user with one, but less than in proportion.
        """
        users = Neighbourhoods(self._rows, self._hidden.astype(np.int32), *self._edges)
        places = self._method(net).places(step, users)
        counts = np.bincount(places.users)
        self.located = int(np.count_nonzero(counts))
        kept = np.random.default_rng(step).permutation(len(places.users))[:at_most]
        owners = places.users[kept]
        errors_km = vector_distances_km(places.positions[kept], self._homes[owners])
        outcomes = errors_km[:, None] <= RADII_KM[self.settings.method]
        return Examples(places.features[kept], outcomes, step / np.sqrt(counts[owners]))

    def advance(self, step: int, net: NeuralNet) -> None:
        """Take a step, though only for the users whom later examples depend on, if they are few."""
        method = self._method(net)
        if step in self._mattering:
            advance_some(self._graph, method, step, self._rows, self._mattering.pop(step), self._runner)
        else:
            self._rows = next_rows(self._graph, method, step, self._rows, self._runner)

    def _who_matters(self) -> dict[int, Ints]:
        """For the latest steps, the users whose rows can still reach a hidden user by the last.

        A cluster gets whole steps, since it would have to be sent these lists with every task.
        """
        if not isinstance(self._runner, ThreadRunner):
            return {}
        steps = range(min(self.settings.steps, _MAX_STEPS) - 1, 0, -1)
        is_fixed = (self._rows[:, CONFIDENCE] == 1) & Method(self.settings).homes_are_fixed
        around = surroundings(self._graph, self._hidden, is_fixed, _MAX_TRACED_SHARE)
        return dict(zip(steps, around, strict=False))

    def _method(self, net: NeuralNet) -> Method:
        return Method(self.settings, Model.of(self.settings, net, self._density).encode())


def train(trials: Sequence[Trial], prior: NeuralNet) -> NeuralNet:
    """Advance the trials step by step, fitting the net to all their examples so far after each."""
    settings = trials[0].settings
    net, last, gathered = prior, min(settings.steps, _MAX_STEPS), None
    for step in range(1, last + 1):
        more = Examples.joined(
            [trial.examples(step, net, _PLACES_PER_STEP // len(trials)) for trial in trials]
        )
        if gathered is None:
            gathered = more
        else:
            gathered.extend(more)
        if users := sum(trial.located for trial in trials):
            batches = _MIN_BATCHES + (users // _USERS_PER_BATCH[settings.method] if step == last else 0)
            net = fit(net, prior, gathered, users, batches)
        if step < last:
            for trial in trials:
                trial.advance(step, net)
    return net


@dataclass(frozen=True)
class Calibration:
    """An encoded model, and how many users it was learned from."""

    model: bytes
    examples: int
    """The hidden users that it learned from."""


def calibrate(
    graph: Graph,
    homes: Records,
    settings: Settings,
    runner: Runner | None = None,
    stored: bytes | None = None,
) -> Calibration | None:
    """Learn a model from a graph and its `HOME` records.

    Returns None if too few of the homes are of users whom the method could locate without them, or if the
    `stored` model is about as good: a new one changes every estimate. It costs a large graph a sweep's memory
    and half its time. The same graph and homes give the same model. The steps run on `runner`, or else on
    a thread for each core.
    """
    folds = _folds(graph, homes)
    if not folds:
        return None
    rows = first_rows(graph, Method(settings), homes)
    density = density_of(rows)
    starts = [*(rows.copy() for _ in folds[1:]), rows]
    del rows
    trials = [Trial(graph, settings, starts.pop(), hidden, runner or ThreadRunner()) for hidden in folds]
    net = train(trials, default_model(settings.method, settings.evidence).net())
    examples = sum(trial.located for trial in trials)
    if examples < MIN_EXAMPLES:
        return None
    model, old = Model.of(settings, net, density), decode(stored) if stored else None
    if old and old.suits(settings) and not _is_worth_replacing(old, model, trials, len(homes)):
        return None
    return Calibration(model.encode(), examples)


def _is_worth_replacing(old: Model, new: Model, trials: Sequence[Trial], homes: int) -> bool:
    """Whether the homes have shifted, or the old net is clearly worse at the last step of the trials."""
    if homes_shifted(old.density, new.density) > _MAX_SHIFTED_SHARE * homes:
        return True
    step, net = min(trials[0].settings.steps, _MAX_STEPS), new.net()
    examples = Examples.joined([each.examples(step, net, _PLACES_PER_STEP // len(trials)) for each in trials])
    margin = _LOSS_MARGIN + _LOSS_NOISE / math.sqrt(sum(trial.located for trial in trials))
    return log_loss(old.net(), examples) > log_loss(net, examples) + margin


def trained_method(graph: Graph, homes: Records, settings: Settings, threads: int | None = None) -> Method:
    """The method with a model learned from these homes, or with the shipped default if they are too few."""
    calibration = calibrate(graph, homes, settings, ThreadRunner(threads))
    return Method(settings, calibration.model if calibration else None)


def _folds(graph: Graph, homes: Records) -> list[Ints]:
    """The users to hide in each trial, as sorted indices. Nobody is in two."""
    if len(homes) < MIN_EXAMPLES:
        return []
    indices = graph.index_of(homes["user"])
    known, trusted = (
        indices[indices >= 0],
        indices[(indices >= 0) & np.isin(homes["source"], TRUSTED_SOURCES)],
    )
    if len(known) < MIN_EXAMPLES:
        return []
    labelled = np.sort(trusted if len(trusted) >= _ENOUGH_TRUSTED else known)
    size = len(graph.users) + sum(len(shard.neighbours) for shard in graph.shards)
    per_trial = int(np.ceil(_MAX_HIDDEN_SHARE * len(known)))
    count = min(len(labelled), _MAX_EXAMPLES, per_trial * min(max(_MAX_WORK // size, 1), _MAX_TRIALS))
    chosen = np.random.default_rng(0).choice(labelled, count, replace=False)
    return [np.sort(fold) for fold in np.array_split(chosen, -(-count // per_trial))]
