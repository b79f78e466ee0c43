"""Reads posts from files, folders and pipes.

Read `reading` first. It has `json_framing` or `csv_framing` cut the text into records, and then decodes them.
"""
