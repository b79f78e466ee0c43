"""A Kafka worker, which tags each post exactly once.

A post can be followed from the loop to its commit in `loop.py`, `router.py` and `processor.py`: read them
first, in that order. `worker.py` starts the loops. `restore.py` and `local_copy.py` keep the state on disk in
step with the changelog. `bad_records.py` finds a record that an engine cannot take, and `agreement.py` keeps
out a worker with other settings.
"""
