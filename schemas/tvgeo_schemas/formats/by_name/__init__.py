"""Reads a post by the names of its columns or keys: a table's row, or JSON that a scraper or library wrote.

Read `roles` first, which lists the names. `cells` finds them in a record, and `row` makes the post.
"""
