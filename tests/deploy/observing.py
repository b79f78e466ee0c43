"""Looks at a running deployment from outside: through Prometheus, and through its output topic."""

import json
import re
from contextlib import closing
from urllib.parse import urlencode

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from tests.stream.kafka.processes import eventually, request

_SELECTOR = re.compile(r"\w+\{[^}]*\}")
_NOT_METRICS = re.compile(r"\w+\{[^}]*\}|\[\w+\]|\w+ (by|on) \([^)]*\)|offset \w+|\w+\(|\b(and|or|unless)\b")


class Prometheus:
    def __init__(self, process, address):
        self._process, self._address = process, address
        process.until(lambda: request(address, "/-/ready").status == 200)

    def get(self, path, **parameters):
        reply = request(self._address, f"/api/v1/{path}?{urlencode(parameters)}")
        assert reply.status == 200, f"{parameters}: {reply.text}"
        return reply.json["data"]

    def query(self, expression):
        return self.get("query", query=expression)["result"]

    def wait_for(self, expression):
        return eventually(lambda: self.query(expression), lambda: expression)

    def rules(self):
        return [rule for group in self.get("rules")["groups"] for rule in group["rules"]]

    def selectors_without_series(self, queries):
        """Run each query, and then each metric that it names, with the labels that it asks for."""
        for query in queries:
            self.query(query)
            assert not re.search("[a-z]", _NOT_METRICS.sub("", query)), f"a metric has no job in {query}"
        return {each for query in queries for each in _SELECTOR.findall(query) if not self.query(each)}


def first_tagged_post(broker, topic):
    config = {"bootstrap.servers": broker, "group.id": "reader", "isolation.level": "read_committed"}
    with closing(Consumer(config)) as consumer:
        partitions = consumer.list_topics(topic, timeout=60).topics[topic].partitions
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in partitions])

        def tagged():
            posts = (json.loads(each.value()) for each in consumer.consume(1000, 0.5) if not each.error())
            return next((post for post in posts if post["geotag"]), None)

        return eventually(tagged)
