"""State written by an earlier release opens whole, and can be carried on with.

Each file in `formats/` holds every record of a state that `history` built, with work still pending.
Add one for each new format version with `python -m tests.stream.state.test_released_formats`.
"""

import json
import tempfile
from pathlib import Path

import pytest
from msgspec.structs import replace

from tests.stream.cluster import BERLIN, PARIS, SYDNEY, Cluster, post, tick
from tvgeo_batch.sweep.sweep import sweep
from tvgeo_batch.synthetic import World
from tvgeo_core.settings import Settings
from tvgeo_schemas.events import DeletePost, ForgetUser, HideUser, ProvideHome, ScrubGeo
from tvgeo_stream.engine.partitions.messages import AdoptRules
from tvgeo_stream.state.layout import FORMAT_VERSION, MANIFEST, PROGRESS, decode_progress, encode
from tvgeo_stream.state.manifest import read_manifest

FOLDER = Path(__file__).parent / "formats"
SETTINGS = Settings(gamma_km=80, steps=3)
TALKS = [("1", "2"), ("1", "2"), ("2", "did:plc:x"), ("3", "4"), ("5", "1"), ("6", "1"), ("7", "8")]


def history():
    pairs = [pair for a, b in TALKS for pair in ((a, b), (b, a))]
    return [
        *(post(a, b, id=str(100 + i)) for i, (a, b) in enumerate(pairs)),
        *(post("1", id=str(200 + day), day=day, fix=BERLIN) for day in range(3)),
        post("3", id="300", day=1, profile="Madrid, Spain"),
        DeletePost("400", "4"),
        ScrubGeo("4", "500"),
        HideUser("5", "suspend", time_ms=5),
        ForgetUser("6"),
    ]


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def reopened(request, tmp_path):
    with Cluster(tmp_path, 2, SETTINGS) as cluster:
        partitions = json.loads((FOLDER / f"{request.param}.json").read_text())
        for store, records in zip(cluster.stores, partitions, strict=True):
            store.write({bytes.fromhex(key): bytes.fromhex(value) for key, value in records.items()})
        cluster.restart()
        cluster.settle()
        yield cluster


def test_edges_homes_estimates_rules_and_pending_work_are_all_there(reopened):
    assert reopened.edges() == {("1", "2"): 2, ("2", "did:plc:x"): 1, ("3", "4"): 1, ("7", "8"): 1}
    found = {
        user: (int(lat + 0.4), round(lon), source)
        for user, (lat, lon, source) in reopened.locations().items()
    }
    assert found == {
        "1": (52, 13, "gps"),
        "2": (52, 13, "network"),
        "did:plc:x": (52, 13, "network"),
        "3": (40, -4, "profile"),
        "4": (40, -4, "network"),
        "7": (49, 2, "provided"),
        "8": (49, 2, "network"),
    }
    rules = reopened.snapshot().rules
    assert rules.pruned_names == {"atlantis"}
    assert rules.model is not None


def test_old_posts_notices_and_expiry_still_take_effect(reopened):
    reopened.run(
        [
            post("1", "2", id="100"),
            post("2", "1", id="101"),
            post("4", "3", id="400"),
            post("3", "4", id="401"),
            *(post("4", id=str(450 + day), day=day, fix=SYDNEY) for day in range(3)),
            post("6", "1", id="600"),
            HideUser("5", "suspend", hidden=False, time_ms=6),
            DeletePost("112", "7"),
            post("1", id="700", day=200, fix=BERLIN),
            *tick(200),
        ]
    )
    assert reopened.edges() == {("1", "2"): 2, ("2", "did:plc:x"): 1, ("3", "4"): 1, ("1", "5"): 1}
    assert reopened.locations().keys() == {"1", "2", "did:plc:x", "5", "7"}


def test_a_clock_that_one_post_had_poisoned_recovers_in_the_migration(tmp_path):
    with Cluster(tmp_path, 2) as cluster:
        cluster.run([post("1", profile="Madrid, Spain"), *(ticks := tick(900))])
        cluster.run([DeletePost(each.id, each.user) for each in ticks[1:]] + tick(5)[1:])
        assert cluster.homes() == {}
        for store in cluster.stores:  # as format 1 would have had it after the one post that is left
            progress = replace(decode_progress(store.get(PROGRESS)), leaders=[])
            store.write(
                {MANIFEST: encode(replace(read_manifest(store), format=1)), PROGRESS: encode(progress)}
            )
        cluster.restart()
        cluster.settle()
        assert cluster.published["1"]["city"] == "Madrid"


def write_current_format(scratch):
    world = World(users=2000, home_share=0.5)
    with Cluster(scratch / "training", settings=SETTINGS) as cluster:
        edges = [edge[:2] for chunk in world.edges() for edge in chunk.tolist()]
        cluster.run([post(str(a), str(b)) for edge in edges for a, b in (edge, edge[::-1])])
        cluster.run(
            [ProvideHome(str(home[0]), home[1:3]) for chunk in world.homes() for home in chunk.tolist()]
        )
        model = sweep(cluster.snapshot(), scratch).rules.model
    with Cluster(scratch, 2, SETTINGS) as cluster:
        cluster.deliver((index, AdoptRules(1, model, ["atlantis"])) for index in range(2))
        cluster.run(history())
        cluster.feed([ProvideHome("7", PARIS)], work=0)
        records = [{key.hex(): value.hex() for key, value in store.scan(b"")} for store in cluster.stores]
    with (FOLDER / f"{FORMAT_VERSION}.json").open("x") as file:
        print(json.dumps(records, indent=1), file=file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_current_format(Path(folder))
