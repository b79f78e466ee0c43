"""Topics on brokers that are few, or that refuse or hide settings."""

from dataclasses import replace

from tests.command import tvgeo
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.topics import provisioning


def test_one_replica_is_warned_of_by_the_command_and_by_a_worker(deployment):
    assert "one failed broker can lose records" in tvgeo("topics", "create", *deployment.options).stderr
    (entry,) = deployment.start_worker().wait_for("one failed broker can lose records")
    assert deployment.topics.changelog in entry["message"]


def test_a_refused_setting_is_left_out_and_its_cost_is_named(connection, monkeypatch):
    configs = provisioning._configs

    def with_a_bad_value(*given):
        return {name: each | {"segment.ms": "-5"} for name, each in configs(*given).items()}

    monkeypatch.setattr(provisioning, "_configs", with_a_bad_value)
    with reaching(connection) as cluster:
        assert len(provisioning.create_topics(cluster, 1)) == 8
        setup = provisioning.inspect_topics(cluster)
    assert setup.number(connection.topics.changelog, "max.compaction.lag.ms") == 86_400_000
    assert "erased data can stay" in provisioning.risks_of(setup)[1]


def test_a_worker_runs_although_the_brokers_hide_the_settings(deployment, monkeypatch, tweets):
    with reaching(deployment.connection) as cluster:
        describe = type(cluster).describe

        def hiding(*given):
            return {name: replace(facts, config={}) for name, facts in describe(*given).items()}

        monkeypatch.setattr(type(cluster), "describe", hiding)
        assert (
            "do not show the cleanup.policy" in provisioning.risks_of(provisioning.inspect_topics(cluster))[2]
        )
    deployment.work_through(tweets[:50])
    assert len(deployment.enriched()) == 50
