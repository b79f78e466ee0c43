"""Reads posts by the names of their columns or keys: a table's rows, or JSON that a scraper or library wrote.

`roles` lists the names, `plan` gives each column its role, and `posts` makes the columns of `Posts` from
those of a `table`. JSON records with the same keys are read as one table.
"""
