import pytest

from tests.command import tvgeo


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    """A file of invented tweets, whose authors are located in every way."""
    path = tmp_path_factory.mktemp("world") / "tweets.jsonl"
    tvgeo("generate", "--users", 120, "-o", path)
    return path
