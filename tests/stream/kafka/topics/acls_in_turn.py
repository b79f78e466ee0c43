"""Takes each ACL of each command away in turn. `make test-acls` runs it; it is too long for CI."""

import multiprocessing
import os
import sys
import uuid

import pytest

from tests.stream.kafka.deployment import Deployment
from tests.stream.kafka.secured import SecuredBroker
from tests.stream.kafka.topics import acls
from tvgeo._cli.app import main
from tvgeo_stream.folder.state_folder import StateFolder
from tvgeo_stream.kafka.client.connection import Connection, Topics
from tvgeo_stream.kafka.topics.permissions import NEEDS, acls_of

PROMPT_S = 30
ARGUMENTS = {
    "worker": ["--state=worker", "--metrics-listen=127.0.0.1:0"],
    "serve": ["--state=service", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"],
    "publish": ["posts.jsonl"],
    "publish --homes": ["homes.csv"],
    "follow": ["bluesky", "--url=ws://127.0.0.1:1", "--profiles-url=http://127.0.0.1:1", "--cache=cache"],
    "forget": ["12"],
    "state pull": ["--state=pulled"],
    "state push": ["--state=folder"],
}
NEW_TOPICS = "topics create", "state push"
TOPICS = Topics.named("PREFIX")
CASES = [(command, acl) for command in NEEDS for acl in acls_of(command, TOPICS)]

# Starting Python anew would take most of the time.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload([__name__, "tvgeo._jobs.sweep"])


@pytest.fixture(scope="module")
def secured(java, tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("secured")) as broker:
        broker.add_users(["tested"])
        with Deployment(Connection(broker.address), tmp_path_factory.mktemp("used"), 1) as deployment:
            deployment.work_through([{"id": "1", "user": "12"}])
        yield broker


def run(words, folder):
    os.chdir(folder)
    os.dup2(os.open("log", os.O_WRONLY | os.O_CREAT), sys.stderr.fileno())
    sys.argv = ["tvgeo", *words]
    main()


def ending_of(words, folder):
    """The command's exit code, which is None if it is not prompt, and what it said."""
    (folder / "posts.jsonl").write_text('{"id": "1", "user": "12"}\n')
    (folder / "homes.csv").write_text("user,lat,lon\n12,52.52,13.41\n")
    process = FORKS.Process(target=run, args=(words, folder))
    process.start()
    process.join(PROMPT_S)
    code = process.exitcode
    process.kill()
    return code, (folder / "log").read_text()


@pytest.mark.parametrize(("command", "acl"), CASES, ids=str)
def test_a_command_that_lacks_one_acl_ends_promptly_and_names_it(secured, tmp_path, command, acl):
    topics = Topics.named(f"t{uuid.uuid4().hex[:8]}" if command in NEW_TOPICS else "tvgeo")
    if command == "state push":
        Deployment(Connection(secured.address, {}, topics), tmp_path, 1)
        with StateFolder(tmp_path / "folder", create=True) as folder:
            folder.ingest_and_settle([])
    lacking = acl._replace(name=acl.name.replace("PREFIX", topics.prefix))
    acls.grant(secured, "tested", set(acls_of(command, topics)) - {lacking})
    options = [f"--brokers={secured.secure_address}", f"--topic-prefix={topics.prefix}"]
    options += [f"--kafka={name}={value}" for name, value in secured.properties_of("tested").items()]

    code, log = ending_of([*command.split(), *ARGUMENTS.get(command, ()), *options], tmp_path)

    assert code == 1 and "Traceback" not in log, log
    named = log.splitlines()[-1].partition("lacks the ACL ")[2].partition(";")[0]
    assert named.startswith(str(lacking).removesuffix("*")) and "," not in named, log
