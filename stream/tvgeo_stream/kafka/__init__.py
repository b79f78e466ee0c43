"""The Kafka runtime: the partition engine wrapped in transactions, and the tools around it.

`worker` and `sweeps` are built on `topics`, and that on `client`. Read `worker/worker.py` first.
"""
