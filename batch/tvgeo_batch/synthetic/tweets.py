"""Writes a synthetic timeline as API v1.1 tweets, with all the fields that real ones carry."""

import json
import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cache, lru_cache

from tvgeo_batch.synthetic.people import Habit, Population
from tvgeo_batch.synthetic.timeline import NOBODY, START, START_MS, Timeline
from tvgeo_core.places.cities import Cities
from tvgeo_schemas.events import DAY_MS

_CHUNK_POSTS = 1 << 13
_SNOWFLAKE_EPOCH_MS = 1_288_834_974_657
_ORIGINAL_AGE_MS = 600_000
_HANDLE_LENGTH = len("@u") + 11

_PROFILE_FORMS = (
    "{city}",
    "{city}, {region}",
    "{city}, {country}",
    "{lower}",
    "{city} area",
    "📍 {city}, {region}",
    "{city} - {country}",
)
_JUNK_PROFILES = (
    "Earth",
    "everywhere",
    "in your dreams",
    "Hogwarts",
    "Worldwide ✈",
    "home",
    "London | Paris",
    "somewhere over the rainbow",
    "Europe",
    "the internet",
    "Brazil",
    "🌍",
    "follow me!",
)
_TEXTS = (
    b"that was the best thing I have seen all week",
    b"are we still on for tomorrow? I can bring the rest of it",
    b"good morning \\u2600\\ufe0f",
    b"the train is late again, so I have read the whole thing twice and I still do not follow the ending",
    b'she said \\"soon\\" and that was on Monday',
    b"caf\\u00e9 first, then everything else \\ud83d\\ude02",
    b"thank you!",
)

_USER = (
    b'{"id":%b,"id_str":"%b","name":"Synthetic user","screen_name":"u%b","location":%b,"url":null,'
    b'"description":"An invented account, written by tvgeo generate. Nobody is behind it.",'
    b'"protected":false,"verified":false,"followers_count":%d,"friends_count":180,"listed_count":2,'
    b'"favourites_count":412,"statuses_count":3071,"created_at":"Sat Mar 12 09:30:00 +0000 2011",'
    b'"utc_offset":null,"time_zone":null,"geo_enabled":true,"lang":"en","contributors_enabled":false,'
    b'"is_translator":false,"profile_background_color":"C0DEED",'
    b'"profile_background_image_url":"http:\\/\\/images.example.com\\/themes\\/theme1\\/bg.png",'
    b'"profile_background_image_url_https":"https:\\/\\/images.example.com\\/themes\\/theme1\\/bg.png",'
    b'"profile_background_tile":false,"profile_link_color":"0084B4","profile_sidebar_border_color":"C0DEED",'
    b'"profile_sidebar_fill_color":"DDEEF6","profile_text_color":"333333",'
    b'"profile_use_background_image":true,'
    b'"profile_image_url":"http:\\/\\/images.example.com\\/profile_images\\/default\\/normal.jpeg",'
    b'"profile_image_url_https":"https:\\/\\/images.example.com\\/profile_images\\/default\\/normal.jpeg",'
    b'"profile_banner_url":"https:\\/\\/images.example.com\\/profile_banners\\/default",'
    b'"default_profile":true,"default_profile_image":false,"following":null,"follow_request_sent":null,'
    b'"notifications":null}'
)
_OPENING = b'{"created_at":"%b %02d:%02d:%02d +0000 %d","id":%d,"id_str":"%d","text":"%b",'
_SOURCE = (
    b'"source":"\\u003ca href=\\"https:\\/\\/example.com\\" rel=\\"nofollow\\"\\u003etvgeo generate'
    b'\\u003c\\/a\\u003e","truncated":false,"in_reply_to_status_id":null,"in_reply_to_status_id_str":null,'
)
_REPLY = b'"in_reply_to_user_id":%b,"in_reply_to_user_id_str":"%b","in_reply_to_screen_name":"u%b","user":'
_NO_REPLY = (
    b'"in_reply_to_user_id":null,"in_reply_to_user_id_str":null,"in_reply_to_screen_name":null,"user":'
)
_FIX = (
    b',"geo":{"type":"Point","coordinates":[%.5f,%.5f]},'
    b'"coordinates":{"type":"Point","coordinates":[%.5f,%.5f]},'
)
_NO_FIX = b',"geo":null,"coordinates":null,'
_ENTITIES = (
    b'"place":null,"contributors":null,"is_quote_status":false,"retweet_count":0,"favorite_count":0,'
    b'"entities":{"hashtags":[],"urls":[],"symbols":[],"user_mentions":['
)
_MENTION = b'{"screen_name":"u%b","name":"Synthetic user","id":%b,"id_str":"%b","indices":[%d,%d]}'
_CLOSING = b']},"favorited":false,"retweeted":false,"filter_level":"low","lang":"en","timestamp_ms":"%d"}'


