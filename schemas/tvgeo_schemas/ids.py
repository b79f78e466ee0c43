"""The spellings under which a user whom someone names may be stored."""

import re

_FEDERATED = re.compile(r"@?([^@\s]+@[^@\s]+\.[^@\s]+)")
_PREFIXED = re.compile(r"id:twitter\.com:([0-9]+)")


def normalised(user: str) -> str:
    """An id as the readers write it: `@Ada@a.example` is `ada@a.example`, and `@Noor` is `noor`.

    A bare word keeps its capitals, since it may be an id in which they matter.
    """
    if federated := _FEDERATED.fullmatch(user):
        return federated[1].lower()
    if user.startswith("@") and user != "@":
        return user[1:].lower()
    prefixed = _PREFIXED.fullmatch(user)
    return prefixed[1] if prefixed else user


def spellings(user: str) -> list[str]:
    """The ids that someone who types this may mean, likeliest first.

    A minimal record's id is stored as it was written, and a handle in lower case, without its `@`.
    """
    if user.isdigit():
        return [user]
    typed = user.strip()
    bare = typed.removeprefix("@")
    return list(dict.fromkeys([user, *filter(None, (typed, bare, normalised(typed), bare.lower()))]))
