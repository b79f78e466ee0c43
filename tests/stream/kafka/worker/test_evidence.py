"""All the evidence, across workers, and from the changelogs of earlier releases."""

import json

import pytest

from tests.command import tvgeo
from tests.stream.kafka import reference
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import eventually
from tests.stream.state.test_migration import unpacked
from tests.stream.state.test_released_formats import FOLDER
from tvgeo_core.geotags import GeotagFormat
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.changelog import log_writes
from tvgeo_stream.kafka.topics.provisioning import inspect_topics
from tvgeo_stream.state.store import Store


def test_two_workers_find_the_ties_and_locations_of_the_file_runtime(deployment, tweets, expected, tmp_path):
    by_handle = [
        {"id": str(number), "text": "", "author_id": user, "entities": {"mentions": [{"username": name}]}}
        for number, (user, name) in enumerate([("1", "Cafe"), ("2", "cafe"), ("3", "ada"), ("4", "ada")])
    ]
    by_handle[0]["author"] = {"id": "1", "username": "ada"}
    lines = [*tweets, *(json.dumps(each).encode() for each in by_handle)]
    with_weak_ties = reference.from_lines(lines, tmp_path, {"evidence": "all"})
    for name in "ab":
        deployment.start_worker(name, "--evidence=all", *reference.EXACT)

    tvgeo("publish", tmp_path / "reference.jsonl", *deployment.options)
    deployment.settle()

    assert len(with_weak_ties.edges) == len(expected.edges) + 4
    reference.check_deployment(deployment, with_weak_ties)


def test_levels_are_those_of_the_file_runtime_and_leave_with_their_evidence(deployment, tmp_path):
    def post(user, **fields):
        return {"id": user, "user": user, "time": "2024-05-01T12:00:00Z"} | fields

    def bluesky(collection, key, **record):
        commit = {"operation": "create", "collection": collection, "rkey": key, "record": record}
        return {"did": "did:plc:ada", "time_us": 1_714_564_800_000_000, "kind": "commit", "commit": commit}

    tagged = {
        "id_str": "7",
        "text": "",
        "created_at": "Wed May 01 12:00:00 +0000 2024",
        "user": {"id_str": "7"},
        "place": {"full_name": "Lyon, France", "place_type": "city", "country_code": "FR"},
    }
    posts = [
        post("1", profile="Madrid, Spain"),
        post("2", profile="Texas"),
        *(post(user, profile="Brasil", mentions=["5"]) for user in "34"),
        post("5", mentions=["3", "4"]),
        post("6", lang="ja", time_zone="Tokyo"),
        tagged,
        post("8", bio="Nurse in Leeds"),
        bluesky("app.bsky.actor.profile", "self", description="Based in Oslo"),
        bluesky("app.bsky.feed.post", "a", createdAt="2024-05-01T12:00:00Z"),
    ]
    erasures = [
        *({"id": user, "user": user, "deleted": True} for user in "3468"),
        bluesky("app.bsky.actor.profile", "self") | {"time_us": 1_714_564_900_000_000},
        {"scrub_geo": {"user_id_str": "7", "up_to_status_id_str": "7"}},
    ]
    lines = [json.dumps(each).encode() for each in posts]
    expected = reference.from_lines(lines, tmp_path, {"evidence": "all"})
    for name in "ab":
        deployment.start_worker(name, "--evidence=all", *reference.EXACT)

    deployment.publish(posts)
    deployment.settle()

    reference.check_deployment(deployment, expected)
    assert {
        user: (geotag["level"], geotag["source"], geotag["country"])
        for user, geotag in deployment.locations().items()
    } == {
        "1": ("city", "profile", "ES"),
        "8": ("city", "bio", "GB"),
        "did:plc:ada": ("city", "bio", "NO"),
        "2": ("region", "profile", "US"),
        "3": ("country", "profile", "BR"),
        "4": ("country", "profile", "BR"),
        "5": ("country", "network", "BR"),
        "6": ("country", "clues", "JP"),
        "7": ("city", "place", "FR"),
    }
    assert {each["geotag"]["region_code"] for each in deployment.enriched() if each.get("user") == "2"} == {
        "US-TX"
    }

    deployment.publish(erasures)
    deployment.settle()

    assert deployment.locations().keys() == {"1", "2"}


