"""Place names: from a profile's text to a position, and from a position to its areas and its city.

Read `gazetteer.py` first, for the former: it also finds regions and countries, and reads place tags.
`positions/` does the latter.
"""
