"""Feeds a deployment while workers and the broker are harmed, then checks that nothing was lost or doubled.

The long form is `python -m tests.stream.kafka.chaos [FILE]`. FILE holds JSON lines of tweets, plain or xz.
"""

import argparse
import lzma
import random
import shutil
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tests.stream.kafka import reference
from tests.stream.kafka.broker import Broker
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import eventually
from tvgeo_batch.synthetic import World
from tvgeo_schemas.decoding import Decoder
from tvgeo_stream.kafka.client.connection import Connection

BURST_S = 1.5


class Chaos:
    """Each fault strikes at a random moment of a burst of input, when workers are in mid-transaction."""

    def __init__(self, deployment, broker, seed):
        self._deployment, self._broker = deployment, broker
        self._random = random.Random(seed)

    def faults(self, kills):
        among_three = [self.wipe, self.restart_broker, self.pause] + [self.kill] * (kills - kills // 4)
        self._random.shuffle(among_three)
        return [self.grow_to_three, *among_three, self.shrink_to_two] + [self.kill] * (kills // 4)

    def run(self, lines, kills, say):
        faults = self.faults(kills)
        share = -(-len(lines) // len(faults))
        self._start("a")
        with ThreadPoolExecutor(1) as pool:
            for number, fault in enumerate(faults):
                self._wait_for_workers()
                burst = pool.submit(self._deployment.publish, _paced(lines[number * share :][:share]))
                time.sleep(self._random.uniform(0.2, BURST_S))
                say(f"{number + 1}/{len(faults)} {fault.__name__}")
                fault()
                burst.result()
        self._deployment.settle(900)

    def grow_to_three(self):
        self._start("b")
        self._start("c")

    def shrink_to_two(self):
        self._deployment.stop_worker(self._victim())

    def kill(self):
        name = self._victim()
        self._deployment.workers[name].kill()
        self._start(name)

    def wipe(self):
        name = self._victim()
        self._deployment.workers[name].kill()
        shutil.rmtree(self._deployment.workers[name].state)
        self._start(name)

    def restart_broker(self):
        self._broker.restart(gracefully=self._random.random() < 0.5)

    def pause(self):
        """The paused worker comes back only when the others have taken over all its partitions."""
        paused = self._deployment.workers[self._victim()]
        others = [worker for worker in self._deployment.workers.values() if worker is not paused]
        paused.signal(signal.SIGSTOP)
        eventually(lambda: self._hold_everything(others))
        paused.signal(signal.SIGCONT)
        eventually(lambda: not self._hold_everything(others))

    def _start(self, name):
        self._deployment.start_worker(name, *reference.EXACT)

    def _victim(self):
        return self._random.choice(sorted(self._deployment.workers))

    def _wait_for_workers(self):
        workers = self._deployment.workers.values()
        eventually(lambda: self._hold_everything(workers) and all(each.holds() for each in workers))

    def _hold_everything(self, workers):
        self._deployment.check_alive()
        held = sorted(partition for worker in workers for partition in worker.holds())
        return held == list(range(self._deployment.partitions))


def _paced(lines, parts=50):
    size = len(lines) // parts + 1
    for start in range(0, len(lines), size):
        yield from lines[start : start + size]
        time.sleep(BURST_S / parts)


def check(deployment, lines):
    """Compare with the file runtime. Returns the number of enriched posts, and the outcome."""
    expected = reference.from_lines(lines, deployment.folder)
    decoder = Decoder()
    enriched = deployment.checker.check_enriched(line for line in lines if decoder.decode(line).originals)
    reference.check_deployment(deployment, expected)
    assert not deployment.dead_letters()
    return enriched, expected


def _lines(path):
    if path is None:
        return list(World(users=3000).tweets())
    with (lzma.open if path.suffix == ".xz" else open)(path, "rb") as file:
        return list(file)


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.stream.kafka.chaos", description=__doc__.splitlines()[0]
    )
    parser.add_argument("file", nargs="?", type=Path, help="generated tweets by default")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--calm", action="store_true", help="three workers, and no faults")
    arguments = parser.parse_args()
    say, lines = partial(print, flush=True), _lines(arguments.file)
    folder = Path(tempfile.mkdtemp(prefix="tvgeo-chaos-"))
    say(f"Logs and state are in {folder}, which is kept if the run fails.")
    with Broker(folder / "broker") as broker, Deployment(Connection(broker.address), folder) as deployment:
        if arguments.calm:
            for name in "abc":
                deployment.start_worker(name, *reference.EXACT)
            eventually(lambda: all(worker.holds() for worker in deployment.workers.values()))
            deployment.publish(lines)
            deployment.settle(900)
        else:
            Chaos(deployment, broker, arguments.seed).run(lines, arguments.kills, say)
        enriched, outcome = check(deployment, lines)
        aborted = {
            name: deployment.checker.count_aborted(name) for name in ("inbox", "tweets-enriched", "changelog")
        }
    shutil.rmtree(folder)
    say(f"{enriched:,} enriched records: none lost, none doubled. Aborted and unseen: {aborted}")
    sizes = (
        f"{len(outcome.edges):,} edges, {len(outcome.homes):,} homes and {len(outcome.locations):,} locations"
    )
    say(f"{sizes} equal the file runtime's.")


if __name__ == "__main__":
    main()
