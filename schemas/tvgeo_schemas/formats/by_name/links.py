"""Finds the account in a handle, in a link to a post or a profile, and in an `at://` address."""

import re

from tvgeo_schemas import limits

STATUS_LINK = re.compile(r"/(\w{1,20})/status(?:es)?/([0-9]{1,20})\b")
HANDLE = re.compile(r"@?(\w[\w.@-]*)", re.ASCII)
POST_LINK = re.compile(
    r"at://(?P<did>did:[\w.:%-]+)/app\.bsky\.feed\.post/"
    r"|https?://(?P<host>[\w.-]+)/(?:@|users/)(?P<local>[\w.@-]+)/(?:statuses/)?[0-9A-Z]+(?:/activity)?$"
    r"|https?://[\w.-]+/(?:profile/|@)(?P<named>[\w.:%-]+)/(?:post|video)/"
    r"|\S*?/(?P<tweeter>\w{1,20})/status(?:es)?/[0-9]{1,20}\b",
    re.ASCII,
)
"""To a post on Bluesky, on Mastodon, in Bluesky's app or the like, and on Twitter."""
LONG_MENTION = re.compile(r"@(?<![\w@/&].)(\w+(?:[.@-]\w+)*)", re.ASCII)
"""A handle in a text on Bluesky or Mastodon."""
REPOST = re.compile(r"""(?:b["'])?RT @(?P<handle>\w+)""", re.ASCII)
_PROFILE_LINK = re.compile(
    r"https?://(?:(?:\w+\.)?(?:twitter\.com|x\.com|bsky\.app/profile)/(?P<named>[\w.-]+)"
    r"|(?P<host>[\w.-]+)/(?:@|users/)(?P<local>[\w.@-]+))/?",
    re.ASCII,
)
_SITE = re.compile(r"(?:https?://|(?=www\.))(?!t\.co/)\S{4,190}")
_LINKED = re.compile(r"""href=\\?["']([^"'\\]+)[^<>]*>@""")
_NO_HANDLES = frozenset({"i", "web", "twitter", "user", "undefined", "None", "null"})
"""What stands in a post's link where its author is not known."""


def handle_in(value: object) -> str | None:
    """The handle that a value is, without its `@`, or whose profile it links to."""
    if not isinstance(value, str) or len(value) > limits.ID_CHARACTERS:
        return None
    if value.isascii() and value.isalnum():
        return value
    return match[1] if (match := HANDLE.fullmatch(value)) else _account(_PROFILE_LINK.fullmatch(value))


def author_in(value: object) -> str | None:
    """The handle or the DID of whoever wrote the post that a value links to."""
    is_short = isinstance(value, str) and len(value) <= limits.ID_CHARACTERS
    author = _account(POST_LINK.match(str(value))) if is_short else None
    return None if author in _NO_HANDLES else author


def own_site(value: object) -> str | None:
    """A web address, unless it is a shortened one, or that of a profile or a post.

    Twitter's list of a profile's `urls` stands for the address that the first leads to.
    """
    match value:
        case [{"expanded_url": expanded}, *_]:
            value = expanded
    is_site = isinstance(value, str) and _SITE.fullmatch(value) and not (handle_in(value) or author_in(value))
    return str(value) if is_site else None


def mentioned_in(markup: str) -> list[str]:
    """The handles that HTML links to, as Mastodon writes a mention."""
    return list(filter(None, map(handle_in, _LINKED.findall(markup))))


def _account(link: re.Match[str] | None) -> str | None:
    if not (link and link.lastgroup):
        return None
    name = link[link.lastgroup]
    return f"{name}@{link['host']}" if link.lastgroup == "local" and "@" not in name else name
