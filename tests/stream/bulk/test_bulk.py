"""The rules applied to a whole input at once, against what stands of it, and against the engine."""

import json
import random
from collections import defaultdict

import numpy as np
import pytest
from msgspec.structs import replace

import tvgeo
from tests import reference
from tests.stream.cluster import EVERY_GUESS, post, scattered, talk
from tests.stream.engine.test_levels import BIOS, LEEDS, LYON, OHIO
from tests.stream.engine.test_properties import USERS, history, what_stands
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_core.geotags import GeotagFormat
from tvgeo_core.method import ties
from tvgeo_schemas.columns import Events
from tvgeo_schemas.events import (
    DeletePost,
    DropPosts,
    ForgetUser,
    HideUser,
    Post,
    Profile,
    ProvideHome,
    Withdraw,
)
from tvgeo_stream.bulk import bulk as bulk_module
from tvgeo_stream.bulk import storing
from tvgeo_stream.bulk.bulk import Bulk
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.engine.users.homes import expiry_key
from tvgeo_stream.folder.state_folder import DraftState, StateFolder
from tvgeo_stream.state import layout
from tvgeo_stream.state.store import Store


def batches_of(events):
    return [events[start : start + 170] for start in range(0, len(events), 170)]


def outcome(answers, stats):
    answers = list(answers)
    geotags = [json.loads(geotag) for each in answers for geotag in each.geotags.json()]
    totals = stats.edges, stats.weak_ties, stats.homes, stats.now_ms, stats.lapsed
    return geotags, totals, [(each.deleted, each.scrubbed) for each in answers]


def in_bulk(events, folder, geotags=EVERY_GUESS, **settings):
    with Bulk(EngineOptions(settings, geotags=geotags), folder, 100) as bulk:
        for batch in batches_of(events):
            bulk.add(Events.of(batch))
        bulk.adopt(sweep(bulk.gather(), folder))
        return outcome(bulk.answers(), bulk.stats)


def through_the_engine(events, folder, **settings):
    with StateFolder(folder / "state", EngineOptions(settings, geotags=EVERY_GUESS), create=True) as state:
        for batch in batches_of(events):
            state.ingest_for_sweep(batch)
        state.adopt(sweep(snapshot := state.snapshot(), folder), snapshot)
        posts = (Events.of(batch).posts for batch in batches_of(events))
        return outcome(map(state.engine.tag, posts), state.engine.stats)


def full_history(rng):
    """The usual history, with every kind of clue, copies that lack fields, reused ids and provided homes."""
    posts, notices = history(rng)
    users = [str(number) for number in range(1000, 1150)]
    posts += [
        post(
            user := rng.choice(users),
            *set(rng.sample(users + USERS, rng.randint(0, 2))) - {user},
            day=rng.uniform(0, 900),
            shares=tuple(rng.sample(USERS, rng.randint(0, 1))),
            profile=rng.choice([*[""] * 4, "Texas", "Brasil", "Cambridge", "Lyon, France"]),
            place=rng.choice([*[None] * 12, LYON, OHIO, LEEDS]),
            language=rng.choice(["", "en", "ja"]),
            bio=rng.choice(BIOS),
        )
        for _ in range(250)
    ]
    posts += [
        replace(each, profile="", fix=None, mentions=(), bio=rng.choice(BIOS))
        for each in rng.sample(posts, 50)
    ]
    posts += [Post(f"undated{user}", user, mentions=(USERS[3],), profile="Oslo") for user in users[:5]]
    for user in users[:9]:
        posts += [post(user, id="key", day=890, profile="Lima, Peru", revision=(0, at)) for at in (1, 3)]
        notices.append(DeletePost("key", user, (0, rng.choice([0, 2, 4]))))
    notices += [DropPosts(user, rng.choice([0, 2, 4])) for user in users[5:9]]
    notices += [ProvideHome(user, scattered(rng)) for user in (*users[9:12], "silent")]
    notices += [
        Profile(user, rng.choice(BIOS), time_ms=rng.randint(1, 3)) for user in [*users[9:40], "mute"] * 2
    ]
    events = [*posts, *(each for each in notices if type(each) is not ForgetUser)]
    rng.shuffle(events)
    toots = [
        post(user, USERS[0], day=891, profile="Oslo", aliases=(f"toot {user}",)) for user in users[40:60]
    ]
    deletes = [Withdraw(f"toot {user}") for user in (*users[40:50], "never seen")]
    return [*deletes[:3], *toots[:7], *events, *toots[7:], *deletes[3:]]


