"""Probes and metrics, over HTTP on loopback."""

import pytest

from tests.stream.kafka.processes import request
from tvgeo_schemas.errors import InputError, TvgeoError
from tvgeo_stream.monitoring import endpoint
from tvgeo_stream.monitoring.address import Address
from tvgeo_stream.monitoring.endpoint import PATIENCE_S, Health, process_registry, serving


def test_a_long_restore_is_unready_but_alive_and_a_stuck_loop_is_dead():
    now = [0.0]
    health = Health(lambda: now[0])
    with serving(process_registry(), health, "0") as address:
        health.not_ready("restoring")
        now[0] += 100 * PATIENCE_S
        health.beat()
        assert request(str(address), "/healthz") == (200, "ok\n")
        assert request(str(address), "/readyz") == (503, "restoring\n")
        assert "tvgeo_ready 0.0" in request(str(address), "/metrics").text

        health.ready()
        now[0] += PATIENCE_S + 1
        assert request(str(address), "/healthz").status == 503
        assert request(str(address), "/readyz").status == 200
        assert "tvgeo_ready 1.0" in request(str(address), "/metrics").text
        assert request(str(address), "/").status == 404


def test_a_taken_port_is_an_error_if_it_was_chosen_and_is_avoided_if_not(monkeypatch):
    with serving(process_registry(), Health(), "0") as taken:
        refusal = f"cannot listen on {taken}: Address already in use; choose"
        with pytest.raises(TvgeoError, match=refusal):
            Address.parse(str(taken)).listen()
        with pytest.raises(TvgeoError, match=refusal), serving(process_registry(), Health(), str(taken)):
            pass
        monkeypatch.setattr(endpoint, "DEFAULT_PORT", taken.port)
        with serving(process_registry(), Health()) as other:
            assert other.host == "127.0.0.1"
            assert other.port != taken.port


@pytest.mark.parametrize("text", ["", "localhost", "localhost:http", "localhost:65536", "localhost:-1"])
def test_an_address_needs_a_port(text):
    with pytest.raises(InputError, match="not an address to listen on"):
        Address.parse(text)
