"""Harms three brokers and their workers while posts flow, and checks what comes out. Read `rounds` first.

`make chaos ARGS="--help"` lists the options, and a fault takes about 15 s. A post may take 45 s from its
producer to a reader, or 30 s when one broker is killed and nothing else is wrong. That is no bound in
general: a dead worker's session starts again whenever the group's coordinator changes.
"""
