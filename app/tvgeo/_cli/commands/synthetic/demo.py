"""`tvgeo demo`: streams a synthetic world through the real pipeline, and scores the result."""

import json
import math
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from tvgeo._cli.display import terminal
from tvgeo._cli.options.declaring import option

if TYPE_CHECKING:
    from tvgeo_batch.synthetic import World
    from tvgeo_stream.engine.snapshot import StateSnapshot

_TWEETS, _TAGGED, _REPORT = "tweets.jsonl.zst", "tagged.jsonl.zst", "report.html"


def demo(
    folder: Annotated[Path, option("--folder DIR", "Where to leave the files.", file_okay=False)] = Path(
        "tvgeo-demo"
    ),
    users: Annotated[int, option("--users", "The size of the world.", min=100)] = 4000,
    seed: Annotated[int, option("--seed", "Chooses the world.", min=0)] = 0,
) -> None:
    """Try tvgeo on a synthetic world, and compare its answers with the hidden truth."""
    from tvgeo._cli.display import summaries
    from tvgeo._jobs.folders import state_in
    from tvgeo._jobs.ingest import Ingestion
    from tvgeo._jobs.inputs import PostFiles
    from tvgeo._jobs.sweep import Sweeper
    from tvgeo_batch.synthetic import World
    from tvgeo_files.output import open_output

    world = World(users=users, seed=seed)
    print(f"Streaming {world.tweet_count:,} tweets by {users:,} invented users. The data is synthetic.")
    print("The first run also compiles the kernels.\n", flush=True)
    folder.mkdir(parents=True, exist_ok=True)
    with terminal.progress("Generating"), open_output(str(folder / _TWEETS)) as file:
        file.writelines(world.tweets())

    posts = PostFiles([str(folder / _TWEETS)], None, terminal)
    with state_in(None) as state:
        run = Ingestion(state, str(folder / _TAGGED), Sweeper(terminal), sweep_every_s=math.inf)
        run.follow(posts)
        lines = summaries.of_ingestion(posts, run) | _scores(world, state.snapshot())
        print(terminal.aligned(lines), flush=True)
        _write_report(world, state.snapshot(), state.scratch, folder / _REPORT)

    print("\nSome of the enriched tweets, without their other fields:")
    print(*_examples(folder / _TAGGED), sep="\n")
    print(f"\nOpen {folder / _REPORT} for the map and the accuracy, or try:")
    print(f"  tvgeo tag {folder / _TWEETS} -o tagged.jsonl")


def _scores(world: "World", snapshot: "StateSnapshot") -> dict[str, str]:
    """Coverage, and the error of the estimates against where the users really live."""
    import numpy as np

    from tvgeo_batch.evaluation import NEAR_KM
    from tvgeo_core.geometry.geodesy import distances_km
    from tvgeo_core.geotags import GeotagFormat
    from tvgeo_core.records import Level, is_city_estimate, levels_of

    truth = {str(user): (lat, lon) for chunk in world.truth() for user, lat, lon, _ in chunk.tolist()}
    ids, chunks = zip(*snapshot.locations(), strict=True)
    found = GeotagFormat().filtered(np.concatenate(chunks))
    lat, lon = np.array([truth[user] for chunk in ids for user in chunk]).T
    errors_km = distances_km(lat, lon, found["lat"], found["lon"])[is_city_estimate(found)]
    located, inferred = np.count_nonzero(levels_of(found) == Level.CITY), len(errors_km)
    share, known = located / world.users, located - inferred
    lines = {"coverage": f"{share:.1%} of users have a city: {known:,} known, {inferred:,} inferred"}
    if inferred:
        lines["error"] = (
            f"median {np.median(errors_km):.1f} km from the hidden truth; "
            f"{np.mean(errors_km <= NEAR_KM):.1%} of the inferred within {NEAR_KM} km"
        )
    return lines


def _write_report(world: "World", snapshot: "StateSnapshot", scratch: Path, path: Path) -> None:
    import numpy as np

    from tvgeo_batch.evaluation import Dataset, Holdout
    from tvgeo_batch.report.findings import Report

    holdout = Holdout(truth=np.concatenate(list(world.truth())))
    with terminal.progress("Writing the report"):
        report = Report.of(Dataset.read(snapshot, scratch), holdout)
        path.write_text(report.page("Where the users live", note="This data is synthetic."), encoding="utf-8")


def _examples(tagged: Path) -> list[str]:
    """The last tweet that was tagged from each source."""
    import zstandard

    with zstandard.open(tagged, "rt", encoding="utf-8") as lines:
        tweets = map(json.loads, deque(lines, maxlen=2000))
    last = {tweet["geotag"]["source"]: tweet for tweet in tweets if tweet["geotag"]}
    shown = ({key: last[source][key] for key in ("text", "geotag")} for source in sorted(last))
    return [json.dumps(tweet, ensure_ascii=False) for tweet in shown]
