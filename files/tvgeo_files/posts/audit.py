"""Notices an input that gives no time, mention, profile or fix although it has keys that look like them."""

import re
from collections.abc import Callable, Iterator, Sequence

import msgspec
from msgspec import Raw

from tvgeo_schemas.columns import UNDATED_MS, Posts, unpack_said
from tvgeo_schemas.events import Post
from tvgeo_schemas.formats.by_name.cells import items
from tvgeo_schemas.formats.by_name.records import NamedRecord
from tvgeo_schemas.formats.by_name.roles import ROLE_OF, letters
from tvgeo_schemas.formats.recognition import format_of

_SAMPLE_POSTS = 100
_SAMPLE_BYTES = 1 << 20
_SOUGHT: dict[str, tuple[Callable[[Posts], object], str, str]] = {
    "time": (
        lambda posts: posts.times_ms.max() > UNDATED_MS,
        r"(?<!up)date|time(?!zone|line)|created|posted",
        "time",
    ),
    "mention": (lambda posts: posts.sizes[:, ::2].any(), r"mention(?!s?count)", "mentions"),
    "profile": (
        lambda posts: any(unpack_said(each).profile for each in set(posts.said.values())),
        r"(?<!geo)location|^(city|home(town)?)$",
        "profile",
    ),
    "fix": (lambda posts: (posts.fixes == posts.fixes).any(), r"^(gps|geo)?lat$|latitude", "lat"),
}
"""How posts show that one has each thing, the keys that look like it, and its role."""
_AUTHOR_KEYS = ("user", "author")
_READ_IN_AUTHOR = ("location", "profile_location")
_LISTS_OF_MENTIONS = ("entities", "twitter_entities", "mentions", "edit_history_tweet_ids")
_MENTION = re.compile(r"(?<![\w@])(?<!RT )@\w")


class Audit:
    """Watches the posts of one input, for as long as something is missing from all of them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._missing = list(_SOUGHT)
        self._sample: list[tuple[Post, bytes]] = []
        self._room = _SAMPLE_BYTES

    def see(self, posts: Posts, originals: Callable[[int], Sequence[bytes]]) -> None:
        """Take in some posts. `originals` gives the JSON of so many of the first."""
        if not (self._missing and posts):
            return
        self._missing = [thing for thing in self._missing if not _SOUGHT[thing][0](posts)]
        wanted = min(_SAMPLE_POSTS - len(self._sample), len(posts)) if self._room > 0 else 0
        for post, original in zip(posts[:wanted], originals(wanted), strict=True) if wanted else ():
            if self._room > 0:
                self._sample.append((post, original))
                self._room -= len(original)

    def warnings(self) -> Iterator[str]:
        overlooked = [each for _, original in self._sample if self._missing for each in _overlooked(original)]
        for thing in self._missing:
            if keys := dict.fromkeys(key for key, value in overlooked if _looks_like(thing, key, value)):
                key = min(keys, key=_is_text)
                role = "text" if _is_text(key) else _SOUGHT[thing][2]
                shown = ", ".join(repr(each[:40]) for each in list(keys)[:5])
                yield f"{self.name} gave no {thing}, but has {shown}; try --column {role}={key[:40]}"
        mentions = [user for post, _ in self._sample for user in post.mentions]
        authors = {post.user[0] for post, _ in self._sample}
        if mentions and "@" not in authors and all(user.startswith("@") for user in mentions):
            yield (
                f"{self.name} has mentions such as {mentions[0][:40]!r}, but authors such as "
                f"{self._sample[0][0].user[:40]!r}; to read both as handles, give --column user=user"
            )


def _is_text(key: str) -> bool:
    return ROLE_OF.get(letters(key), ("",))[0] == "text"


def _looks_like(thing: str, key: str, value: object) -> bool:
    if thing == "mention" and _is_text(key):
        return bool(_MENTION.search(str(value)))
    if thing == "time" and letters(key).startswith(_AUTHOR_KEYS):
        return False
    return bool(re.search(_SOUGHT[thing][1], letters(key))) and any(
        each != "0" for each in items(value) if each
    )


def _overlooked(original: bytes) -> Iterator[tuple[str, object]]:
    """The keys of a post and of its author that its format does not read. A plan has its own remarks."""
    try:
        kind = format_of(msgspec.json.decode(original, type=dict[str, Raw]))
        record = msgspec.json.decode(original)
    except (msgspec.DecodeError, RecursionError):
        return
    lists_mentions = not record.keys().isdisjoint(_LISTS_OF_MENTIONS)
    for key, value in () if kind is NamedRecord else record.items():
        if key in _AUTHOR_KEYS and isinstance(value, dict):
            yield from (
                (f"{key}.{name}", each) for name, each in value.items() if name not in _READ_IN_AUTHOR
            )
        elif kind and key not in kind.__struct_encode_fields__ and not (lists_mentions and _is_text(key)):
            yield key, value
