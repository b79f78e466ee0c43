"""`tvgeo status` describes a deployment or a folder, and `tvgeo dead-letters` lists and replays those."""

import re
import textwrap
from collections import Counter
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from tvgeo._cli.display import terminal
from tvgeo._cli.options import shared as options
from tvgeo._cli.options.declaring import option
from tvgeo._cli.options.inputs import Reading
from tvgeo._cli.options.kafka import Kafka, OptionalKafka, SchemaRegistry, registry_at
from tvgeo_schemas.plurals import counted

UNHEALTHY = 3
"""The exit status. 1 is an error, such as brokers that cannot be reached, and 2 a wrong option."""

_CAUSES_SHOWN = 20
_PARTICULARS = re.compile(r"(?<=not a JSON object): .*|(?<![\w.-])\d[\d,]*")
_Json = Annotated[bool, option("--json", "Print JSON.")]
_Wait = Annotated[
    str | None, option("--wait DURATION", "First wait up to this long for the workers to settle.")
]
_Facts = dict[str, Any]


def status(
    *, state: options.OptionalState = None, kafka: OptionalKafka, wait: _Wait = None, as_json: _Json = False
) -> None:
    """Show what a deployment is doing, or what a state folder holds. On a problem it exits with 3."""
    if state and not kafka.brokers:
        facts, lines = _of_folder(state)
    elif kafka.brokers and not state:
        facts, lines = _of_deployment(kafka, options.duration_s(wait, "--wait") if wait else None)
    else:
        raise typer.BadParameter("give either --state or --brokers")
    if as_json:
        print(msgspec.json.encode(facts | {"healthy": not facts["problems"]}).decode())
    else:
        lines |= {"backlog": f"{facts['backlog']:,}", "settled": "yes" if facts["settled"] else "no"}
        lines["problems"] = "\n".join(facts["problems"]) or "none"
        print(terminal.aligned({"settings": _settings(facts["settings"])} | lines))
    if facts["problems"]:
        raise typer.Exit(UNHEALTHY)


def _settings(settings: _Facts | None) -> str:
    given = [f"{name}={value}" for name, value in (settings or {}).items() if value is not None]
    return textwrap.fill(" ".join(given), 86) or "none yet"


def _of_folder(state: Path) -> tuple[_Facts, dict[str, str]]:
    from tvgeo._cli.display import summaries
    from tvgeo_stream.clock import now_ms
    from tvgeo_stream.folder.state_folder import StateFolder

    with StateFolder(state) as folder:
        engine = folder.engine
        stats, stored = engine.stats, engine.backlog - engine.graph_is_stale
        # A new engine counts its checks for expired data as work. They take a few turns, in memory only.
        turns = iter([True] * 4)
        engine.process(wall_ms=now_ms(), keep_working=lambda: next(turns, False))
        backlog = max(stored, engine.backlog)
    facts = {
        "settings": asdict(engine.settings),
        "edges": stats.edges,
        "weak_ties": stats.weak_ties,
        "homes": {source.name.lower(): count for source, count in stats.homes.items()},
        "clock_ms": stats.now_ms,
        "backlog": backlog,
        "settled": not backlog,
        "problems": ["work is pending, which the next `ingest` or `sweep` finishes"] * bool(backlog),
    }
    return facts, summaries.of_state(stats) | {
        "clock": _time(stats.now_ms) if stats.now_ms else "not started"
    }


def _of_deployment(kafka: OptionalKafka, patience_s: float | None) -> tuple[_Facts, dict[str, str]]:
    from tvgeo_stream.kafka.status import MOST_LETTERS, status_of

    with kafka.cluster_for("status") as cluster:
        found = status_of(cluster, patience_s)
    workers = [f"{each.name} at {each.host}: partitions {each.partitions}" for each in found.workers]
    sweep = found.last_sweep
    return msgspec.structs.asdict(found), {
        "workers": "\n".join(workers) or "none",
        "lag": "\n".join(f"{lag:,} in {topic}" for topic, lag in found.lag.items()),
        "dead letters": f"{found.dead_letters:,}" + " or more" * (found.dead_letters == MOST_LETTERS),
        "last sweep": f"{sweep.outcome} at {_time(sweep.ended_ms)}" if sweep else "none",
    }


def _time(time_ms: int) -> str:
    return f"{datetime.fromtimestamp(time_ms / 1000, UTC):%Y-%m-%d %H:%M:%S} UTC"


def list_letters(*, as_json: _Json = False, kafka: Kafka) -> None:
    """Count the dead letters that have not been replayed, by cause. With --json, print each on a line."""
    from tvgeo_stream.kafka.topics import replay
    from tvgeo_stream.kafka.topics.provisioning import inspect_topics

    counts, examples = Counter[str](), {}
    with kafka.cluster_for("dead-letters list") as cluster:
        for batch in replay.waiting(cluster, inspect_topics(cluster)):
            for letter, _ in replay.letters_in(batch):
                if as_json:
                    print(msgspec.json.encode(letter).decode())
                counts[cause := _PARTICULARS.sub("", letter.cause)] += 1
                if cause not in examples:
                    at = letter.origin
                    examples[cause] = f"{letter.cause}  (as at {at.topic}:{at.partition}:{at.offset})"
    for cause, count in [] if as_json else counts.most_common(_CAUSES_SHOWN):
        print(f"{count:>9,}  {terminal.as_text(examples[cause])}")
    terminal.note(f"{counted(counts.total(), 'dead letter')}, of {counted(len(counts), 'cause')}")


def replay_letters(*, reading: Reading, schema_registry: SchemaRegistry = None, kafka: Kafka) -> None:
    """Send the dead letters' posts to the workers, once each. Give it the workers' options for reading."""
    from tvgeo_stream.kafka.topics.provisioning import inspect_topics
    from tvgeo_stream.kafka.topics.replay import replay
    from tvgeo_stream.kafka.topics.tweets import Pipeline

    pipeline = Pipeline(reading.choices(), registry_at(schema_registry))
    with kafka.cluster_for("dead-letters replay") as cluster:
        counts = replay(cluster, inspect_topics(cluster), pipeline)
    terminal.summarise(
        {"tried": counted(counts["letters"], "dead letter"), "still dead": f"{counts['left']:,}"}
    )
