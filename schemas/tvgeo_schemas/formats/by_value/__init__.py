"""Decides what the columns of a table are for, from a sample of their values, with names as one more clue.

Read `decision` first. The result is `Hints`, with which `by_name` reads every row.
"""
