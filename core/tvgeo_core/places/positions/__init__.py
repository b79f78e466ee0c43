"""From a position to its country, region, district and city.

Read `locator` first: it has the rules. It asks `boundaries` for a position's shape and `settlements` for the
towns around it. Both give areas by their `numbers`. Looking up a few positions imports no compiled code.
"""
