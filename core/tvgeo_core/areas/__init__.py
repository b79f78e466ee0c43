"""Answers with a region or a country, under `evidence="all"`, where the evidence does not support a city.

Read `answers` first. It weighs what a user stated, their estimate, their friends' countries, and what
`priors` makes of their language and time zone. `training` learns how far to trust each.
"""
