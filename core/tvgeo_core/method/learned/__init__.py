"""The learned method, in which a neural net chooses among the places that a user's friends vote for.

Read `choice.py` first. It ranks the `candidates`, which are described by the `votes`, which use friends'
`traits` and are gathered as `ballots`.
"""
