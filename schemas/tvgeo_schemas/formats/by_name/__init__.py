"""Reads posts by the names of their columns or keys: a table's rows, or JSON that a scraper or library wrote.

`roles` lists the names, `plan` gives each column its role, and `posts` makes the posts, a field at a time.
A JSON record is read as a table of one row.
"""
