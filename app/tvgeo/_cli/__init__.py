"""The `tvgeo` command, which parses options, runs the jobs and prints their results.

Read `app.py` first. Heavy libraries are imported inside functions, so that `tvgeo --help` is quick.
"""
