"""How what a worker writes is compressed, as the broker's files show."""

import pytest

from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.provisioning import inspect_topics

CODECS = "none", "gzip", "snappy", "lz4", "zstd"
CODEC_BYTE = 22
"""Of a record batch: the low byte of its attributes."""


@pytest.mark.parametrize(("setting", "codec"), [(None, "zstd"), ("producer", "lz4")])
def test_only_a_deployment_whose_enriched_topic_asks_for_zstd_gets_it(broker, deployment, setting, codec):
    connection, topic = deployment.connection, deployment.topics.inbox
    if setting:  # Kafka's default, which the topics of version 0.1 have
        deployment.configure(deployment.topics.enriched, {"compression.type": setting})
    with reaching(connection) as cluster:
        producer = TransactionalProducer(connection, inspect_topics(cluster), "a", lambda: None, timeout_s=60)
    value = b"x" * 8_000_000  # a reader must make room for thousands of times what it fetched
    with producer.transaction():
        producer.send(topic, value, 0)
    assert [record.value() == value for record in deployment.checker.records("inbox")] == [True]
    (segment,) = (broker.folder / "data" / f"{topic}-0").glob("*.log")
    assert CODECS[segment.read_bytes()[CODEC_BYTE] & 7] == codec
