"""Telling a broker that is cut off from one that is only coming back. Real cuts are in `test_roll_call`."""

from contextlib import closing
from itertools import chain, repeat

import pytest

from tests.stream.kafka.processes import eventually
from tvgeo_stream.kafka.client import lookout
from tvgeo_stream.kafka.client.connection import Connection
from tvgeo_stream.kafka.client.lookout import Lookout


@pytest.mark.parametrize("is_back", [True, False])
def test_a_broker_that_answers_because_it_is_back_is_not_cut_off(monkeypatch, is_back):
    lists = chain([["a", "b"], ["a"]], repeat(["a", "b"] if is_back else ["a"]))
    verdicts = []

    def listed_by(self, _):
        verdicts.append(self.cut_off)
        return next(lists)

    monkeypatch.setattr(lookout, "_EVERY_S", 0.01)
    monkeypatch.setattr(lookout, "new_client", lambda *_: None)
    monkeypatch.setattr(Lookout, "_listed_by", listed_by)
    monkeypatch.setattr(Lookout, "_lists_itself", lambda *_: True)
    with closing(Lookout(Connection("a"))):
        eventually(lambda: len(verdicts) > 5)
    assert ({"b"} in verdicts) != is_back
