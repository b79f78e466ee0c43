"""Reads posts from files, folders, archives and pipes, and writes them with their geotags.

Read `reading` first. It has `framing` cut each document into records, and then decodes them.
"""
