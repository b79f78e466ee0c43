"""Makes a collection of any size from real profiles and bios, and saves it as each network would.

A user has about four posts, and a profile of their own. A tenth of the mentions go to a few hubs.
"""

import json
import lzma
import random
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

_START = datetime(2024, 3, 1, tzinfo=UTC)
_POSTS_PER_USER, _HUBS, _DAYS = 4, 20, 60
_LETTERS = str.maketrans("0123456789", "bcdfgklmnp")
"""A word of their own keeps users who share a real bio from being read only once."""
_Json = dict[str, Any]


class Post(NamedTuple):
    id: str
    user: int
    friend: int
    time: str
    text: str
    profile: str
    bio: str
    lang: str


def people_in(data: Path) -> list[_Json]:
    """Each distinct author of the collections, with those of one place side by side."""
    found: dict[tuple[str, str], _Json] = {}
    for path in sorted((data / "collections").glob("*.jsonl.xz")):
        with lzma.open(path) as lines:
            found |= {(path.name, each["user"]): each for each in map(json.loads, lines)}
    return sorted(found.values(), key=lambda each: each.get("profile") or each.get("bio") or "")


def posts_of(people: list[_Json], count: int) -> list[Post]:
    draw, users = random.Random(count), count // _POSTS_PER_USER
    chosen = [people[at * len(people) // users] for at in range(users)]
    texts, posts = [each["bio"] for each in people if each.get("bio")], []
    for number in range(count):
        user = draw.randrange(users)
        friend = (
            draw.randrange(_HUBS) if draw.random() < 0.1 else (user + draw.choice([-2, -1, 1, 2])) % users
        )
        time = (_START + timedelta(seconds=number * _DAYS * 86_400 // count)).isoformat()[:-6] + "Z"
        text = f"@user{friend} " + " ".join(draw.choices(texts, k=draw.randint(1, 4)))
        own = chosen[user]
        profile = own.get("profile") if user % 2 else ""
        bio = f"{own['bio']} {str(user).translate(_LETTERS)}" if own.get("bio") else ""
        about = profile or "", bio, own.get("lang") or "en"
        posts.append(Post(str(10**15 + number), user + 1, friend + 1, time, text, *about))
    return posts


def minimal(post: Post) -> _Json:
    return post._asdict() | {"user": str(post.user), "mentions": [str(post.friend)]}


def with_deletes(posts: list[Post]) -> Iterator[_Json]:
    """A third of the posts are taken back, a hundred posts later."""
    for at, post in enumerate(posts):
        yield minimal(post)
        if at >= 100 and at % 3 == 0:
            yield {"id": posts[at - 100].id, "user": str(posts[at - 100].user), "deleted": True}


def row(post: Post) -> _Json:
    names = {"tweet_id": post.id, "username": f"user{post.user - 1}", "date": post.time, "text": post.text}
    return names | {"user_location": post.profile, "user_description": post.bio, "lang": post.lang}


def wide_row(post: Post) -> _Json:
    return row(post) | {f"score_{at}": (post.user * at) % 97 for at in range(60)}


def _twitter(post: Post) -> _Json:
    author = {"id_str": str(post.user), "location": post.profile, "description": post.bio}
    return {
        "created_at": datetime.fromisoformat(post.time).strftime("%a %b %d %H:%M:%S +0000 %Y"),
        "id_str": post.id,
        "text": post.text,
        "user": author | {"screen_name": f"user{post.user - 1}"},
        "entities": {"user_mentions": [{"id_str": str(post.friend)}]},
        "lang": post.lang,
    }


def _twitter_v2(post: Post) -> _Json:
    author = {"id": str(post.user), "location": post.profile, "description": post.bio}
    return {
        "created_at": post.time,
        "id": post.id,
        "text": post.text,
        "author_id": str(post.user),
        "author": author | {"username": f"user{post.user - 1}"},
        "entities": {"mentions": [{"id": str(post.friend), "username": f"user{post.friend - 1}"}]},
        "lang": post.lang,
    }


def _bluesky(post: Post) -> _Json:
    mention = {"$type": "app.bsky.richtext.facet#mention", "did": f"did:plc:{post.friend:024}"}
    kind = "app.bsky.feed.post"
    record = {"$type": kind, "createdAt": post.time, "text": post.text, "facets": [{"features": [mention]}]}
    return {
        "did": f"did:plc:{post.user:024}",
        "time_us": int(datetime.fromisoformat(post.time).timestamp() * 1e6),
        "kind": "commit",
        "commit": {"operation": "create", "collection": kind, "rkey": post.id, "record": record},
    }


def _mastodon(post: Post) -> _Json:
    def account(user: int) -> _Json:
        return {"id": str(user), "acct": f"user{user}", "url": f"https://example.org/@user{user}"}

    about = {"note": f"<p>{post.bio}</p>", "fields": [{"name": "Location", "value": post.profile}]}
    return {
        "id": post.id,
        "uri": f"https://example.org/users/user{post.user}/statuses/{post.id}",
        "created_at": post.time,
        "visibility": "public",
        "content": f"<p>{post.text}</p>",
        "account": account(post.user) | about,
        "mentions": [account(post.friend)],
        "language": post.lang,
    }


NETWORKS: dict[str, Callable[[Post], _Json]] = {
    "Twitter v1.1": _twitter,
    "Twitter v2": _twitter_v2,
    "Jetstream": _bluesky,
    "Mastodon": _mastodon,
}
