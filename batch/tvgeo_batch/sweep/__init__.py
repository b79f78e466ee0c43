"""The sweep, which recomputes every user's location from a snapshot, in bounded memory and resumably.

Read `sweep` first. It picks the `homes`, sorts `links` into `shards`, runs the `steps` and measures the
`drift`.
"""
