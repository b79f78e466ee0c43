"""The spellings under which a user whom someone names may be stored."""

import re

_FEDERATED = re.compile(r"@?([^@\s]+@[^@\s]+\.[^@\s]+)")
_PREFIXED = re.compile(r"id:twitter\.com:([0-9]+)")


def normalised(user: str) -> str:
    """An id as the readers of Mastodon and Gnip write it: `@Ada@a.example` is `ada@a.example`."""
    if federated := _FEDERATED.fullmatch(user):
        return federated[1].lower()
    prefixed = _PREFIXED.fullmatch(user)
    return prefixed[1] if prefixed else user


def spellings(user: str) -> list[str]:
    """The id as given, which is how a minimal record's is stored, and its normalised form if that differs."""
    return list(dict.fromkeys([user, normalised(user)]))
