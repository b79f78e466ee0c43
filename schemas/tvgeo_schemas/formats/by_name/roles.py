"""The roles that a column can play, and the names that tools give to each.

A name is compared by its letters and digits alone, and a nested key by its whole path. So `user.screen_name`,
`User Screen Name` and `{"user": {"screenName": …}}` are one name.

These names are all that a worker has, as it sees each record alone. In a file, `by_value` checks them against
the values, and finds the columns of any other name: a new tool's names do not belong here.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from msgspec import Struct

from tvgeo_schemas.errors import InputError

HINTS_KEY = "tvgeo_table"
"""The key under which a row carries its `Hints`, so that it means the same when it is read again alone."""

_GRAPHQL_USER = "core.user_results.result"
_GRAPHQL_REPOST = "legacy.retweeted_status_result.result"
_GRAPHQL_QUOTE = "quoted_status_result.result"

_NAMES = {
    "id": "id_str tweet_id_str status_id_str tweet_id status_id post_id rest_id legacy.id_str uri id",
    "url": "tweet_url status_url post_url permalink url link",
    "user_id": f"""user.id_str author_id user_id from_user_id_str from_user_id {_GRAPHQL_USER}.rest_id
        legacy.user_id_str user.rest_id author_did did uid""",
    "user": f"""user.screen_name screen_name author.username user.username author.screen_name author_handle
        handle from_user_name from_user {_GRAPHQL_USER}.core.screen_name {_GRAPHQL_USER}.legacy.screen_name
        user.legacy.screen_name account.acct username user author account author_name name""",
    "user_created": "user_created user_created_at account_created_at",
    "time": """created_at tweet_created_at legacy.created_at timestamp_utc created datetime timestamp
        timestamp_ms posted_time posted_at published_at post_date created_time created_date date_created
        created_utc record.createdAt date time""",
    "text": """extended_tweet.full_text note_tweet.note_tweet_results.result.text note_tweet.text
        note_post.text full_text legacy.full_text raw_content tweet_text embedded_text text tweet content
        rendered_content post_text body message commit.record.text record.text""",
    "mentions": """entities.user_mentions extended_tweet.entities.user_mentions entities.mentions
        note_tweet.entities.mentions note_post.entities.mentions legacy.entities.user_mentions
        note_tweet.note_tweet_results.result.entity_set.user_mentions user_mention_entities mentioned_users
        user_mentions mentions mentions_screen_name user_mentions_screen_name record.facets""",
    "mention_ids": "mentions_user_id mentioned_user_ids mentioned_ids mention_ids user_mentions_id",
    "reply_to_id": """in_reply_to_user_id_str in_reply_to_user_id reply_to_user_id to_user_id_str to_user_id
        legacy.in_reply_to_user_id_str reply_to_uid""",
    "reply_to": """in_reply_to_screen_name in_reply_to_username in_reply_to_user.username reply_to_screen_name
        to_user_name to_user reply_to_sn legacy.in_reply_to_screen_name reply_to in_reply_to
        record.reply.parent.uri""",
    "repost": "is_retweet is_repost is_rt retweet repost tweet_type post_type reference_type type",
    "repost_of": f"""retweeted_status.id_str retweeted_status.id retweeted_status retweeted_tweet.id
        retweeted_tweet referenced_tweets.retweeted.id retweet_status_id retweet_id retweeted_id
        retweet_tweet_id {_GRAPHQL_REPOST}.rest_id {_GRAPHQL_REPOST}.tweet.rest_id
        legacy.retweeted_status_id_str""",
    "references": "referenced_tweets referenced_posts",
    "reposted_user_id": f"""retweeted_status.user.id_str retweeted_status.user.id retweeted_tweet.user.id
        retweeted_user_id retweet_user_id {_GRAPHQL_REPOST}.{_GRAPHQL_USER}.rest_id
        {_GRAPHQL_REPOST}.tweet.{_GRAPHQL_USER}.rest_id""",
    "reposted_user": """retweeted_status.user.screen_name retweeted_tweet.user.username retweeted_username
        retweet_screen_name""",
    "quoted_user_id": f"""quoted_status.user.id_str quoted_status.user.id quoted_tweet.user.id quoted_user_id
        retweet_or_quote_user_id {_GRAPHQL_QUOTE}.{_GRAPHQL_USER}.rest_id
        {_GRAPHQL_QUOTE}.tweet.{_GRAPHQL_USER}.rest_id shared_user_id""",
    "quoted_user": """quoted_status.user.screen_name quoted_tweet.user.username quoted_username
        quoted_screen_name retweet_or_quote_screen_name shared_user""",
    "versions": """edit_history_tweet_ids edit_history_post_ids edit_history.edit_tweet_ids
        edit_control.edit_tweet_ids edit_control.edit_control_initial.edit_tweet_ids""",
    "profile": f"""user.location author.location profile_location {_GRAPHQL_USER}.location.location
        {_GRAPHQL_USER}.legacy.location user.legacy.location profile location tweet_location""",
    "bio": f"user.description author.description user.raw_description {_GRAPHQL_USER}.legacy.description bio",
    "link": "user.entities.url.urls author.entities.url.urls user.link.url user.url author.url",
    "fields": "account.fields",
    "lat": "geo_location.latitude coordinates.latitude lat latitude",
    "lon": "geo_location.longitude coordinates.longitude lon lng long longitude",
    "lon_lat": """coordinates.coordinates geometry.coordinates geo.coordinates.coordinates
        legacy.coordinates.coordinates coords_coords coordinates""",
    "lat_lon": "geo.coordinates geo_coords legacy.geo.coordinates tweet_coord place.coordinates",
    "language": "lang legacy.lang language langs record.langs",
    "time_zone": f"user.time_zone {_GRAPHQL_USER}.legacy.time_zone time_zone",
    "place": "place.full_name geo.full_name legacy.place.full_name place.name place",
    "place_type": "place.place_type place.type geo.place_type legacy.place.place_type",
    "place_country": "place.country_code geo.country_code legacy.place.country_code country_code",
    "place_box": """place.bounding_box.coordinates legacy.place.bounding_box.coordinates geo.geo.bbox
        bbox_coords""",
    "visibility": "visibility",
    "author_labels": "author.labels user.labels author_data.labels profile.labels",
    "labels": "labels labels.values self_labels record.labels.values commit.record.labels.values",
    "deleted": "deleted",
    "network": "network",
}
"""Each role's names, best first."""


