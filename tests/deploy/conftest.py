import os
from pathlib import Path

import pytest
from filelock import FileLock

from tests.deploy import containers, tools
from tests.stream.kafka.broker import missing_tools
from tests.stream.kafka.processes import Process
from tests.stream.kafka.secured import SecuredBroker


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.deploy)


@pytest.fixture(scope="package")
def broker(tmp_path_factory):
    if absent := missing_tools():
        tools.missing(f"the broker needs Java 17 and Maven; not found: {', '.join(absent)}")
    with SecuredBroker(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture(scope="package")
def kernels(tmp_path_factory):
    """What the image's build compiles, or None. It takes minutes, so parallel test processes share it."""
    if not containers.BUILDS_KERNELS:
        return None
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "image"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "built").exists():
            variables = containers.image_variables(folder / "kernels")
            build = Process(["compile-kernels"], folder / "build.log", variables)
            try:
                assert build.wait() == 0, build.log
            finally:
                build.kill()
            (folder / "built").touch()
    return folder / "kernels"
