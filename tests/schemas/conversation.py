"""One invented conversation, and a writer for each format that it can be saved in."""

import csv
import io
import json
from dataclasses import dataclass
from datetime import UTC, datetime

from tvgeo_schemas.events import Post

IDS = {"Ada": "1200000000000000001", "bo": "12", "Cy_": "4000000003", "dee": "99"}
PROFILES = {"Ada": "São Paulo", "bo": 'Köln; "Dom", NRW', "Cy_": "", "dee": "東京"}


@dataclass(frozen=True)
class Said:
    id: str
    author: str
    mentions: tuple = ()
    reply_to: str | None = None
    fix: tuple | None = None
    repost: bool = False

    @property
    def time(self):
        return datetime.fromtimestamp(1_700_000_000 + int(self.id) % 1000 * 3671, UTC)

    @property
    def iso(self):
        return self.time.strftime("%Y-%m-%dT%H:%M:%S.000Z")

    @property
    def named(self):
        return (*self.mentions, *filter(None, [self.reply_to]))

    @property
    def lon_lat(self):
        return self.fix and {"type": "Point", "coordinates": list(self.fix[::-1])}


CONVERSATION = [
    Said("1500000000000000001", "Ada", ("bo", "dee", "bo"), fix=(-23.55, -46.63)),
    Said("1500000000000000002", "bo", reply_to="Ada", fix=(51, 7)),
    Said("1500000000000000003", "Cy_", ("Ada",), fix=(10.5, 20.5), repost=True),
    Said("1500000000000000004", "Ada", ("Ada", "Cy_"), reply_to="bo"),
    Said("1500000000000000005", "dee", fix=(0, 0)),
]
TEXT = 'Two lines,\nwith "geotag": {[ and ] in them \\'


def others(said):
    return () if said.repost else tuple(name for name in dict.fromkeys(said.named) if name != said.author)


POSTS = [
    Post(
        said.id,
        IDS[said.author],
        int(said.time.timestamp()) * 1000,
        tuple(IDS[name] for name in others(said)),
        None if said.repost or said.fix == (0, 0) else said.fix,
        PROFILES[said.author],
        (IDS["Ada"],) if said.repost else (),
    )
    for said in CONVERSATION
]


def v1(said):
    return {
        "created_at": said.time.strftime("%a %b %d %H:%M:%S +0000 %Y"),
        "id": float(said.id),
        "id_str": said.id,
        "text": TEXT,
        "in_reply_to_user_id_str": IDS.get(said.reply_to),
        "user": {"id_str": IDS[said.author], "screen_name": said.author, "location": PROFILES[said.author]},
        "coordinates": said.lon_lat,
        "place": {"bounding_box": None},
        "entities": {"user_mentions": [{"id_str": IDS[name], "screen_name": name} for name in said.mentions]},
    } | ({"retweeted_status": v1(CONVERSATION[0])} if said.repost else {})


def v2_user(name):
    return {"id": IDS[name], "username": name, "location": PROFILES[name]}


def v2_tweet(said):
    return {
        "id": said.id,
        "text": TEXT,
        "author_id": IDS[said.author],
        "created_at": said.iso,
        "entities": {"mentions": [{"username": name.upper()} for name in said.mentions]},
        "in_reply_to_user_id": IDS.get(said.reply_to),
        "referenced_tweets": [
            {"type": "retweeted", "id": "7", "author_id": IDS["Ada"]}
            if said.repost
            else {"type": "replied_to", "id": "7"}
        ],
        "geo": {"coordinates": said.lon_lat} if said.fix else {"place_id": "p1"},
    }


def v2_stream(said):
    return {"data": v2_tweet(said), "includes": {"users": list(map(v2_user, (*said.named, said.author)))}}


def v2_flat(said):
    mentions = {"mentions": list(map(v2_user, said.mentions))}
    return v2_tweet(said) | {"author": v2_user(said.author), "entities": mentions}


