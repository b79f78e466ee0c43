"""Reads Bluesky and Mastodon as they are written, and hands their events on in order, each post once.

Read `follower.py` first. It takes what a `feed.py` has read from `jetstream.py` or `mastodon.py`, lets posts
wait for `profiles.py`, and commits them to a sink. `journal.py` is what it remembers across restarts.
"""
