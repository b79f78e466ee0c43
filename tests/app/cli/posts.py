"""Invented API v1.1 tweets, and reading back what the commands write."""

import csv
import io
import itertools
import json

from tests.command import tvgeo

_ids = itertools.count(1000)


def tweet(user, *mentions, day=1, location=None, fix=None):
    record = {
        "created_at": f"Mon Sep {day:02} 12:00:00 +0000 2014",
        "id_str": str(next(_ids)),
        "text": "hello",
        "user": {"id_str": str(user), "location": location},
        "coordinates": fix and {"type": "Point", "coordinates": fix[::-1]},
        "entities": {"user_mentions": [{"id_str": str(each)} for each in mentions]},
    }
    return json.dumps(record)


def village():
    """User 1 has a GPS home and user 2 a profile; 3 talks with 1, 4 with 3, and 5 goes unanswered."""
    return [
        tweet(4, 3),
        *(tweet(1, 3, day=day, fix=(52.52437, 13.41053)) for day in (1, 2, 3)),
        tweet(2, location="Madrid, Spain"),
        tweet(3, 1, 4),
        tweet(5, 1),
    ]


def written(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def sources(text):
    return [(json.loads(line)["geotag"] or {}).get("source") for line in text.splitlines()]


def exported(state, *options):
    return list(csv.DictReader(io.StringIO(tvgeo("export", "--state", state, *options).stdout)))
