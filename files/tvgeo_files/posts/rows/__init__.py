"""Turns the rows of a table of posts into JSON records, whose keys are the columns.

Read `table` first. `delimited`, `workbook` and `parquet` each give it the rows of one kind of file.
"""