@pytest.mark.parametrize("settings", [{}, {"evidence": "paper"}, {"max_mentioners": 6, "profile_days": 200}])
@pytest.mark.parametrize("seed", range(3))
def test_it_gives_what_the_engine_gives_however_many_authors_fit_at_once(
    tmp_path, monkeypatch, seed, settings
):
    events = full_history(random.Random(seed))
    expected = through_the_engine(events, tmp_path, **settings)
    monkeypatch.setattr(bulk_module, "_COPIES_AT_ONCE", [5, 2000, 9000][seed])
    monkeypatch.setattr(ties, "_CONTACTS_AT_ONCE", [10**6, 300, 50][seed])

    assert in_bulk(events, tmp_path, **settings) == expected
    assert {each["source"] for each in expected[0] if each} >= {"provided", "profile", "network"}
    assert any(each["source"] == "bio" for each in expected[0] if each) == ("evidence" not in settings)


def invented_word(rng):
    return "".join(rng.choices("bcdfgklmnprstvz", k=8))


@pytest.mark.parametrize("run", [in_bulk, through_the_engine])
def test_users_who_differ_only_in_their_bios_words_get_answers_of_their_own(tmp_path, run):
    rng, towns = random.Random(0), {"zorblat": "Lyon, France", "quenix": "Osaka, Japan", "": "Lima, Peru"}
    asked = [
        post("a", day=2, bio="zorblat"),
        post("b", day=2, bio="quenix"),
        post("b", day=1),  # it has the author's words
        post("b", day=0, bio="zorblat"),
        post("c", day=2, bio="zorblat"),
    ]
    known = [
        post(f"{word}{number}", profile=town, bio=f"{word} {invented_word(rng)}")
        for word, town in towns.items()
        for number in range(200)
    ]
    geotags = run([*asked, Profile("c", "quenix"), *known], tmp_path)[0]
    assert [each["country"] for each in geotags[:5]] == ["FR", "JP", "JP", "FR", "JP"]


def test_a_user_with_a_bio_of_their_own_takes_little_memory(tmp_path):
    rng = random.Random(0)
    with Bulk(EngineOptions(), tmp_path, memory_mb=1) as bulk:
        bulk.add(Events.of([post(str(user), bio=invented_word(rng)) for user in range(1, 7001)]))
        assert len(bulk.gather().users) == 7000


def test_a_window_leaves_the_same_answers_as_the_engine(tmp_path):
    events = [each for each in full_history(random.Random(0)) if type(each) is Post]
    found = in_bulk(events, tmp_path, window_days=400)
    assert found == through_the_engine(events, tmp_path, window_days=400)
    assert 300 < sum(each is not None for each in found[0]) < 700


@pytest.mark.parametrize("seed", range(3))
def test_what_was_taken_back_counts_as_never_written(tmp_path, seed):
    posts, notices = history(random.Random(seed))
    standing, probes = list(what_stands(posts, notices)), [post(user, day=-1) for user in USERS]

    found = in_bulk([*probes, *posts, *notices, *posts[:99]], tmp_path, evidence="paper", profile_days=9999)
    expected = in_bulk([*probes, *standing], tmp_path, evidence="paper", profile_days=9999)

    assert found[0][: len(probes)] == expected[0][: len(probes)] and found[1][:3] == expected[1][:3]


def test_it_places_users_where_the_papers_algorithm_does(tmp_path):
    rng = random.Random(5)
    edges = {tuple(sorted(rng.sample(USERS, 2))): rng.randint(1, 3) for _ in range(60)}
    homes = {user: scattered(rng) for user in rng.sample(USERS, 8)}
    events = [each for pair, times in edges.items() for each in talk(*pair, times)]

    geotags = in_bulk(
        [*events, *map(ProvideHome, homes, homes.values())], tmp_path, GeotagFormat(6), evidence="paper"
    )[0]

    found = {each.user: (at["lat"], at["lon"]) for each, at in zip(events, geotags, strict=True) if at}
    expected = {
        user: at for user, at in reference.locate(edges, homes).items() if any(user in pair for pair in edges)
    }
    assert found.keys() == expected.keys() and len(found) > len(homes)
    assert max(reference.distance_km(found[user], expected[user]) for user in found) < 0.1


def test_a_newer_post_that_shows_consent_ends_an_opt_out(tmp_path):
    def is_located(day):
        own = post("1", day=day, profile="Oslo", consents=("noindex",))
        return in_bulk([HideUser("1", "noindex", time_ms=post("1").time_ms), own], tmp_path)[0] != [None]

    assert is_located(1) and not is_located(-1)


@pytest.mark.parametrize("cause", [Withdraw("5"), "memory"])
def test_it_asks_for_a_store_where_it_cannot_do_without(tmp_path, monkeypatch, cause):
    events = [post("1", fix=(1, 2))]
    if cause == "memory":
        monkeypatch.setattr("tvgeo_stream.bulk.everyone.ACCOUNT_BYTES", 1 << 30)
    with Bulk(EngineOptions(), tmp_path, 100) as bulk:
        bulk.add(Events.of(events if cause == "memory" else [*events, cause]))
        assert bulk.gather() is None


