"""Runs the real `tvgeo` command in a process of its own."""

import subprocess
import sys

TVGEO = [sys.executable, "-m", "tvgeo"]


def tvgeo(*arguments, status=0, **options):
    done = subprocess.run([*TVGEO, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done
