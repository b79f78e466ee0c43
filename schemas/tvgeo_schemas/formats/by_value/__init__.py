"""Decides what the columns of a table are for, from a sample of their values, with names as one more clue.

Read `decision` first. The result is `Hints`, with which `by_name` reads every row.

An author is a column of handles that the texts mention, and a user id goes one to one with it. A time differs
between an author's posts, and agrees with a tweet's id. A profile, a bio and a link stay the same for one
author, and a profile often names a place. Unnamed coordinates take the order that puts them near towns.
"""
