"""Invented posts that are tagged already."""

from itertools import count

HOUSTON = {"lat": 29.76, "lon": -95.36, "country": "US", "region": "Texas", "district_code": "48201"}
HOUSTON |= {"geonames_id": 4699066, "source": "profile"}
SANTA_ROSA = {"lat": 38.44, "lon": -122.71, "country": "US", "region": "California", "district_code": "06097"}
SANTA_ROSA |= {"geonames_id": 5393287, "source": "network"}
TEXAS = {"country": "US", "region": "Texas", "source": "bio"}
NAMIBIA = {"country": "NA", "source": "place"}
_IDS = count(1)


def post(user, geotag=HOUSTON, time="2024-03-05T12:00:00Z", text="hello", **more):
    """A flat row, as a table of tagged posts has it."""
    tags = {f"geotag_{key}": (geotag or {}).get(key) for key in HOUSTON}
    return {"id": str(next(_IDS)), "user": f"u{user}", "time": time, "text": text} | more | tags


def crowd(users, *arguments, first=0, **options):
    return [post(user, *arguments, **options) for user in range(first, first + users)]


def cells(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]
