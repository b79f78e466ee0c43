"""The rules on users, as functions that touch no store: from copies of posts and notices to answers.

`bulk` applies them to everything at once, and `engine` to what a batch touches. `signals.py` reads posts into
`entries.py`, whose values `codes.py` numbers. They then go through `copies.py`, `notices.py`, `authors.py`,
`homes.py` and `answers.py`.
"""
