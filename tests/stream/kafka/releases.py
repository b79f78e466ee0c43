"""Runs earlier releases from git's history, and records the topics that their workers write.

`python -m tests.stream.kafka.releases` adds the recordings that are missing to `tests/stream/state/formats`.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.stream.kafka.broker import Broker
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.reference import PRECISION
from tests.stream.state.test_released_formats import FOLDER
from tvgeo_stream.kafka.client.connection import Connection, Topics

RECORDED = [("e5d1ee8", "paper"), ("2bac377", "paper"), ("2bac377", "all")]
PARTITIONS, FORGOTTEN = 2, "9"


def command_of(commit, folder):
    """The `tvgeo` of a commit, whose source is unpacked into `folder`."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[3])
    subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
    packages = [each.parent for each in folder.glob("*/tvgeo*/__init__.py")]
    (main,) = (each.name for each in packages if (each / "__main__.py").exists())
    path = os.pathsep.join(str(each.parent) for each in packages)
    return ["env", f"PYTHONPATH={path}", sys.executable, "-P", "-m", main]


def posts():
    return [line for number in "12" for line in (FOLDER / f"{number}-posts.jsonl").read_bytes().splitlines()]


def recording(commit, evidence):
    """By topic, the partition, key and value of each committed record. Bytes are written as Latin-1."""
    return FOLDER / f"topics-{commit}-{evidence}.json.gz"


def record(commit, evidence, program, broker, folder):
    connection = Connection(broker.address, {}, Topics.named(f"{commit}-{evidence}"))
    where = f"--brokers={broker.address}", f"--topic-prefix={connection.topics.prefix}"
    subprocess.run([*program, "topics", "create", f"--partitions={PARTITIONS}", *where], check=True)
    options = ["--tolerance-km=0", f"--precision={PRECISION}", "--min-confidence=0"]
    options += [f"--evidence={evidence}"] * (commit != "e5d1ee8")  # which had no choice
    with Deployment(connection, folder, PARTITIONS, properties={}) as deployment:
        deployment.start_worker(evidence, *options, program=program)
        for start in range(0, len(posts()), 70):  # so that later records overwrite earlier ones
            deployment.publish(posts()[start : start + 70])
            deployment.settle(900)
        subprocess.run([*program, "forget", FORGOTTEN, "--wait=200s", *where], check=True)
        deployment.settle()
        topics = {
            name: [
                (each.partition(), *(it and it.decode("latin-1") for it in (each.key(), each.value())))
                for each in deployment.checker.records(name)
            ]
            for name in ("changelog", "locations")
        }
    text = json.dumps(topics, default=bytes.decode)
    recording(commit, evidence).write_bytes(gzip.compress(text.encode(), mtime=0))


def main():
    with tempfile.TemporaryDirectory() as scratch, Broker(Path(scratch, "broker")) as broker:
        for commit, evidence in RECORDED:
            if not recording(commit, evidence).exists():
                (folder := Path(scratch, commit)).mkdir(exist_ok=True)
                record(commit, evidence, command_of(commit, folder), broker, folder)


if __name__ == "__main__":
    main()
