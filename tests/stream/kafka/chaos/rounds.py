"""Plays rounds of faults against a deployment.

In a round, a broker or a worker or both are harmed, while commands run. What was lost or paused comes back
only when posts flow again and the commands have finished, so none of them can just sit the fault out.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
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
BROKER_FAULTS = {
    **{f"{role} killed": partial(Brokers.killed, find=find) for role, find in ROLES.items()},
    **{f"{role} paused": partial(Brokers.paused, find=find) for role, find in ROLES.items()},
    "rolling restart": Brokers.restarted_in_turn,
}
WORKER_FAULTS = {
    "worker killed": Workers.killed,
    "worker and disk lost": Workers.killed_with_disk,
    "worker killed in a restore": Workers.killed_in_restore,
    "worker paused": Workers.paused,
    "worker stopped": Workers.stopped,
}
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
    has_race: bool = False
    commands: tuple[str, ...] = ()

    @property
    def faults(self):
        return [fault for fault in (self.broker, self.worker, self.has_race and RACE) if fault]

    def __str__(self):
        return " + ".join(self.faults) + (f", with {' and '.join(self.commands)}" if self.commands else "")


def planned(faults, seed):
    """Rounds with at least so many faults in all. Every kind comes up before any is repeated.

    The first has a race, since the first sweep learns a model and so has a correction for nearly everyone.
    """
    random = Random(seed)
    alone, paired, workers, commands = (
        _dealt(kinds, random) for kinds in (BROKER_FAULTS, BROKER_FAULTS, WORKER_FAULTS, COMMANDS)
    )
    shapes = _dealt(["broker", "broker", "worker", "both", "both", "both", "both", "all", "all"], random)
    shape = "all"
    while faults > 0:
        broker = None if shape == "worker" else next(alone if shape == "broker" else paired)
        chosen = {next(commands), next(commands)} if broker else set()
        if shape == "all":
            chosen -= {"sweep"}  # which would rightly make the other sweep fail
        planned = Round(
            broker, None if shape == "broker" else next(workers), shape == "all", (*sorted(chosen),)
        )
        yield planned
        faults, shape = faults - len(planned.faults), next(shapes)


def _dealt(kinds, random):
    while True:
        yield from random.sample(list(kinds), len(kinds))


class Chaos:
    def __init__(self, deployment, brokers, seed, evidence="paper", workers="abc"):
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
        commands = [COMMANDS[name] for name in round_.commands] + [
            Commands.sweep_racing_forget
        ] * round_.has_race
        running = [self._pool.submit(self._soon, partial(each, self.commands)) for each in commands]
        harms = [partial(WORKER_FAULTS[round_.worker], self.workers)] if round_.worker else []
        harms += [partial(BROKER_FAULTS[round_.broker], self._brokers)] if round_.broker else []
        self._random.shuffle(harms)
        with ExitStack() as harmed:
            for harm in harms:
                time.sleep(self._random.uniform(0, 1))
                self.traffic.await_burst()
                time.sleep(self._random.uniform(0, 0.3))  # while transactions are open
                harmed.enter_context(harm())
            self._until_posts_flow()
            for command in running:
                command.result()
        since, self._measured_until = self._measured_until, self._until_healthy()
        return self.traffic.longest_wait_s(since, self._measured_until)

    def _soon(self, command):
        """A command takes about a second to start, so the harm may come before it connects, or after."""
        time.sleep(self._random.uniform(0, 1))
        command()

    def _until_healthy(self):
        self._until(self.workers.share_the_work)
        until = self._until_posts_flow()
        self._until(self._brokers.are_in_sync)
        return until

    def _until_posts_flow(self):
        until = time.time() + PROBE_S
        self._until(lambda: self.traffic.has_delivered(until))
        return until

    def _until(self, check):
        eventually(lambda: self._deployment.check_alive() or check())
