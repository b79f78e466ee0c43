"""How what a worker writes is compressed, as the broker's files show."""

from dataclasses import replace

import pytest

from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.provisioning import inspect_topics

CODECS = "none", "gzip", "snappy", "lz4", "zstd"
CODEC_BYTE = 22
"""Of a record batch: the low byte of its attributes."""


@pytest.mark.parametrize(("properties", "codec"), [({}, "zstd"), ({"compression.type": "lz4"}, "lz4")])
def test_workers_write_zstd_unless_told_otherwise(broker, deployment, properties, codec):
    connection, topic = replace(deployment.connection, properties=properties), deployment.topics.inbox
    deployment.configure(deployment.topics.enriched, {"compression.type": "producer"})
    with reaching(connection) as cluster:
        producer = TransactionalProducer(connection, inspect_topics(cluster), "a", lambda: None, timeout_s=60)
    value = b"x" * 8_000_000  # a reader must make room for thousands of times what it fetched
    with producer.transaction():
        producer.send(topic, value, 0)
    assert [record.value() == value for record in deployment.checker.records("inbox")] == [True]
    (segment,) = (broker.folder / "data" / f"{topic}-0").glob("*.log")
    assert CODECS[segment.read_bytes()[CODEC_BYTE] & 7] == codec
