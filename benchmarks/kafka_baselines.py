"""What a worker is measured against. Each runs in a process of its own, on the same broker and tweets.

python -m benchmarks.kafka_baselines copy|count BROKERS PREFIX FOLDER
"""

import asyncio
import sys
import time
from collections.abc import AsyncIterator
from typing import Any

from confluent_kafka import Consumer, Producer

PARTITIONS = 6
_BATCH_RECORDS = 5000


def copy(brokers: str, prefix: str) -> None:
    """Copy tweets between topics in transactions, in lz4 and with a worker's size of batch."""
    shared = {"bootstrap.servers": brokers, "socket.nagle.disable": True}
    reading = {"enable.auto.commit": False, "auto.offset.reset": "earliest", "fetch.queue.backoff.ms": 10}
    writing = {"compression.type": "lz4", "linger.ms": 20, "retry.backoff.ms": 10}
    consumer = Consumer(shared | reading | {"group.id": f"{prefix}.routers"})
    producer = Producer(shared | writing | {"transactional.id": f"{prefix}.copy"})
    consumer.subscribe([f"{prefix}.tweets"])
    producer.init_transactions()
    target = f"{prefix}.tweets-enriched"
    while True:
        if records := consumer.consume(_BATCH_RECORDS, 0.1):
            producer.begin_transaction()
            for record in records:
                producer.produce(target, record.value(), record.key())
            offsets = consumer.position(consumer.assignment())
            producer.send_offsets_to_transaction(offsets, consumer.consumer_group_metadata())
            producer.commit_transaction()


def count(brokers: str, prefix: str, folder: str) -> None:
    """Count mentions in a Faust Table on RocksDB, at least once. Prints how far it has come, and when."""
    import faust

    asyncio.set_event_loop(asyncio.new_event_loop())
    app: Any = faust.App(  # type: ignore[attr-defined]
        prefix,
        broker=f"kafka://{brokers}",
        store="rocksdb://",
        datadir=folder,
        topic_partitions=PARTITIONS,
        web_enabled=False,
        worker_redirect_stdouts=False,
    )
    mentions = app.Table("mentions", default=int)
    progress = [0, 0.0]

    async def tally(tweets: AsyncIterator[dict[str, Any]]) -> None:
        async for tweet in tweets:
            for mention in tweet["entities"]["user_mentions"]:
                mentions[f"{tweet['user']['id_str']}>{mention['id_str']}"] += 1
            progress[:] = progress[0] + 1, time.time()

    async def report() -> None:
        print("counted", *progress, flush=True)

    app.agent(app.topic(f"{prefix}.tweets"))(tally)
    app.timer(0.5)(report)
    faust.Worker(app, loglevel="error", quiet=True).execute_from_commandline()  # type: ignore[attr-defined]


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["copy", brokers, prefix, _]:
            copy(brokers, prefix)
        case ["count", brokers, prefix, folder]:
            count(brokers, prefix, folder)
