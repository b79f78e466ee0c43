"""The rendered chart's containers, run as local processes against the broker's TLS and SASL listener."""

import copy
import json
import re
from functools import partial

import pytest
from confluent_kafka import Producer

from tests.deploy import files, tools
from tests.deploy.containers import Machine, with_image_kernels
from tests.deploy.files import VALUE_SETS, Release, pod_of, selects
from tests.deploy.observing import Prometheus, first_tagged_post
from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.processes import eventually, request
from tests.stream.kafka.secured import PASSWORD, USERNAME
from tests.stream.live.servers import TOKEN, Bluesky, Mastodon
from tvgeo_batch.synthetic import World
from tvgeo_stream.kafka.client.connection import Connection, Topics

PREFIX = "chart"
TOPICS = Topics.named(PREFIX, VALUE_SETS["secured"]["kafka"]["topicNames"])


class Cluster:
    """Stands in for Kubernetes: it names pods, resolves their Secrets and fields, and probes them."""

    def __init__(self, release, machine, secrets):
        self.release, self.machine, self._secrets = release, machine, secrets
        self.containers = {}
        for service in release.all("Service"):
            machine.aliases[service["metadata"]["name"]] = f"{service['metadata']['name']}-0"

    def apply(self, resource):
        spec = pod_of(resource)["spec"]
        names = [f"{resource['metadata']['name']}-{n}" for n in range(resource["spec"].get("replicas", 1))]
        return [self._start(pod, spec, container) for pod in names for container in spec["containers"]]

    def complete(self, resource):
        for process in self.apply(resource):
            assert process.wait() == 0, process.log

    def address(self, pod, port_name):
        ports = {port["name"]: port["containerPort"] for port in self.containers[pod]["ports"]}
        return self.machine.address(pod, ports[port_name])

    def wait_until_probes_pass(self):
        for pod, container in self.containers.items():
            for probe in (value for key, value in container.items() if key.endswith("Probe")):
                self.machine.processes[f"{pod}.{container['name']}"].until(partial(self._passes, pod, probe))

    def _passes(self, pod, probe):
        if "exec" in probe:
            return self.machine.start(pod, probe["exec"]["command"], {}, f"{pod}.probe").wait() == 0
        return request(self.address(pod, probe["httpGet"]["port"]), probe["httpGet"]["path"]).status == 200

    def _start(self, pod, spec, container):
        self._mount_secrets(pod, spec, container)
        variables = {each["name"]: self._value(pod, each) for each in container.get("env", [])}
        words = container.get("command", json.loads(files.instruction("ENTRYPOINT"))) + container["args"]
        command = [files.expanded(word, variables) for word in words]
        self.containers[pod] = container
        return self.machine.start(pod, command, variables, f"{pod}.{container['name']}")

    def _value(self, pod, variable):
        match variable.get("valueFrom"):
            case {"secretKeyRef": {"name": name, "key": key}}:
                return self._secrets[name][key]
            case {"fieldRef": {"fieldPath": field}}:
                return {"metadata.name": pod, "status.podIP": "127.0.0.1"}[field]
        return variable["value"]

    def _mount_secrets(self, pod, spec, container):
        paths = {mount["name"]: mount["mountPath"] for mount in container.get("volumeMounts", [])}
        for volume in (each for each in spec.get("volumes", []) if "secret" in each):
            for key, text in self._secrets[volume["secret"]["secretName"]].items():
                self.machine.mount(pod, f"{paths[volume['name']]}/{key}", text)


@pytest.fixture(scope="module")
def networks():
    with Bluesky() as bluesky, Mastodon() as mastodon:
        yield {"bluesky": bluesky, "mastodon": mastodon}


