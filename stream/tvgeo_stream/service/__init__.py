"""The lookup service: a Faust app that mirrors the locations topic and answers for it over HTTP.

Read `app.py` first.
"""
