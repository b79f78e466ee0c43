"""A real schema registry on loopback: Apicurio, with its schemas in memory."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.stream.kafka.broker import CACHE, _run, free_port
from tests.stream.kafka.processes import Process, request

VERSION = "2.6.13.Final"
API = "/apis/ccompat/v7"


def _jar():
    """Maven fetches it on first use."""
    if not (folder := CACHE / f"apicurio-{VERSION}").exists():
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            artifact = f"-Dartifact=io.apicurio:apicurio-registry-app:{VERSION}:tar.gz:all"
            _run("mvn", "-B", "-q", "dependency:copy", artifact, f"-DoutputDirectory={scratch}")
            _run("tar", "xzf", *Path(scratch).glob("*.tar.gz"), "--one-top-level=all", "-C", scratch)
            Path(scratch, "all").rename(folder)
    return next(folder.rglob("*-runner.jar"))


@contextmanager
def running_registry(folder):
    """Gives the process, with its `url`."""
    port = free_port()
    options = ["-Xmx400m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
    options += ["-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}"]
    process = Process(["java", *options, "-jar", _jar()], folder / "registry.log", cwd=folder)
    process.url = f"http://127.0.0.1:{port}{API}"
    try:
        process.until(lambda: request(f"127.0.0.1:{port}", f"{API}/subjects").status == 200)
        yield process
    finally:
        process.kill()
