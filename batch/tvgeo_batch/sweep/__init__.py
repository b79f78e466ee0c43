"""The sweep, which recomputes every user's location from a snapshot, in bounded memory and resumably.

Read `sweep` first. It picks the `homes`, builds the `shards`, runs the `steps` and measures the `drift`.
"""
