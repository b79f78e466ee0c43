"""Counts tagged posts and their authors by area, period and group.

Read `counting` first. It takes posts from `reading`, asks `whereabouts` and `areas` where each belongs, and
keeps a row for each in a `ledger`. The `periods` are laid out at the end, and `writing` saves the result.
"""
