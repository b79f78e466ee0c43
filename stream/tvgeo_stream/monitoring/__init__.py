"""What a long-lived process tells its operators: metrics, probes and logs.

Read `endpoint.py` first.
"""