def load_changelog(deployment, partitions):
    setup = inspect_topics(Cluster(deployment.connection))
    producer = TransactionalProducer(deployment.connection, setup, "old", lambda: None, timeout_s=60)
    with producer.transaction():
        for partition, writes in enumerate(partitions):
            log_writes(producer, deployment.topics.changelog, partition, writes, lambda _: None)


def released(version):
    partitions = json.loads((FOLDER / f"{version}.json").read_text())
    return [{bytes.fromhex(key): bytes.fromhex(value) for key, value in each.items()} for each in partitions]


@pytest.mark.parametrize("version", [1, 2])
def test_a_changelog_of_the_papers_evidence_keeps_it_under_a_worker_with_no_option(
    connection, tmp_path, version
):
    with Deployment(connection, tmp_path, partitions=2) as deployment:
        load_changelog(deployment, released(version))
        deployment.work_through([{"id": "900", "user": "9", "mentions": ["1"]}, {"id": "901", "user": "2"}])
        geotags = {each["user"]: each["geotag"] for each in deployment.enriched()}
    assert geotags["9"] is None and geotags["2"]["city"] == "Berlin" and "level" not in geotags["2"]


def test_a_changelog_of_all_the_evidence_in_format_2_has_its_locations_published_anew(connection, tmp_path):
    with Store(unpacked(2, tmp_path / "old") / "rocksdb") as store:
        records = {key: value for key, value in store.scan(b"") if not key.startswith(b"~")}
    with Deployment(connection, tmp_path, partitions=1) as deployment:
        load_changelog(deployment, [records])
        deployment.work_through([{"id": "900", "user": "9"}], geotags=GeotagFormat())
        found = deployment.locations()
    assert (found["flyer"]["city"], found["texan"]["level"]) == ("Boston", "region")
    assert min(each["confidence"] or 1 for each in found.values()) >= 0.7


def test_what_was_taken_back_before_it_is_tagged_does_not_reach_the_enriched_topic(deployment):
    fix = {"time": "2024-05-01", "lat": 42.361145, "lon": -71.057083}
    notices = [{"id": 1, "user": 7, "deleted": True}, {"scrub_geo": {"user_id": 7, "up_to_status_id": 2}}]
    deployment.work_through(notices)
    deployment.work_through([{"id": number, "user": 7} | fix for number in (1, 2, 3)])
    assert {each["id"]: each["lat"] for each in deployment.enriched()} == {2: None, 3: 42.361145}


def test_a_changelog_in_format_1_carries_on_through_a_kill_and_gains_its_weak_ties(connection, tmp_path):
    with Deployment(connection, tmp_path, partitions=2) as deployment:
        load_changelog(deployment, released(1))
        ends = deployment.checker.ends("changelog")
        options = "--evidence=all", "--change-settings", "--min-confidence=0"
        posts = [{"id": "900", "user": "9", "mentions": ["1"]}, {"id": "901", "user": "2"}]
        deployment.publish(posts)

        worker = deployment.start_worker("a", *options)
        eventually(lambda: deployment.checker.ends("changelog") != ends)
        worker.kill()
        deployment.start_worker("a", *options)
        deployment.settle()

        assert sorted(each["id"] for each in deployment.enriched()) == ["900", "901"]
        cities = {user: geotag["city"] for user, geotag in deployment.locations().items()}
        assert cities.items() >= {"9": "Berlin", "2": "Berlin", "4": "Madrid", "8": "Paris"}.items()
        assert not cities.keys() & {"5", "6"}


def test_a_worker_adds_the_places_that_a_post_names(deployment):
    deployment.start_worker("a", "--named-places")
    deployment.publish([b'{"id": "1", "user": "ada", "text": "Floods in Kerala", "named_places": 7}'])
    deployment.settle()

    [record] = deployment.enriched()
    assert [each["region_code"] for each in record["named_places"]] == ["IN-KL"]
