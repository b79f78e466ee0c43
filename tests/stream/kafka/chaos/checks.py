"""What must hold after the faults. Each check raises AssertionError."""

import json

from tests.stream.kafka import reference
from tests.stream.kafka.chaos.rounds import KILLS
from tvgeo_stream.kafka.sweeps.snapshot import snapshot_of

LONGEST_WAIT_S = 45
LONGEST_WAIT_FOR_A_KILLED_BROKER_S = 30


def check_outcome(deployment, lines, evidence, forgotten_at):
    """Compare a settled deployment with the file runtime, and return the outcome of that.

    The file runtime is given the models that the sweeps learned, since those depend on when they ran.
    """
    deployment.checker.check_enriched(lines)
    assert not deployment.dead_letters(), "there are dead letters"
    with snapshot_of(deployment.connection, deployment.folder / "scratch") as snapshot:
        rules = snapshot.rules
    expected = reference.from_lines(lines, deployment.folder, {"evidence": evidence}, forgotten_at, rules)
    reference.check_deployment(deployment, expected)
    return expected


def check_forgotten(deployment, forgotten_at):
    """Once an erasure was confirmed, the user got no location, and no post of theirs a geotag.

    Returns how many posts they had since.
    """

    def since_erasure(topic):
        for record in deployment.checker.records(topic):
            if record.timestamp()[1] / 1000 > forgotten_at.get(record.key().decode(), float("inf")):
                yield record

    back = forgotten_at.keys() & deployment.locations().keys()
    back |= {record.key().decode() for record in since_erasure("locations") if record.value()}
    posts = list(since_erasure("tweets-enriched"))
    back |= {record.key().decode() for record in posts if json.loads(record.value())["geotag"]}
    assert not back, f"forgotten users came back: {sorted(back)}"
    assert posts or not forgotten_at, "no forgotten user posted again, so nothing was tested"
    return len(posts)


def check_wait(round_, wait_s):
    is_one_kill = len(round_.faults) == 1 and round_.broker in KILLS
    limit_s = LONGEST_WAIT_FOR_A_KILLED_BROKER_S if is_one_kill else LONGEST_WAIT_S
    assert wait_s <= limit_s, f"a post waited {wait_s:.1f} s in {round_}"
