"""The engine's work on the graph: from mentions to edges, and from changed edges and homes to estimates.

Read `propagation.py` first. `mentions.py` supplies its edges, and the other modules hold its data.
"""
