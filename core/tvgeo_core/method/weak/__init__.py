"""What the learned method knows of each place when the evidence includes weak ties.

The choice among places is `learned/choice.py` as ever. Read `votes.py` first: the votes describe the
`candidates`, and use friends' `traits`. A friend here is anyone at the other end of a tie.
"""
