"""Plays rounds of faults against a deployment.

In a round, a broker or a worker or both are harmed, while commands run. What was lost or paused comes back
only when posts flow again and the commands have finished, so none of them can just sit the fault out.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from random import Random

from tests.stream.kafka.chaos.brokers import Brokers
from tests.stream.kafka.chaos.commands import Commands
from tests.stream.kafka.chaos.traffic import Traffic
from tests.stream.kafka.chaos.workers import Workers
from tests.stream.kafka.processes import eventually

ROLES = {
    "leader": Brokers.leader,
    "group coordinator": Brokers.group_coordinator,
    "transaction coordinator": Brokers.transaction_coordinator,
}
KILLS = {f"{role} killed": partial(Brokers.killed, find=find) for role, find in ROLES.items()}
BROKER_FAULTS = {
    **KILLS,
    **{f"{role} paused": partial(Brokers.paused, find=find) for role, find in ROLES.items()},
    "leader cut off": partial(Brokers.cut_off, find=Brokers.leader),
    "coordinator cut off": partial(Brokers.cut_off, find=Brokers.group_coordinator),
    "leader stalled": partial(Brokers.stalled, find=Brokers.leader),
    "rolling restart": Brokers.restarted_in_turn,
}
SHORT_WORKER_FAULTS = {
    "worker killed": Workers.killed,
    "worker and disk lost": Workers.killed_with_disk,
    "worker killed in a restore": Workers.killed_in_restore,
    "worker stalled": Workers.stalled,
}
WORKER_FAULTS = {**SHORT_WORKER_FAULTS, "worker paused": Workers.paused, "worker stopped": Workers.stopped}
RACE = "sweep racing forget"
COMMANDS = {
    "topics create": Commands.create_topics,
    "forget": Commands.forget,
    "publish": Commands.publish,
    "sweep": Commands.sweep,
}
PROBE_S = 1.5
"""Posts flow again when those have come out that were published for this long after the harm."""


@dataclass(frozen=True)
class Round:
    broker: str | None = None
    worker: str | None = None
    later: str | None = None
    """What befalls a worker while the broker is coming back."""
    has_race: bool = False
    commands: tuple[str, ...] = ()

    @property
    def faults(self):
        return [fault for fault in (self.broker, self.worker, self.has_race and RACE, self.later) if fault]

    def __str__(self):
        return " + ".join(self.faults) + (f", with {' and '.join(self.commands)}" if self.commands else "")


def planned(faults, seed, only=""):
    """Rounds with at least so many faults in all. Kinds are dealt like cards, so that each soon comes up.

    The first has a race, since the first sweep may learn a model, and then has a correction for everyone.
    Only those faults of brokers are chosen whose names hold `only`.
    """
    chosen_faults = [fault for fault in BROKER_FAULTS if only in fault]
    random = Random(seed)
    kills, alone, mixed, workers, later, commands = (
        _dealt(kinds, random)
        for kinds in (KILLS, chosen_faults, chosen_faults, WORKER_FAULTS, SHORT_WORKER_FAULTS, COMMANDS)
    )
    for shape in chain(["race"], _dealt(["kill", "broker", "worker", "mixed"] + ["race"] * 7, random)):
        if faults <= 0:
            return
        chosen = {next(commands), next(commands)}
        if shape == "worker":
            round_ = Round(worker=next(workers))
        elif shape in ("kill", "broker"):
            round_ = Round(next(kills if shape == "kill" else alone), commands=(*sorted(chosen),))
        else:
            if shape == "race":  # it has a forget and a sweep, and of two sweeps the earlier rightly fails
                chosen -= {"forget", "sweep"}
            round_ = Round(next(mixed), next(workers), next(later), shape == "race", (*sorted(chosen),))
        faults -= len(round_.faults)
        yield round_


def _dealt(kinds, random):
    while True:
        yield from random.sample(list(kinds), len(kinds))


class Chaos:
    def __init__(self, deployment, brokers, seed, evidence="all", workers="abc"):
        self._deployment, self._random = deployment, Random(seed)
        self._brokers = Brokers(brokers, deployment, Random(self._random.random()))
        self.workers = Workers(deployment, workers, evidence, Random(self._random.random()))

    @contextmanager
    def feeding(self, before, lines, per_s):
        """Work through the posts `before`, so that there is a state to lose, and then feed `lines`."""
        self._deployment.publish(before)
        self._until(self.workers.share_the_work)
        self._deployment.settle(900)
        self.traffic = Traffic(self._deployment, lines, per_s)
        self.commands = Commands(self._deployment, self.traffic)
        with self.traffic, ThreadPoolExecutor(3) as self._pool, self.commands.none_left_running():
            self._until_healthy()
            self._measured_until = 0
            yield

    def play(self, round_):
        """Returns the longest that a post waited, of those published since the last round."""
        self.steps, self._step_began = [], time.monotonic()
        commands = [COMMANDS[name] for name in round_.commands]
        commands += [Commands.sweep_racing_forget] if round_.has_race else []
        running = [self._pool.submit(each, self.commands) for each in commands]
        if running:
            time.sleep(self._random.uniform(0, 3))  # so the harm may come before they connect, or after
        with ExitStack() as broker_harmed:
            with ExitStack() as worker_harmed:
                harms = [(round_.broker, broker_harmed), (round_.worker, worker_harmed)]
                for fault, harmed in self._random.sample(harms, 2):
                    if fault:
                        harmed.enter_context(self._harm(fault))
                self._done("harm")
                self._until(self._brokers.have_dropped_the_one_cut_off)
                self._until_posts_flow()
                self._done("posts")
                for command in running:
                    command.result()
                self._done("commands")
            coming_back = self._pool.submit(broker_harmed.pop_all().close)
        if round_.later:
            self._until(self.workers.share_the_work)
            self._done("rejoining")
            with self._harm(round_.later):
                self._until_posts_flow()
            self._done("later harm")
        coming_back.result()
        since, self._measured_until = self._measured_until, self._until_healthy()
        self._done("recovery")
        return self.traffic.longest_wait_s(since, self._measured_until)

    def _done(self, step):
        began, self._step_began = self._step_began, time.monotonic()
        self.steps.append(f"{step} {self._step_began - began:.0f} s")

    def _harm(self, fault):
        """Strike just after a burst of posts, while transactions are open."""
        self.traffic.await_burst()
        time.sleep(self._random.uniform(0, 0.3))
        if fault in BROKER_FAULTS:
            return BROKER_FAULTS[fault](self._brokers)
        return WORKER_FAULTS[fault](self.workers)

    def _until_healthy(self):
        self._until(self.workers.share_the_work)
        self._until(self._brokers.are_in_sync)
        return self._until_posts_flow()

    def _until_posts_flow(self):
        until = time.time() + PROBE_S
        self._until(lambda: self.traffic.has_delivered(until))
        return until

    def _until(self, check):
        eventually(lambda: self._deployment.check_alive() or check())
