"""Finds the tweets in a response of X's GraphQL API. `by_name` reads each of them."""

from collections.abc import Iterator

import msgspec

_RESULTS = ("tweet_results", "tweetResult")


def is_response(record: bytes) -> bool:
    return b'"instructions"' in record or b'"tweetResult"' in record


def tweets_in(response: bytes) -> list[bytes]:
    """The tweets of a timeline, a search or a thread, but not those that they repost or quote."""
    return list(map(msgspec.json.encode, _tweets(msgspec.json.decode(response))))


def _tweets(value: object) -> Iterator[object]:
    if isinstance(value, list):
        for each in value:
            yield from _tweets(each)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _results(inner) if key in _RESULTS else _tweets(inner)


def _results(holder: object) -> Iterator[object]:
    """A tweet of limited visibility is one level deeper, and one that is gone has no `legacy`."""
    match holder:
        case {"result": {"tweet": {"legacy": _} as tweet}} | {"result": {"legacy": _} as tweet}:
            yield tweet
        case list():
            for each in holder:
                yield from _results(each)
