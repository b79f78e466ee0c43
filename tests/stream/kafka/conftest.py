"""One broker serves every test in this folder. Each test has topics of its own."""

import os
import uuid
from pathlib import Path

import pytest

from tests.stream.kafka import reference
from tests.stream.kafka.broker import Broker, missing_tools
from tests.stream.kafka.deployment import Deployment
from tvgeo_batch.synthetic import World
from tvgeo_stream.kafka.client.connection import Connection, Topics


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents and "java" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)


@pytest.fixture(scope="session")
def java():
    """Asked for by whatever starts a broker."""
    if missing := missing_tools():
        reason = f"the Kafka tests need Java 17 and Maven; not found: {', '.join(missing)}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def broker(java, tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def connection(broker):
    """Names topics that no other test uses, and does not create them."""
    return Connection(broker.address, {}, Topics.named(f"t{uuid.uuid4().hex[:8]}"))


@pytest.fixture
def deployment(connection, tmp_path):
    """Topics of three partitions, and no worker yet."""
    with Deployment(connection, tmp_path, partitions=3) as made:
        yield made


@pytest.fixture(scope="session")
def tweets():
    return list(World(users=120, seed=5, home_share=0.3).tweets())


@pytest.fixture(scope="session")
def expected(tweets, tmp_path_factory):
    """What the file runtime makes of `tweets`."""
    outcome = reference.from_lines(tweets, tmp_path_factory.mktemp("reference"))
    assert len(outcome.locations) > len(outcome.homes) > 10
    return outcome
