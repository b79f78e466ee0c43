"""Generates a seeded synthetic world whose true homes are known, as tables or as tweets.

Read `world` first. It builds on `people`, their `ties` and `contacts`, and their `timeline`, which
`stream` can draw out and `tweets` renders.

Communities of 30 or more pick cities by population. Users make and attract ties in proportion to a popularity
that follows a power law, and distant ties grow rarer with the people in between. One user in ten has moved
and keeps friends in the old city, and one in a hundred is a bot with fixes all over the world. Of those who
reveal a home, 30% do so by GPS. The tweets' reciprocated mentions give exactly the table of edges.

Contacts are never answered. 80% are with accounts that never post, and up to 30% with celebrities, whose fame
ignores place. In a stream, moves fall in the second quarter, and habits of mentioning follow after 14 days on
average. Contacts are made for at most 10 million users, and users × days is at most 100 million.
"""

from tvgeo_batch.synthetic.world import World

__all__ = ["World"]
