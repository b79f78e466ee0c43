"""Weighs the signs and words of bios together with the graph, the language and the time zone.

Read `answers` first. At each level `options` lists the places that anything points to, and the `model` gives
each a probability. `training` learns that model from a collection's own located users.
"""
