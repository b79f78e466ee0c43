from pathlib import Path

import pytest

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
    """What the image's build compiles."""
    folder = tmp_path_factory.mktemp("image")
    build = Process(["compile-kernels"], folder / "build.log", containers.image_variables(folder / "kernels"))
    try:
        assert build.wait() == 0, build.log
    finally:
        build.kill()
    return folder / "kernels"
