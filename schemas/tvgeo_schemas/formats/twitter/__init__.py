"""The formats that Twitter itself has served. Read `v1` first. What scrapers write is left to `by_name`."""