@pytest.fixture(scope="module")
def cluster(broker, kernels, networks, tmp_path_factory):
    """Installed, fed, swept on Dask, and put through `helm test`."""
    follow = {
        "match": ["flash flood", "$(TVGEO_BROKERS)"],
        "bluesky": {"enabled": True, "url": "ws://bluesky:6008", "profilesUrl": "http://bluesky:6008"},
        "mastodon": {"enabled": True, "server": "http://mastodon:3000"},
    }
    values = VALUE_SETS["secured"] | {"follow": follow}
    release = Release(values | {"kafka": values["kafka"] | {"topicPrefix": PREFIX}})
    secrets = {
        "kafka-tls": {path.name: path.read_text() for path in broker.certificates.iterdir()},
        "kafka-user": {"username": USERNAME, "password": PASSWORD},
        "tvgeo-api-token": {"token": "a-token-of-some-length"},
        "tvgeo-mastodon-token": {"token": TOKEN},
    }
    with Machine(tmp_path_factory.mktemp("chart"), kernels, broker.secure_address) as machine:
        machine.outside |= {name: server.url.removeprefix("http://") for name, server in networks.items()}
        cluster = Cluster(release, machine, secrets)
        cluster.complete(release.one("Job", "topics"))
        for resource in release.all("StatefulSet") + release.all("Deployment"):
            cluster.apply(resource)
        cluster.wait_until_probes_pass()
        feed(broker, cluster)
        cluster.complete(release.one("CronJob", "sweep"))
        cluster.complete(release.one("Pod", "test"))
        yield cluster


def feed(broker, cluster):
    tweets = list(World(users=300, home_share=0.5).tweets())
    Deployment(Connection(broker.address, {}, TOPICS), ".", partitions=None).publish(tweets)

    def enriched():
        workers = (pod for pod, container in cluster.containers.items() if container["name"] == "worker")
        pages = "".join(request(cluster.address(pod, "metrics"), "/metrics").text for pod in workers)
        return sum(map(float, re.findall(r'tvgeo_posts_total{outcome="\w*tagged"} (\S+)', pages)))

    eventually(lambda: enriched() == len(tweets))


@pytest.fixture(scope="module")
def prometheus(cluster):
    """Set up as the Prometheus Operator would, from the ServiceMonitor and the PrometheusRule."""
    release, machine = cluster.release, cluster.machine
    monitor = release.one("ServiceMonitor", "metrics")["spec"]
    jobs = [
        {
            "job_name": name,
            "static_configs": [{"targets": targets, "labels": {"namespace": release.namespace}}],
        }
        for name, targets in scrape_targets(cluster, monitor).items()
    ]
    config = {"global": {"scrape_interval": "1s"}, "rule_files": ["rules.yml"], "scrape_configs": jobs}
    machine.mount("prometheus", "/etc/rules.yml", json.dumps(release.one("PrometheusRule", "alerts")["spec"]))
    machine.mount("prometheus", "/etc/config.yml", json.dumps(config))
    command = [
        tools.program("prometheus"),
        "--config.file=/etc/config.yml",
        "--storage.tsdb.path=/prometheus",
    ]
    process = machine.start("prometheus", [*command, "--web.listen-address=127.0.0.1:9090"], {})
    return Prometheus(process, machine.address("prometheus", 9090))


def scrape_targets(cluster, monitor):
    (port,) = (endpoint["port"] for endpoint in monitor["endpoints"])
    services = [
        service["metadata"]["name"]
        for service in cluster.release.all("Service")
        if selects(monitor["selector"], service)
        and port in [each["name"] for each in service["spec"]["ports"]]
    ]
    pods = cluster.containers
    return {name: [cluster.address(pod, port) for pod in pods if pod.startswith(name)] for name in services}


def test_a_tweet_comes_out_enriched(cluster, broker):
    assert first_tagged_post(broker.address, TOPICS.enriched)["geotag"]["city"]


def test_every_query_parses_and_names_only_series_that_exist(cluster, prometheus):
    prometheus.wait_for("count(up == 1) == 5")
    prometheus.wait_for("tvgeo_sweep_users_located > 0")
    (dashboard,) = cluster.release.one("ConfigMap", "dashboard")["data"].values()
    queries = files.panel_queries(json.loads(dashboard)) + [rule["query"] for rule in prometheus.rules()]
    (only_in_compose,) = prometheus.selectors_without_series(queries)
    assert 'optional="true"' in only_in_compose
    assert prometheus.selectors_without_series(["sum(tvgeo_edge{job='x'})"]) == {"tvgeo_edge{job='x'}"}