def test_tag_then_gives_the_same_through_a_store(monkeypatch):
    posts = [
        {"id": 1, "user": "a", "mentions": ["b"]},
        {"id": 2, "user": "b", "mentions": ["a"]},
        {"id": 3, "user": "c", "time": "2024-05-01", "profile": "Leeds, UK"},
        {"id": 3, "user": "c", "deleted": True},
    ]
    options = {"homes": {"a": (59.91, 10.75)}, "min_confidence": 0}
    monkeypatch.setattr(bulk_module, "ACCOUNT_BYTES", 1 << 30)
    with pytest.warns(UserWarning, match="row 3"):
        found = tvgeo.tag(posts, **options)
    assert [each["geotag"] and each["geotag"]["city"] for each in found] == ["Oslo", "Oslo", None, None]


def test_a_post_sent_again_after_a_sync_stands_even_with_an_older_revision(tmp_path):
    def copy(post_id, profile, revision):
        return Post(post_id, "ann", 1000, profile=profile, revision=revision)

    events = [
        copy("a", "Oslo", (9, 1)),
        copy("b", "Oslo", (9, 1)),
        DropPosts("ann", 2),
        copy("a", "Lyon", (3, 2)),
    ]
    for run in in_bulk, through_the_engine:
        geotags, (_, _, homes, _, _), [(deleted, _)] = run(events, tmp_path)
        assert (geotags[2]["city"], deleted, sum(homes.values())) == ("Lyon", {0, 1}, 1)


def records_in(state):
    """Every record, less what depends on the order or the batches in which the events came."""
    with Store(state / "rocksdb") as store:
        found = dict(store.scan(b""))
    plain, audiences = {}, defaultdict(set)
    for key, value in found.items():
        match key[:1]:
            case layout.ACCOUNT:
                account = layout.decode_account(value)
                if audience := account.audience:
                    assert len(audience.listed) <= 3
                    audiences[key[1:]].update(audience.listed)
                    audience.listed = []
                indexed = account.expiry_ms is not None and expiry_key(
                    account.expiry_ms, *layout.users_in([key])
                )
                assert not indexed or (indexed in found and account.expiry_ms <= account.newest.time_ms)
                account.highest_post *= not account.forgotten
                plain[key] = repr(
                    replace(account, expiry_ms=bool(indexed), hidden=sorted((account.hidden or {}).items()))
                )
            case layout.MENTIONER:
                audiences[key[1:9]].add(layout.DOUBLE.unpack(key)[2])
            case layout.FRIENDS:
                plain[key] = sorted(np.frombuffer(value, layout.FRIEND).tolist())
            case layout.TRAJECTORY:
                plain[key] = value[8:]
            case layout.PROGRESS:
                progress = layout.decode_progress(value)
                homes = {source: count for source, count in progress.homes.items() if count}
                plain[key] = replace(progress, version=0, homes=homes, release_until_ms=0)
            case layout.WITHDRAWAL:
                plain[key] = layout.decode_withdrawal(value).reasons
            case layout.RULES:
                plain[key] = layout.decode_rules(value)
            case kind if kind not in (layout.EXPIRY, b"~"):
                plain[key] = value
    return plain, audiences


@pytest.mark.parametrize("evidence", ["all", "paper"])
@pytest.mark.parametrize("seed", range(3))
def test_the_state_that_it_writes_has_the_engines_records(tmp_path, monkeypatch, seed, evidence):
    monkeypatch.setattr(storing, "_AT_ONCE", 37)
    monkeypatch.setattr(bulk_module, "_COPIES_AT_ONCE", 2000 if seed else 5)
    rng, settings = random.Random(seed), {"evidence": evidence, "max_mentioners": 3, "profile_days": 300}
    events = full_history(rng)
    events += [
        post("busy", id=f"b{n}", day=n, profile="Lyon", fix=(45.7, 4.8) if n % 9 else None)
        for n in range(520)
    ]
    events += [
        post("edited", id="e2", day=5, aliases=("e1",)),
        Profile("edited", "Based in Leeds", "", 7),
        post("teller", USERS[0], day=880, bio="Living in Oslo"),
        DeletePost("never seen", "only deletes"),
    ]
    through_the_engine(events, tmp_path, **settings)
    draft = DraftState(tmp_path / "bulk", tmp_path / "bulk" / "scratch", 100)
    with Bulk(EngineOptions(settings), tmp_path, 100, draft.store) as bulk:
        for batch in batches_of(events):
            bulk.add(Events.of(batch))
        bulk.adopt(sweep(bulk.gather(), tmp_path))
    draft.keep()

    (ours, our_audiences), (theirs, their_audiences) = map(
        records_in, (tmp_path / "bulk", tmp_path / "state")
    )
    assert {
        key: (ours.get(key), theirs.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key)
    } == {}
    assert our_audiences == their_audiences
    assert {key[:1] for key in ours} == set(map(str.encode, "acfglmprtuwx"))
