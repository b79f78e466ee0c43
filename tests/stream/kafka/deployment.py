"""A deployment for a test to drive: topics on the test broker, and workers that are real processes."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from subprocess import TimeoutExpired

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource
from prometheus_client import CollectorRegistry

from tests.command import TVGEO
from tests.stream.kafka.checker import Checker
from tests.stream.kafka.processes import Process, eventually
from tests.stream.kafka.reference import IN_FULL
from tvgeo_core.places.gazetteer import Gazetteer
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.topics.provisioning import create_topics
from tvgeo_stream.kafka.worker.worker import Worker
from tvgeo_stream.monitoring.endpoint import Health

IMPATIENT = {"session.timeout.ms": "4000", "heartbeat.interval.ms": "200", "transaction.timeout.ms": "6000"}


class WorkerProcess(Process):
    def __init__(self, command, state, log):
        super().__init__(command, log)
        self.state = state

    def logged(self, text):
        """The JSON log entries whose message holds `text`."""
        entries = (json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{"))
        return [entry for entry in entries if text in entry["message"]]

    def wait_for(self, text, times=1):
        self.until(lambda: len(self.logged(text)) >= times)
        return self.logged(text)

    def holds(self, loop="engines"):
        """The partitions that one of the worker's loops last said were its own."""
        said = re.findall(rf"{loop}: holds partitions (\[.*?\])", self.log)
        return json.loads(said[-1]) if said else []

    def get(self, path):
        return self.probe(path).text

    def stop(self):
        assert self.terminate() == 0, self.log


class Deployment:
    def __init__(self, connection, folder, partitions=6, properties=IMPATIENT):
        """`properties` are those of the workers that `start_worker` starts."""
        self.connection, self.topics, self.folder = connection, connection.topics, Path(folder)
        self.options = ["--brokers", connection.brokers, "--topic-prefix", self.topics.prefix]
        self.checker = Checker(connection.brokers, self.topics.prefix)
        self.partitions = partitions
        self.workers = {}
        self._properties = properties
        self._threads = []
        self._started = 0
        with reaching(connection, 120) as cluster:
            create_topics(cluster, partitions)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for worker in self.workers.values():
            if failure in (AssertionError, TimeoutExpired):
                print(worker.stacks())
            worker.kill()

    def start_worker(self, name="a", *options, program=TVGEO):
        """A worker of the same name has the same state folder."""
        state, self._started = self.folder / name, self._started + 1
        command = [
            *program,
            "worker",
            f"--state={state}",
            "--log-format=json",
            "--metrics-listen=127.0.0.1:0",
        ]
        command += [
            *self.options,
            *(f"--kafka={name}={value}" for name, value in self._properties.items()),
            *options,
        ]
        self.workers[name] = WorkerProcess(command, state, self.folder / f"{self._started}-{name}.log")
        return self.workers[name]

    def stop_worker(self, name="a"):
        self.workers[name].stop()
        del self.workers[name]

    @contextmanager
    def working(self, name="a", properties=IMPATIENT, pipeline=None, **changes):
        """An exact worker in this process, which starts sooner and can be tampered with. Gives its health."""
        options = EngineOptions(gazetteer=Gazetteer.shipped(), geotags=IN_FULL, tolerance_km=0)
        connection, health = replace(self.connection, properties=properties), Health()
        worker = Worker(
            connection,
            replace(options, **changes),
            CollectorRegistry(),
            health,
            state=self.folder / name,
            memory_mb=128,
            pipeline=pipeline,
        )
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(worker.run)
            self._threads.append(running)
            try:
                yield health
            finally:
                worker.stop()
                self._threads.remove(running)
                running.result()

    def work_through(self, lines, name="a", **changes):
        """Publish, and run a worker in this process until it has dealt with everything."""
        self.publish(lines)
        with self.working(name, **changes) as health:
            eventually(lambda: self.check_alive() or not health.why_not_ready)
            self.settle()

    def configure(self, topic, settings):
        admin, resource = AdminClient(self.connection.client_config), ConfigResource("topic", topic)
        for name, value in settings.items():
            resource.add_incremental_config(
                ConfigEntry(name, str(value), incremental_operation=AlterConfigOpType.SET)
            )
        admin.incremental_alter_configs([resource])[resource].result()
        wanted = {name: str(value) for name, value in settings.items()}.items()
        with reaching(self.connection) as cluster:
            eventually(lambda: cluster.describe([topic])[topic].config.items() >= wanted)

    def recreate(self, topics):
        admin = AdminClient(self.connection.client_config)
        for deletion in admin.delete_topics(topics).values():
            deletion.result()
        with reaching(self.connection) as cluster:
            eventually(lambda: not cluster.describe(topics))
            create_topics(cluster, self.partitions)

    def publish(self, records, topic=None, partition=-1, key=None, **envelope):
        """Send bytes, or dicts as JSON, as any producer might. `envelope` is a timestamp or headers."""
        config = {
            "enable.idempotence": True,
            "compression.type": "lz4",
            "message.max.bytes": 10**7,
            "log_level": 0,
        }
        failures = []
        producer = Producer(self.connection.client_config | config)
        for number, record in enumerate(records, 1):
            value = json.dumps(record).encode() if isinstance(record, dict) else record
            producer.produce(
                topic or self.topics.tweets,
                value,
                key,
                partition,
                lambda error, _: failures.append(error),
                **envelope,
            )
            if number % 10_000 == 0:
                producer.flush()
        producer.flush()
        assert not any(failures), next(filter(None, failures))

    def settle(self, timeout_s=300):
        self.checker.wait_until_settled(timeout_s, self.check_alive)

    def check_alive(self):
        for worker in self.workers.values():
            assert worker.is_alive, f"a worker exited:\n{worker.log}"
        assert not any(running.done() for running in self._threads)

    def locations(self):
        return self.checker.locations()

    def enriched(self):
        return [json.loads(record.value()) for record in self.checker.records("tweets-enriched")]

    def dead_letters(self):
        return [json.loads(record.value()) for record in self.checker.records("dead-letters")]
