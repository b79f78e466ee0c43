import pytest

from tests.stream.live.servers import Bluesky, Mastodon
from tvgeo_stream.live import follower, profiles, web


@pytest.fixture(autouse=True)
def briskly(monkeypatch):
    monkeypatch.setattr(follower, "_COMMIT_EVERY_S", 0.02)
    monkeypatch.setattr(follower, "_PAUSE_S", 0.005)
    monkeypatch.setattr(follower, "PROFILE_WAIT_S", 100)
    monkeypatch.setattr(profiles, "_GATHERING_S", 0.03)
    monkeypatch.setattr(web, "FIRST_DELAY_S", 0.01)


@pytest.fixture
def bluesky():
    with Bluesky() as server:
        server.profile("ann", "Nurse, based in Lisbon")
        server.profile("bob", "Living in Oslo")
        yield server


@pytest.fixture
def mastodon():
    with Mastodon() as server:
        yield server


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.jsonl"
