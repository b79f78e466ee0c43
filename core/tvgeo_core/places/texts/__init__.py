"""The steps by which `gazetteer.py` reads a text: finding the names in it, and choosing what they mean."""
