import os
import signal

import pytest

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def permissive_umask():
    """A strict umask would make every folder private, whatever mode it was asked for with."""
    usual = os.umask(0)
    yield
    os.umask(usual)


@pytest.fixture
def paper(monkeypatch):
    """The commands follow the paper, under which a handful of posts are enough for an estimate."""
    monkeypatch.setenv("TVGEO_EVIDENCE", "paper")
