import csv
import gzip

from tests.command import tvgeo
from tvgeo_batch.synthetic import World


def test_tweets_and_tables_describe_the_seeded_world(tmp_path):
    tweets, world = tmp_path / "tweets.jsonl.gz", World(users=60, seed=5)
    done = tvgeo("generate", "--users", 60, "--seed", 5, "-o", tweets, "--tables", tmp_path / "world")
    assert gzip.decompress(tweets.read_bytes()) == b"".join(world.tweets())
    for name in "edges", "homes", "truth":
        header, *rows = csv.reader((tmp_path / "world" / f"{name}.csv").read_text().splitlines())
        assert [tuple(map(float, row)) for row in rows] == next(getattr(world, name)())[header].tolist()
    assert "synthetic" in done.stderr


def test_tweets_go_to_a_pipe_by_default(tmp_path):
    done = tvgeo("generate", "--users", 20, "--truth", tmp_path / "truth.tsv")
    assert done.stdout.encode() == b"".join(World(users=20).tweets())
    assert len((tmp_path / "truth.tsv").read_text().splitlines()) == 21


def test_an_impossible_world_is_refused():
    assert "locality must be between 0 and 1" in tvgeo("generate", "--locality", 2, status=1).stderr


def test_contacts_reach_the_tweets():
    done = tvgeo("generate", "--users", 20, "--contacts-per-user", 5)
    assert done.stdout.encode() == b"".join(World(users=20, contacts_per_user=5).tweets())


def test_the_options_of_a_stream_reach_the_tweets():
    done = tvgeo("generate", "--users", 20, "--days", 40, "--move-share", 0.3, "--stay-days", 10)
    assert done.stdout.encode() == b"".join(World(users=20, days=40, move_share=0.3, stay_days=10).tweets())
