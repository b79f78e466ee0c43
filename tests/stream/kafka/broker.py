"""Real Apache Kafka brokers on loopback, one or three, for tests and for trying things out.

`python -m tests.stream.kafka.broker` runs one until it is interrupted.
"""

import base64
import hashlib
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path

from tests.stream.kafka.links import Link

POM = Path(__file__).with_name("pom.xml")
CACHE = Path(__file__).parents[3] / ".cache"
USUAL_PORT = 9092
START_TIMEOUT_S = 300

SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "500",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "broker.session.timeout.ms": "4000",
    "broker.heartbeat.interval.ms": "500",
    "log.cleaner.dedupe.buffer.size": "16777216",
    "log.cleaner.backoff.ms": "1000",
    "log.index.size.max.bytes": "1048576",
}
DEFAULT_TIMING = {
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "10000",
    "group.initial.rebalance.delay.ms": "3000",
    "broker.session.timeout.ms": "9000",
    "broker.heartbeat.interval.ms": "2000",
}
"""Kafka's own values for what the tests shorten."""


def missing_tools():
    """What has to be installed before a broker can run."""
    return [tool for tool in ("java", "mvn") if not shutil.which(tool)]


def free_port(wanted=0):
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _lasting_ports(count):
    """Free ports below those that the system hands out, so that none is taken while its broker is down."""
    candidates = random.SystemRandom().sample(range(20_000, 32_000), 100)
    return list(islice((port for port in candidates if free_port(port) == port), count))


def jars():
    """The folder of Kafka's jars, which Maven fills on first use."""
    folder = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if not folder.exists():
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            fetched = Path(scratch) / "jars"
            _run("mvn", "-B", "-q", "-f", POM, "dependency:copy-dependencies", f"-DoutputDirectory={fetched}")
            if not folder.exists():
                fetched.rename(folder)
    return folder


def _run(*command):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}")


def new_cluster_id():
    return base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")


class Broker:
    """`listeners` adds {name: (port, security protocol)} beside the plain one at `address`."""

    def __init__(self, folder, properties=None, *, listeners=None, port=None, cluster=None, controller=None):
        self.folder = Path(folder)
        self.address = f"127.0.0.1:{port or free_port()}"
        self.log = self.folder / "broker.log"
        self._config = self.folder / "server.properties"
        self._process = None
        self.folder.mkdir(parents=True, exist_ok=True)
        settings = (
            SINGLE_NODE | self._network(listeners or {}, controller) | {"log.dirs": self.folder / "data"}
        )
        self._config.write_text("".join(f"{k}={v}\n" for k, v in (settings | (properties or {})).items()))
        cluster = cluster or new_cluster_id()
        _run(*self._java(), "kafka.tools.StorageTool", "format", "-t", cluster, "-c", self._config)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(gracefully=False)

    def start(self):
        with self.log.open("w") as log:
            self._process = subprocess.Popen(
                [*self._java(), "kafka.Kafka", self._config], stdout=log, stderr=subprocess.STDOUT
            )
        deadline = time.monotonic() + START_TIMEOUT_S
        while "Kafka Server started" not in (text := self.log.read_text()):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop(gracefully=False)
                raise RuntimeError(f"the broker did not start:\n{text[-4000:]}")
            time.sleep(0.1)

    def stop(self, gracefully=True):
        self.signal(signal.SIGTERM if gracefully else signal.SIGKILL)
        self._process.wait()

    def signal(self, number):
        self._process.send_signal(number)

    def restart(self, gracefully=True):
        self.stop(gracefully)
        self.start()

    def wait(self):
        return self._process.wait()

    def _network(self, listeners, controller):
        controller = controller or f"127.0.0.1:{free_port()}"
        public = [f"PLAINTEXT://{self.address}"]
        public += [f"{name}://127.0.0.1:{port}" for name, (port, _) in listeners.items()]
        protocols = [f"{name}:{protocol}" for name, (_, protocol) in listeners.items()]
        return {
            "controller.quorum.voters": f"1@{controller}",
            "listeners": ",".join([*public, f"CONTROLLER://{controller}"]),
            "advertised.listeners": ",".join(public),
            "listener.security.protocol.map": ",".join(
                ["PLAINTEXT:PLAINTEXT", "CONTROLLER:PLAINTEXT", *protocols]
            ),
        }

    def _java(self):
        return [
            "java",
            "-Xmx512m",
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=1",
            "-Djava.net.preferIPv4Stack=true",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
            "-cp",
            f"{jars()}/*",
        ]


@contextmanager
def three_brokers(folder, properties=None):
    """A cluster that survives the loss of any one of them. Each has the `link` to its controller."""
    cluster, ports = new_cluster_id(), _lasting_ports(6)
    links = {node: Link(ports[-node]) for node in (1, 2, 3)}
    shared = {
        "controller.quorum.voters": ",".join(f"{node}@{link.address}" for node, link in links.items()),
        "offsets.topic.replication.factor": 3,
        "offsets.topic.num.partitions": 3,
        "transaction.state.log.replication.factor": 3,
        "transaction.state.log.min.isr": 2,
        "transaction.state.log.num.partitions": 3,
    }
    with ExitStack() as running:

        def start(node):
            link, port = running.enter_context(links[node]), ports[node - 1]
            advertised = f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://{link.address}"
            own = shared | (properties or {}) | {"node.id": node, "advertised.listeners": advertised}
            broker = Broker(
                folder / str(node), own, port=port, cluster=cluster, controller=f"127.0.0.1:{link.to}"
            )
            broker.link = link
            return running.enter_context(broker)

        with ThreadPoolExecutor(3) as pool:
            brokers = list(pool.map(start, links))
        yield brokers


def main():
    if missing := missing_tools():
        sys.exit(f"The broker needs Java 17 and Maven; not found: {', '.join(missing)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            tempfile.TemporaryDirectory(prefix="tvgeo-kafka-") as folder,
            Broker(folder, port=free_port(USUAL_PORT)) as broker,
        ):
            print(
                f"Kafka is listening on {broker.address}. Ctrl-C stops it and deletes its data.", flush=True
            )
            broker.wait()
            sys.exit(f"The broker stopped:\n{broker.log.read_text()[-4000:]}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
