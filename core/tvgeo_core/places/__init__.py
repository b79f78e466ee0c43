"""Place names: from a profile's text to a position, and from a position to the nearest city.

Read `gazetteer.py` first, for the former: it also finds regions and countries, and reads place tags.
`cities.py` does the latter.
"""
