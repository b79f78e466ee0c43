import json
import struct

import pytest

from tests.command import tvgeo
from tests.stream.engine.test_withdrawals import PORTO, row, toot, untoot, version
from tests.stream.kafka import reference
from tvgeo._jobs.users import erasures
from tvgeo_core.arrays.keys import keys_of
from tvgeo_files.posts.rows.choices import Choices
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.kafka.client import cluster as cluster_module
from tvgeo_stream.kafka.client.clients import Progress
from tvgeo_stream.kafka.client.cluster import reaching
from tvgeo_stream.kafka.topics.changelog import SEAL
from tvgeo_stream.kafka.topics.publishing import Publisher
from tvgeo_stream.kafka.topics.tweets import Pipeline

VICTIM, FIX = "7700000000000077", (48.123456, 11.654321)
FRIENDS = [f"friend{number}" for number in range(9)]


def post(number, user, **more):
    return json.dumps(
        {"id": f"p{number}{user}", "user": user, "time": 1_600_000_000 + 9000 * number} | more
    ).encode()


def conversation():
    """The victim has a GPS home, which is all that locates their friends."""
    own = [
        post(number, VICTIM, lat=FIX[0], lon=FIX[1], mentions=FRIENDS, profile="Ghent, Belgium")
        for number in range(3)
    ]
    others = [post(0, friend, mentions=[VICTIM]) for friend in FRIENDS]
    return [*own, *others, post(0, "bystander", profile="Oslo, Norway")]


def traces(blob):
    lat = [struct.pack(order + "d", FIX[0]) for order in "<>"]
    return [each for each in (*lat, b"ghent") if each in blob.lower() or each in blob]


def test_a_user_forgotten_on_kafka_is_gone_from_every_partition_and_stays_out(deployment):
    key = struct.pack(">q", keys_of([VICTIM])[0])

    def kinds_about_victim():
        state = deployment.checker.latest("changelog")
        return {(partition, name[:1]) for partition, name in state if name[1:9] == key and name != SEAL}

    with deployment.working():
        deployment.publish(conversation())
        deployment.settle()
        assert deployment.locations().keys() == {VICTIM, "bystander", *FRIENDS}
        assert len({partition for partition, kind in kinds_about_victim() if kind == b"t"}) == 3
        assert traces(b"".join(deployment.checker.latest("changelog").values()))

        done = tvgeo("forget", VICTIM, "--wait=2m", *deployment.options)
        deployment.publish(
            [post(5, VICTIM, lat=FIX[0], lon=FIX[1], mentions=FRIENDS, profile="Ghent, Belgium")]
        )
        deployment.settle()

    assert "1 erased" in done.stderr
    assert deployment.locations().keys() == {"bystander"}
    assert [each["geotag"] for each in deployment.enriched() if each["id"] == f"p5{VICTIM}"] == [None]
    state = deployment.checker.latest("changelog")
    assert not traces(b"".join(state.values()))
    assert not {kind for _, kind in kinds_about_victim()} & {b"p", b"x", b"f", b"e"}
    assert all(len(value) <= 8 for (_, name), value in state.items() if name[:1] == b"t"), (
        "a trajectory has rows"
    )
    reference.check_deployment(
        deployment, reference.from_lines(conversation()[3:], deployment.folder, forgotten=[VICTIM])
    )


def test_an_erasure_waits_in_the_inbox_and_a_later_delete_needs_no_author(deployment, tmp_path):
    def tweet(number):
        return version(number, [], 100 + number) | {"author": {"location": "Porto, Portugal"}}

    now = {"created_at": 1_600_000_000}
    statuses = [toot(number, f"u{number}", indexable=number > 0, **PORTO) for number in range(6)]
    posts = [json.dumps(each | now).encode() for each in (*statuses, *map(tweet, range(1, 6)))]
    (tmp_path / "rows.jsonl").write_text("\n".join(json.dumps(row(number)) for number in range(2, 6)))
    assert "queued" in tvgeo("forget", VICTIM, "--wait=0.1s", *deployment.options).stderr
    deployment.publish([*conversation(), *posts])
    with deployment.working(pipeline=Pipeline(Choices(require_indexable=True))):
        deployment.settle()
        assert len(deployment.locations()) == 11
        deployment.publish([json.dumps(untoot(number)).encode() for number in range(2, 6)])
        tvgeo("publish", tmp_path / "rows.jsonl", *deployment.options)
        deployment.settle()
    assert deployment.locations().keys() == {"bystander", "u1@a.example", "101"}


def test_a_user_forgotten_in_a_folder_leaves_no_bytes_on_its_disk(tmp_path):
    def on_disk():
        return traces(b"".join(path.read_bytes() for path in state.rglob("*") if path.is_file()))

    state = tmp_path / "reference"
    assert VICTIM in reference.from_lines(conversation(), tmp_path).locations
    assert on_disk()

    done = tvgeo("forget", VICTIM, "stranger", "--state", state)

    assert "1 erased from" in done.stderr and "1 not in this state" in done.stderr
    assert not on_disk()
    with StateFolder(state) as folder:
        assert reference.outcome_of(folder.snapshot()).locations.keys() == {"bystander"}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["ada"], 2, "either --state or --brokers"),
        (["ada", "--state=s", "--brokers=127.0.0.1:1"], 2, "either --state or --brokers"),
        (["", "--state=s"], 2, "cannot be a user's id"),
        (["ada", "--state=s"], 1, "holds no state"),
    ],
)
def test_forget_says_what_is_wrong(tmp_path, arguments, status, message):
    assert message in tvgeo("forget", *arguments, status=status, cwd=tmp_path).stderr


def test_a_handle_is_forgotten_as_people_type_it(deployment):
    with deployment.working():
        deployment.publish([post(0, user, profile="Oslo, Norway") for user in ("noor", "bystander")])
        deployment.settle()
        assert deployment.locations().keys() == {"noor", "bystander"}
        tvgeo("forget", "@Noor", "--wait=2m", *deployment.options)
        deployment.settle()
    assert deployment.locations().keys() == {"bystander"}


def test_waiting_for_an_erasure_outlasts_a_coordinator_whose_offsets_never_move(deployment, monkeypatch):
    """As those of one that is cut off from the controller. `make chaos` cuts off real ones."""
    real, first = cluster_module.progress_of, {}

    def frozen_for_the_first_client(consumer, parts, pulse):
        if first.setdefault("client", consumer) is consumer:
            return dict.fromkeys(parts, Progress(None, ""))
        return real(consumer, parts, pulse)

    with reaching(deployment.connection) as cluster:
        (publisher := Publisher(cluster)).tell_engines(erasures([VICTIM]))
        deployment.work_through([post(0, "bystander")])
        monkeypatch.setattr(cluster_module, "progress_of", frozen_for_the_first_client)
        assert publisher.wait_for_engines(30)
