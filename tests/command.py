"""Runs the real `tvgeo` command, in a process of its own or in this one."""

import subprocess
import sys

from tvgeo._cli.app import build
from tvgeo_core.arrays.kernels import COMPILING

TVGEO = [sys.executable, "-m", "tvgeo"]


def without_compiling(stderr):
    """Whichever test first needs a kernel gets this line."""
    return stderr.replace(f"{COMPILING}\n", "")


def tvgeo(*arguments, status=0, **options):
    done = subprocess.run([*TVGEO, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    done.stderr = without_compiling(done.stderr)
    return done


def in_this_process(*arguments):
    """Quicker, and an error is raised as it is."""
    assert not build()(list(map(str, arguments)), standalone_mode=False)
