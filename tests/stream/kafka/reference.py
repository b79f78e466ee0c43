"""What the file runtime makes of the same input, for a deployment to be compared with."""

import json
from dataclasses import dataclass

from tvgeo_core.geotags import GeotagFormat
from tvgeo_files.posts import reading
from tvgeo_schemas.events import ForgetUser
from tvgeo_stream.engine import EngineOptions
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.kafka.sweeps.snapshot import snapshot_of

PRECISION = 6
EXACT = ("--tolerance-km=0", f"--precision={PRECISION}", "--min-confidence=0")
IN_FULL = GeotagFormat(PRECISION, 0)


@dataclass(frozen=True)
class Outcome:
    edges: list
    homes: list
    locations: dict


def outcome_of(snapshot):
    locations = {}
    for users, found in snapshot.locations():
        geotags = map(json.loads, IN_FULL.json(found))
        locations |= {user: geotag for user, geotag in zip(users, geotags, strict=True) if geotag}
    return Outcome(
        sorted(edge for chunk in snapshot.edges() for edge in chunk.tolist()),
        sorted(home for chunk in snapshot.homes(snapshot.rules.pruned_names) for home in chunk.tolist()),
        locations,
    )


def from_file(path, folder, settings=None, forgotten=(), rules=None):
    """`forgotten` users are erased at the end, and then a sweep's `rules` are adopted."""
    with StateFolder(folder, EngineOptions(settings or {}, tolerance_km=0), create=True) as state:
        for batch in reading.read([str(path)]):
            state.ingest_and_settle(batch.events)
        if forgotten:
            state.ingest_and_settle([ForgetUser(user) for user in forgotten])
        if rules:
            state.adopt_rules(rules)
        return outcome_of(state.snapshot())


def from_lines(lines, folder, settings=None, forgotten=(), rules=None):
    path = folder / "reference.jsonl"
    path.write_bytes(b"".join(line.rstrip() + b"\n" for line in lines))
    return from_file(path, folder / "reference", settings, forgotten, rules)


def check_deployment(deployment, expected):
    """Both the state in the changelog and the locations topic are as expected."""
    with snapshot_of(deployment.connection, deployment.folder / "scratch") as snapshot:
        found = outcome_of(snapshot)
    assert found.edges == expected.edges, "the edges differ"
    assert found.homes == expected.homes, f"the homes differ in {set(found.homes) ^ set(expected.homes)}"
    for where, locations in ("state", found.locations), ("topic", deployment.locations()):
        users = locations.keys() | expected.locations.keys()
        wrong = [user for user in users if locations.get(user) != expected.locations.get(user)]
        examples = [(user, locations.get(user), expected.locations.get(user)) for user in wrong[:3]]
        assert not wrong, f"{len(wrong)} locations in the {where} differ, such as {examples}"
