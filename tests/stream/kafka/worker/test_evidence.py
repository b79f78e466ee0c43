"""All the evidence, across workers, and from a changelog in format 1."""

import json

from tests.command import tvgeo
from tests.stream.kafka import reference
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import eventually
from tests.stream.state.test_released_formats import FOLDER
from tvgeo_stream.kafka.client.cluster import Cluster
from tvgeo_stream.kafka.client.producers import TransactionalProducer
from tvgeo_stream.kafka.topics.changelog import log_writes
from tvgeo_stream.kafka.topics.provisioning import inspect_topics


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

    assert len(with_weak_ties.edges) > len(expected.edges) + 4
    reference.check_deployment(deployment, with_weak_ties)


def test_levels_are_those_of_the_file_runtime_and_leave_with_their_evidence(deployment, tmp_path):
    def post(user, **fields):
        return {"id": user, "user": user, "time": "2024-05-01T12:00:00Z"} | fields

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
    ]
    erasures = [
        *({"id": user, "user": user, "deleted": True} for user in "346"),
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
        "2": ("region", "profile", "US"),
        "3": ("country", "profile", "BR"),
        "4": ("country", "profile", "BR"),
        "5": ("country", "network", "BR"),
        "6": ("country", "clues", "JP"),
        "7": ("city", "place", "FR"),
    }
    assert {each["geotag"]["region_code"] for each in deployment.enriched() if each["user"] == "2"} == {
        "US-TX"
    }

    deployment.publish(erasures)
    deployment.settle()

    assert deployment.locations().keys() == {"1", "2"}


def test_a_changelog_in_format_1_carries_on_through_a_kill_and_gains_its_weak_ties(connection, tmp_path):
    with Deployment(connection, tmp_path, partitions=2) as deployment:
        setup = inspect_topics(Cluster(connection))
        producer = TransactionalProducer(connection, setup, "old", lambda: None, timeout_s=60)
        with producer.transaction():
            for partition, records in enumerate(json.loads((FOLDER / "1.json").read_text())):
                writes = {bytes.fromhex(key): bytes.fromhex(value) for key, value in records.items()}
                log_writes(producer, deployment.topics.changelog, partition, writes, lambda _: None)
        ends, options = deployment.checker.ends("changelog"), ["--evidence=all", "--change-settings"]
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
