"""Reads posts from files, folders, archives and pipes, and writes them with their geotags.

Read `reading` first. It has `framing` cut each document into records, and then decodes them.

Helper processes decode blocks ahead of the reader, and threads decompress the files to come. A helper takes
only sound records, and the reader decodes the rest in their place, so batches, rejects and output are the
same with any number of cores. Pipes get no helpers. A table stays in Arrow's columns from reader to writer,
and is parsed on threads instead.
"""
