"""Logging is set up for a whole process, so each test has one of its own."""

import json
import subprocess
import sys

PROGRAM = """
import logging, sys
from tvgeo_stream.monitoring import logs

properties = {"sasl.password": 'hun"ter2', "sasl.username": "ann"}
logs.set_up_logging(*sys.argv[1:], secrets=logs.secrets_in(properties))
log = logging.getLogger("tvgeo_stream.worker")
log.debug("detail")
logging.getLogger("faust").info("a library's detail")
try:
    raise ValueError(properties["sasl.password"])
except ValueError:
    log.exception("%s sent %s", "ann", properties["sasl.password"], extra={"partition": 3})
"""


def logged(*arguments):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *arguments], capture_output=True, text=True, check=True
    )
    assert "ter2" not in done.stderr
    return done.stderr.splitlines()


def test_json_has_one_object_a_line_with_its_extra_fields_and_no_secret():
    (entry,) = map(json.loads, logged("json", "info"))
    assert (entry["level"], entry["message"], entry["partition"]) == ("error", "ann sent [secret]", 3)
    assert entry["exception"].endswith("ValueError: [secret]")


def test_debug_shows_our_detail_but_not_a_librarys():
    first, second, *_ = logged("text", "debug")
    assert first.endswith("debug   detail")
    assert second.endswith("error   ann sent [secret]")