def render(timeline: Timeline, population: Population) -> Iterator[bytes]:
    """Yield each post of the timeline as a line of JSON."""
    writer = _Writer(timeline, population)
    for first in range(0, len(timeline.posts), _CHUNK_POSTS):
        posts = timeline.posts[first : first + _CHUNK_POSTS]
        rows = zip(*(posts[name].tolist() for name in posts.dtype.names or ()), strict=True)
        for serial, (author, time_ms, mentions, is_reply, repost_of, lat, lon) in enumerate(rows, first):
            if repost_of == NOBODY:
                yield writer.post(serial, author, time_ms, mentions, is_reply, lat, lon) + b"\n"
            else:
                yield writer.repost(serial, author, time_ms, repost_of) + b"\n"


class _Writer:
    def __init__(self, timeline: Timeline, population: Population) -> None:
        self._people = people = timeline.people
        self._ids = [b"%d" % each for each in population.ids(timeline.accounts).tolist()]
        self._followers = (population.tickets(people.rank) ** 2).tolist()
        self._profiles = [json.dumps(self._profile(user)).encode() for user in range(len(people.rank))]
        self._user = lru_cache(maxsize=1 << 15)(self._format_user)

    def post(
        self,
        serial: int,
        author: int,
        time_ms: int,
        mentions: Sequence[int] = (),
        is_reply: bool = False,
        lat: float = math.nan,
        lon: float = math.nan,
    ) -> bytes:
        mentioned = [self._ids[rank] for rank in mentions if rank != NOBODY]
        text = b"".join([b"@u%b " % each for each in mentioned]) + _TEXTS[serial % len(_TEXTS)]
        reply = _REPLY % ((mentioned[0],) * 3) if is_reply else _NO_REPLY
        fix = _NO_FIX if math.isnan(lat) else _FIX % (lat, lon, lon, lat)
        entities = b",".join([_mention(each, (_HANDLE_LENGTH + 1) * i) for i, each in enumerate(mentioned)])
        return _tweet(serial, time_ms, text, reply + self._user(author) + fix, entities)

    def repost(self, serial: int, author: int, time_ms: int, original_author: int) -> bytes:
        original = self.post(serial, original_author, time_ms - _ORIGINAL_AGE_MS)
        mentioned = self._ids[original_author]
        text = b"RT @u%b: %b" % (mentioned, _TEXTS[serial % len(_TEXTS)])
        middle = b"".join([_NO_REPLY, self._user(author), _NO_FIX, b'"retweeted_status":', original, b","])
        return _tweet(serial, time_ms, text, middle, _mention(mentioned, len("RT ")))

    def _format_user(self, rank: int) -> bytes:
        if rank >= len(self._profiles):  # an account that is only ever reposted
            return _USER % (*(self._ids[rank],) * 3, b"null", 0)
        return _USER % (*(self._ids[rank],) * 3, self._profiles[rank], self._followers[rank])

    def _profile(self, user: int) -> str | None:
        rank, habit = int(self._people.rank[user]), int(self._people.habit[user])
        if habit in (Habit.JUNK, Habit.BOT):
            return _JUNK_PROFILES[rank % len(_JUNK_PROFILES)]
        # Half of the GPS users name their city too, which lets a sweep check the names.
        if habit == Habit.PROFILE or (habit == Habit.GPS and rank % 2):
            return _city_text(_PROFILE_FORMS[rank % len(_PROFILE_FORMS)], self._people.named_city[user])
        return "" if rank % 3 else None


def _city_text(form: str, city: int) -> str:
    cities = Cities.load()
    name, country = cities.name[city], cities.country[city]
    return form.format(city=name, lower=name.lower(), region=cities.region[city] or country, country=country)


def _mention(user: bytes, position: int) -> bytes:
    return _MENTION % (user, user, user, position, position + _HANDLE_LENGTH)


@cache
def _date(day: int) -> tuple[bytes, int]:
    """A day of the timeline and its year, without strftime, which follows the locale."""
    date = START + timedelta(day)
    return date.ctime()[:10].replace("  ", " 0").encode(), date.year


def _tweet(serial: int, time_ms: int, text: bytes, middle: bytes, mentions: bytes) -> bytes:
    post_id = (START_MS + time_ms - _SNOWFLAKE_EPOCH_MS) << 22 | serial & 0x3FFFFF
    second = time_ms % DAY_MS // 1000
    date, year = _date(time_ms // DAY_MS)
    opening = _OPENING % (date, second // 3600, second // 60 % 60, second % 60, year, post_id, post_id, text)
    return b"".join((opening, _SOURCE, middle, _ENTITIES, mentions, _CLOSING % (START_MS + time_ms)))
