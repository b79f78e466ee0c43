"""Wrappers of librdkafka's clients, which check its answers and let a caller give up waiting.

Read `connection.py` first, and then `reader.py` and `producers.py`.
"""
