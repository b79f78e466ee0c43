"""The method: GPS homes, and the steps that spread locations from homes across the graph.

Read `paper.py` first, which is one step of the paper's algorithm. `method.py` is what other packages call,
and `rows.py` defines the arrays that a step reads and writes.
"""
