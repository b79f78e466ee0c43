"""Which of Kafka's errors are waited out."""

import socket
import threading
import weakref
from contextlib import suppress
from dataclasses import replace

import pytest
from confluent_kafka import KafkaError, KafkaException

from tvgeo_schemas.errors import TvgeoError
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.waiting import patiently

SASL = {
    "security.protocol": "SASL_PLAINTEXT",
    "sasl.mechanism": "PLAIN",
    "sasl.username": "u",
    "sasl.password": "p",
}


def relay_only_first_requests(listener, broker):
    """Let each client learn the broker's versions, and hang up when it begins to authenticate."""
    host, port = broker.address.split(":")
    while listener.fileno() >= 0:
        with (
            suppress(OSError),
            listener.accept()[0] as client,
            socket.create_connection((host, port)) as upstream,
        ):
            upstream.sendall(client.recv(4096))
            size = upstream.recv(4, socket.MSG_WAITALL)
            client.sendall(size + upstream.recv(int.from_bytes(size), socket.MSG_WAITALL))
            client.recv(4096)


def test_a_connection_that_drops_during_sasl_is_not_taken_for_a_wrong_password(connection, broker):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.2)
        threading.Thread(target=relay_only_first_requests, args=(listener, broker), daemon=True).start()
        relayed = replace(connection, brokers=f"127.0.0.1:{listener.getsockname()[1]}", properties=SASL)
        with pytest.raises(TvgeoError, match=r"SASL.*is it running"):
            Cluster(relayed).wait_until_reachable(2)


def test_a_question_to_a_broker_that_leaves_the_cluster_is_asked_again():
    failures = [KafkaException(KafkaError(KafkaError._DESTROY_BROKER))]

    def ask(_):
        if failures:
            raise failures.pop()
        return "answer"

    assert patiently(ask) == "answer"


def test_a_cluster_that_is_discarded_after_a_failure_is_freed_at_once(connection):
    remains = weakref.ref(Cluster(connection))
    assert remains() is None
