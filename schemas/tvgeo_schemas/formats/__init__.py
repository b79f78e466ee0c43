"""The supported formats of posts, one to a module.

Read `record` first: each format is a `Record` subclass that recognises its records by their top-level keys.
`minimal` is the simplest example. `recognition` chooses among them.
"""