def v2_page(conversation=CONVERSATION):
    includes = {
        "users": list(map(v2_user, IDS)),
        "tweets": [{"id": "7", "author_id": "70"}, {"id": "8", "author_id": "80"}],
        "places": [{"id": "p1", "name": "Bonn"}],
    }
    return {"data": list(map(v2_tweet, conversation)), "includes": includes, "meta": {"result_count": 5}}


def gnip(said):
    return {
        "id": f"tag:search.twitter.com,2005:{said.id}",
        "verb": "share" if said.repost else "post",
        "postedTime": said.iso,
        "actor": {
            "id": f"id:twitter.com:{IDS[said.author]}",
            "preferredUsername": said.author,
            "location": {"displayName": PROFILES[said.author]},
        },
        "object": {"actor": {"id": f"id:twitter.com:{IDS['Ada']}"}} if said.repost else None,
        "twitter_entities": {"user_mentions": []},
        "long_object": {"twitter_entities": v1(said)["entities"]},
        "inReplyTo": said.reply_to and {"link": f"http://twitter.com/{said.reply_to}/statuses/1"},
        "geo": said.fix and {"type": "Point", "coordinates": list(said.fix)},
        "location": {"geo": {"type": "Point", "coordinates": [5, 6]}},
    }


def csv_row(said):
    return {
        "id": said.id,
        "referenced_tweets.retweeted.id": "7" if said.repost else None,
        "author_id": IDS[said.author],
        "in_reply_to_user_id": IDS.get(said.reply_to),
        "created_at": said.iso,
        "text": TEXT,
        "entities.mentions": json.dumps([f"@{name}" for name in said.mentions]) if said.mentions else None,
        "author.username": said.author,
        "author.location": PROFILES[said.author] or None,
        "geo.coordinates.coordinates": said.fix and json.dumps(said.fix[::-1]),
        "retweeted_user_id": IDS["Ada"] if said.repost else None,
    }


def twarc_csv(rows=None, **dialect):
    rows = rows or list(map(csv_row, CONVERSATION))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **{"lineterminator": "\n", **dialect})
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def minimal(said):
    lat, lon = said.fix or (None, None)
    return {
        "id": said.id,
        "user": IDS[said.author],
        "time": said.iso,
        "mentions": [IDS[name] for name in said.named],
        "lat": lat,
        "lon": lon,
        "profile": PROFILES[said.author],
        "repost": said.repost,
        "shared_user": IDS["Ada"] if said.repost else None,
    }


def did(name):
    return f"did:plc:{name.lower()}"


def jetstream(said):
    features = [{"$type": "app.bsky.richtext.facet#mention", "did": did(name)} for name in said.mentions]
    record = {"createdAt": said.iso, "facets": [{"features": features}]}
    if said.reply_to:
        record["reply"] = {"parent": {"uri": f"at://{did(said.reply_to)}/app.bsky.feed.post/1"}}
    collection = "app.bsky.feed.repost" if said.repost else "app.bsky.feed.post"
    commit = {"operation": "create", "collection": collection, "rkey": said.id, "record": record}
    return {"did": did(said.author), "time_us": 1_800_000_000_000_000, "kind": "commit", "commit": commit}


def mastodon_account(name, seen_from):
    """Each user has a server of their own, whose handles leave out the `social.` of its address."""
    acct = name if name == seen_from else f"{name}@{name}.example"
    url = f"https://social.{name}.example/@{name}"
    return {"id": f"{len(seen_from)}{IDS[name]}", "username": name, "acct": acct, "url": url}


def mastodon(said, seen_from="Ada"):
    return {
        "id": f"{len(seen_from)}{said.id}",
        "uri": f"https://social.{said.author}.example/statuses/{said.id}",
        "created_at": said.iso,
        "account": mastodon_account(said.author, seen_from),
        "in_reply_to_account_id": said.reply_to and mastodon_account(said.reply_to, seen_from)["id"],
        "mentions": [mastodon_account(name, seen_from) for name in said.named],
        "reblog": {"id": "7"} if said.repost else None,
    }


def encoded(record, **options):
    return json.dumps(record, **{"ensure_ascii": False, **options}).encode()


def lines(records):
    return b"".join(encoded(record) + b"\n" for record in records)


TWEETS = list(map(v1, CONVERSATION))
