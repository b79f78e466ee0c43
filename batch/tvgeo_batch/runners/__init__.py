"""Runs a sweep's steps on a Dask cluster instead of local threads.

Read `dask_runner` first. `dask_cluster` provides its client.
"""
