"""Runs `tvgeo follow bluesky` through mixed faults, and checks its output and its state.

python -m tests.stream.live.faults [FAULTS] [SEED]
"""

import json
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from tests.command import tvgeo
from tests.stream.live.running import start, wait, written
from tests.stream.live.servers import POSTS, PROFILES, Bluesky, did, refusal
from tvgeo_stream.folder.state_folder import StateFolder

FAULTS = ("kill", "drop", "429", "stop", "stall", "slow profiles", "refusal", "bad frame", "new dictionary")
BIOS = ["", "", "", "Based in Lisbon", "Living in Oslo", "Nurse, based in Leeds"]


class Traffic(threading.Thread):
    """Posts by ever more users, with edits, deletes, syncs and changes of profile."""

    def __init__(self, server, rng):
        super().__init__(daemon=True)
        self.server, self.rng, self.is_over = server, rng, False
        self.users, self.standing, self.made, self.first_profiles = [], {}, set(), []

    def run(self):
        while not self.is_over:
            self.act(self.server, self.rng)
            time.sleep(0.01)

    def act(self, server, rng):
        if len(self.users) < 5 or rng.random() < 0.1:
            self.users.append(name := f"user{len(self.users)}")
            server.profile(name, rng.choice(BIOS), opts_out=rng.random() < 0.1)
            self.first_profiles.append(server.profiles[did(name)])
            self.standing[name] = {}
        name, chance = self.users[at := rng.randrange(len(self.users))], rng.random()
        own, friends = self.standing[name], [rng.choice(self.users[max(at - 3, 0) : at + 4])]
        if chance < 0.85 or not own:
            own[key := server.post(name, mentions=friends)] = friends
            self.made.add((did(name), key))
        elif chance < 0.9:
            server.commit(name, "delete", POSTS, own.popitem()[0])
        elif chance < 0.95:
            own[server.post(name, mentions=friends, rkey=next(iter(own)), operation="update")] = friends
        elif chance < 0.98:
            server.profile(name, rng.choice(BIOS), opts_out=rng.random() < 0.3, is_streamed=True)
        else:
            own.popitem()
            server.add(name, "sync", rev="3lf")
            for key, mentions in own.items():
                server.post(name, mentions=mentions, rkey=key)


def harm(fault, server, process, restart):
    match fault:
        case "kill" | "stop":
            process.send_signal(signal.SIGKILL if fault == "kill" else signal.SIGTERM)
            assert process.wait() == (-signal.SIGKILL if fault == "kill" else 0)
            return restart()
        case "429":
            server.profile_refusals.append(refusal(429, "RateLimitExceeded", **{"Retry-After": "1"}))
        case "stall":
            server.stalled_until = time.monotonic() + 1
        case "slow profiles":
            server.profile_delay_s = 1 - server.profile_delay_s
        case "bad frame":
            server.garble('{"cut": ')
        case _:
            server.refusals += [refusal(503, "ServiceUnavailable")] * (fault == "refusal")
            if fault == "new dictionary":
                server.new_dictionary()
            server.drop()
    return process


def summary(state):
    with StateFolder(state) as folder:
        folder.settle()
        stats = folder.engine.stats
    tvgeo("export", "--state", state, "-o", table := state.with_suffix(".csv"), "--min-confidence", "0")
    return stats.edges, stats.weak_ties, sorted(table.read_text("utf-8").splitlines())


def check(folder, faults, seed):
    rng, out, exact = random.Random(seed), folder / "out.jsonl", ["--tolerance-km", "0"]

    def restart():
        wait(lambda: not server.sockets)
        started = start(server, folder, *exact)
        wait(lambda: server.sockets or started.poll() is not None)
        return started

    with Bluesky() as server:
        traffic, process = Traffic(server, random.Random(seed)), restart()
        try:
            traffic.start()
            wait(lambda: written(out))
            for fault in [*FAULTS, *rng.choices(FAULTS, k=faults)][:faults]:
                process = harm(fault, server, process, restart)
                time.sleep(rng.uniform(0, 0.8))
                assert process.poll() is None, (folder / "log").read_text("utf-8")
            traffic.is_over = True
            traffic.join()
            for name in traffic.users:  # so that any profile which came too late is fetched
                traffic.made.add((did(name), last := server.post(name)))
            wait(lambda: written(out)[-1]["rkey"] == last)
            harm("stop", server, process, lambda: None)
        finally:
            traffic.is_over = True
            process.kill()
    counts = Counter((each["did"], each["rkey"]) for each in written(out))
    standing = {(did(name), key) for name, own in traffic.standing.items() for key in own}
    assert max(counts.values()) == 1 and standing <= counts.keys() <= traffic.made

    with (folder / "events.jsonl").open("w", encoding="utf-8") as file:
        for each in traffic.first_profiles:
            record = {
                "description": each["description"],
                "website": each["handle"],
                "labels": {"values": each["labels"]},
            }
            commit = {"operation": "create", "collection": PROFILES, "rkey": "self", "record": record}
            print(
                json.dumps({"did": each["did"], "time_us": 10**15, "kind": "commit", "commit": commit}),
                file=file,
            )
        file.writelines(
            f"{server.frame(at)}\n" for at, each in enumerate(server.events) if "garbled" not in each
        )
    tvgeo("ingest", folder / "events.jsonl", "--state", folder / "ingested", "--set", "window_days=7", *exact)
    ours = summary(folder / "state")
    assert ours == summary(folder / "ingested") and ours[0] and len(ours[2]) > 2
    return f"{faults} faults, {len(server.events):,} events, {len(counts):,} posts once, {ours[0]:,} edges"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(check(Path(scratch), *map(int, (sys.argv[1:] + ["100", "1"][len(sys.argv) - 1 :]))))