@lru_cache(maxsize=4096)
def letters(name: str) -> str:
    """What is left of a name however it was tidied: `Created At (UTC)` is `createdat`."""
    return "".join(filter(str.isalnum, re.sub(r"\(.*\)\s*$", "", name[:200]))).lower()


ROLES = tuple(_NAMES)
ROLE_OF = {
    letters(name): (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}
"""The role of each name's letters, and its rank in that role."""
PATHS = frozenset(name[:length] for name in ROLE_OF for length in range(1, len(name) + 1))
"""Those letters, and the letters of every path that may have such a name below it."""


Settled = tuple[tuple[str, tuple[str, ...]], ...]


class Hints(Struct, omit_defaults=True):
    """What a row cannot tell by itself, but the user or the whole table can."""

    columns: dict[str, str] = {}
    """The column chosen for a role. An empty name leaves the role out."""
    zeroed: list[str] = []
    """The columns in which a spreadsheet has zeroed the digits of ids after the fifteenth."""
    day_first: bool | None = None
    """How to read a date such as 01/02/2024."""
    found: dict[str, list[str]] = {}
    """The columns of each role for which the values overrule the names."""
    wrapped: list[str] = []
    """The columns whose every value is written as JSON once more, or is alone in a list."""
    timed_by_id: bool = False
    """The times are in some zone that they do not name, so a tweet's id is the better witness."""

    def settled(self) -> Settled:
        """The columns of each role that is not left to the names. A chosen `user` needs no id."""
        chosen = {role: [name] if name else [] for role, name in self.columns.items()}
        roles: dict[str, list[str]] = self.found | ({"user_id": []} if "user" in chosen else {}) | chosen
        return tuple((role, tuple(names)) for role, names in roles.items())


def roles_among(names: Iterable[str]) -> set[str]:
    return {ROLE_OF[name][0] for name in map(letters, names) if name in ROLE_OF}


def describe_posts(roles: set[str]) -> bool:
    """Whether columns with these roles say who posted, and something about the post."""
    if {"user", "user_id"}.isdisjoint(roles):
        return {"url", "text"} <= roles
    return not roles.isdisjoint({"text", "mentions", "mention_ids", "id", "time"})


def chosen_columns(assignments: Iterable[str]) -> dict[str, str]:
    """Parse the values of `--column ROLE=NAME`."""
    chosen = {}
    for assignment in assignments:
        role, equals, name = assignment.partition("=")
        if not equals or role not in ROLES:
            raise InputError(f"--column {assignment}: write ROLE=NAME, with one of {', '.join(ROLES)}")
        chosen[role] = name
    return chosen