def test_loops_with_nothing_to_read_are_not_taken_for_stalled(prometheus):
    quiet = "changes(tvgeo_loop_commits_total[12s]) == 0 and tvgeo_loop_commits_total offset 12s"
    prometheus.wait_for(f"count({quiet} and tvgeo_loop_stalled_seconds < 8) == 4")
    prometheus.wait_for("count(sum by (loop) (tvgeo_loop_commits_total) > 0) == 2")


def test_a_router_held_up_by_an_open_transaction_is_the_only_loop_that_stalls(prometheus, broker):
    patient = {"transactional.id": "upstream", "transaction.timeout.ms": 300_000}
    upstream = Producer({"bootstrap.servers": broker.address} | patient)
    upstream.init_transactions(60)
    upstream.begin_transaction()
    upstream.produce(TOPICS.tweets, b"{}", partition=0)
    upstream.flush(60)
    (stalled,) = prometheus.wait_for("tvgeo_loop_stalled_seconds > 15")
    assert stalled["metric"]["loop"] == "router"
    upstream.abort_transaction(60)
    prometheus.wait_for("max(tvgeo_loop_stalled_seconds) < 8")


def test_followed_posts_on_the_topic_are_tagged_unless_their_author_has_not_consented(
    cluster, broker, networks
):
    bluesky, mastodon = networks.values()
    bluesky.profile("ann", "Nurse, based in Lisbon")
    for text in ("a flash sale", "a flash flood", "it costs $(TVGEO_BROKERS)"):
        bluesky.post("ann", text)
    mastodon.post("bob", "flash flood here", location="Oslo, Norway")
    mastodon.post("shy", "flash flood there", location="Oslo, Norway", indexable=False)
    checker = Deployment(Connection(broker.address, {}, TOPICS), ".", partitions=None).checker

    def cities():
        posts = (json.loads(record.value()) for record in checker.records("tweets-enriched"))
        found = {
            each.get("content") or each["record"]["text"]: each["geotag"] and each["geotag"]["city"]
            for each in posts
            if "user" not in each
        }
        return len(found) >= 4 and found

    assert eventually(cities) == {
        "a flash flood": "Lisbon",
        "it costs $(TVGEO_BROKERS)": "Lisbon",
        "<p>flash flood here</p>": "Oslo",
        "<p>flash flood there</p>": None,
    }
    assert any(cluster.machine.path("geo-tvgeo-follow-bluesky-0", "/var/lib/tvgeo/cache").iterdir())


def test_a_sweep_that_fails_leaves_nothing_on_its_volume(cluster):
    job = copy.deepcopy(cluster.release.one("CronJob", "sweep"))
    job["metadata"]["name"] = "failing"
    pod_of(job)["spec"]["containers"][0]["args"].append("--gamma=7")  # refused once the state is copied
    volume = cluster.machine.path("failing-0", "/var/lib/tvgeo")
    (process,) = cluster.apply(job)
    process.until(lambda: any(volume.iterdir()))
    assert process.wait() != 0
    assert "the workers run with gamma_km" in process.log
    assert list(volume.iterdir()) == []
    del cluster.machine.processes["failing-0.sweep"]


def test_every_setting_is_known_and_logs_are_json_without_the_password(cluster):
    for label, process in cluster.machine.processes.items():
        assert PASSWORD not in process.log and TOKEN not in process.log
        assert "is not a setting" not in process.log
        if label.endswith(("worker-0.worker", "service-0.service", ".sweep", ".follow")):
            assert all(json.loads(line)["level"] for line in process.log.splitlines())


@with_image_kernels
def test_nothing_was_compiled_at_run_time(cluster):
    assert cluster.machine.compiled_at_run_time() == set()
