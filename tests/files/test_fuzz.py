"""Seeded damage to records and files. Nothing may crash, and whatever gets through must be sound."""

import copy
import json
import random

import msgspec
import pytest

from tests.files.test_reading import COMPRESSORS, LAYOUTS, LINES, ROWS, SHEETS
from tests.schemas import conversation as talk
from tests.schemas.conversation import CONVERSATION, POSTS, encoded
from tests.schemas.readback import read_content
from tests.schemas.test_formats import TWITTER
from tests.schemas.test_notices import account
from tvgeo_files import sources
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.events import Authorless, Event, Post
from tvgeo_schemas.geotag import splice

RECORDS = [
    *(writer(said) for writer in (*TWITTER, talk.jetstream, talk.mastodon) for said in CONVERSATION),
    *[talk.v2_page()] * 5,
    ROWS[0],
    account(active=False),
    {"delete": {"status": {"id_str": "1", "user_id_str": "2"}}},
    {"scrub_geo": {"user_id": 2, "up_to_status_id": 9}},
    {"user_protect": {"id": 2, "timestamp_ms": "1700000000000"}},
    {"data": {"delete": {"tweet": {"id": "1", "author_id": "2"}}}},
    {"data": {"user_suspend": {"user": {"id": "2"}, "event_at": "2024-01-01T00:00:00Z"}}},
]
ODD_VALUES = [
    None,
    True,
    0,
    -1,
    10**400,
    -1e308,
    0.5,
    "",
    "-1",
    "\ud800",
    "\0",
    "²",
    "x" * 600,
    [],
    [[]],
    [1, 2],
    {},
]
ODD_BYTES = [
    *(bytes([byte]) for byte in b'{}[]",:;\\\n\r \0\xff'),
    b"\\ud800",
    b',"geotag":1',
    b"\n{",
    b"9" * 5000,
]


def places_in(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places_in(value[key])


def with_odd_values(record, chance):
    record = copy.deepcopy(record)
    for parent, key in chance.choices(list(places_in(record)), k=chance.randint(1, 2)):
        parent[key] = copy.deepcopy(chance.choice(ODD_VALUES))
    if chance.random() < 0.3:
        record |= dict([chance.choice([("geotag", {}), *chance.choice(RECORDS).items()])])
    if chance.random() < 0.3:
        del record[chance.choice(list(record))]
    return encoded(record, ensure_ascii=True)


def with_odd_bytes(content, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(content) + 1)
        content = content[:at] + chance.choice([b"", *ODD_BYTES]) + content[at + chance.choice([0, 1, 40]) :]
    return content


def assert_sound(result):
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(result.events), type=list[Event]) == result.events
    for event in result.events:
        assert isinstance(event, Authorless) or 0 < len(event.user) <= limits.ID_CHARACTERS
        assert 0 <= (getattr(event, "time_ms", 0) or 0) <= limits.LATEST_TIME_MS
    posts = [event for event in result.events if isinstance(event, Post)]
    for post, original in zip(posts, result.originals, strict=True):
        assert post.id and all(post.mentions) and post.user not in post.mentions
        assert len(original.splitlines()) == 1
        members = json.loads(splice(original, b"null").decode(), object_pairs_hook=list, parse_int=str)
        assert [key for key, _ in members].count("geotag") == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_record_is_refused_or_sound(seed):
    chance, decoder, accepted = random.Random(seed), Decoder(), 0
    for record in chance.choices(RECORDS, k=1500):
        odd = with_odd_values(record, chance) if seed % 2 else with_odd_bytes(encoded(record), chance)
        try:
            result = decoder.decode(odd)
        except InputError as error:
            assert len(str(error).encode()) < 400
            continue
        assert_sound(result)
        assert result == Decoder().decode(odd)
        accepted += 1
    assert 100 < accepted < 1400


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_file_gives_the_same_sound_posts_however_it_arrives(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    for content in chance.choices([*LAYOUTS.values(), *SHEETS.values()], k=120):
        damaged = content[:8] + with_odd_bytes(content[8:], chance)
        results = []
        for chunk_bytes in (chance.randint(1, 300), 1 << 18):
            monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk_bytes)
            results.append(read_content(tmp_path, damaged))
        assert_sound(results[0])
        assert results[0].events == results[1].events
        if b"\0" not in content:  # a byte too many turns the rest of UTF-16 into one long line
            assert results[0].rejects or len(results[0].events) >= len(POSTS) - 1


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_an_archive_cut_anywhere_is_reported(tmp_path, kind):
    archive = COMPRESSORS[kind](LINES)
    for length in random.Random(0).sample(range(1, len(archive)), 40):
        result = read_content(tmp_path, archive[:length])
        assert result.rejects
        assert result.events == POSTS[: len(result.events)]


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_a_damaged_archive_never_stops_the_run(tmp_path, kind):
    chance = random.Random(0)
    for _ in range(40):
        assert_sound(read_content(tmp_path, with_odd_bytes(COMPRESSORS[kind](LINES), chance)))
