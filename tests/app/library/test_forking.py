"""A program that has used the library can fork, as `multiprocessing` does."""

import subprocess
import sys

PROGRAM = """
import multiprocessing, signal, sys
import tvgeo

POSTS = [{"id": 1, "user": "ada", "time": "2024-05-17T09:30:00Z", "profile": "Berlin"}]

def tag():
    print(tvgeo.tag(POSTS, evidence="paper")[0]["geotag"]["city"], flush=True)

def forget():
    with tvgeo.Geotagger(sys.argv[1], evidence="paper") as geotagger:
        geotagger.add(POSTS)
        print(geotagger.forget("ada"), flush=True)

def in_child(work):
    def guarded():
        signal.alarm(60)  # a child that hangs must not outlive the test
        work()

    child = multiprocessing.get_context("fork").Process(target=guarded)
    child.start()
    child.join()
"""


def run(steps, state):
    command = [sys.executable, "-c", PROGRAM + steps, state]
    return subprocess.run(command, capture_output=True, text=True, check=True)


def test_parent_and_children_all_carry_on_after_a_fork(tmp_path):
    done = run("tag(); in_child(tag); in_child(forget); tag()", tmp_path)
    assert done.stdout.split() == ["Berlin", "Berlin", "1", "Berlin"]


def test_a_child_that_was_forked_under_an_open_geotagger_is_refused_and_does_not_hang(tmp_path):
    steps = """
with tvgeo.Geotagger(sys.argv[1], evidence="paper") as held:
    in_child(tag)
    in_child(lambda: held.add(POSTS))
    print(held.lookup("ada"), held.forget("ada"))
in_child(tag)
"""
    done = run(steps, tmp_path)
    assert done.stdout.split() == ["Berlin", "None", "0", "Berlin"]
    assert done.stderr.count("forked while a state was open") == 1
