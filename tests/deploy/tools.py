"""The programs that check the deployment files. A missing one skips its tests, but in CI it fails them."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

_SEARCH_PATH = os.pathsep.join(
    map(str, [Path(sys.executable).parent, ROOT / ".cache" / "prometheus", ROOT / ".cache" / "kubernetes"])
)


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def library(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"{name} is missing; install the dev extra")


def program(name):
    remedy = "run .ci/fetch-prometheus" if name.startswith("prom") else "install the dev extra"
    remedy = "run .ci/fetch-kubernetes" if name.startswith(("helm", "kube", "etcd")) else remedy
    remedy = "install it" if name == "podman" else remedy
    found = shutil.which(name, path=_SEARCH_PATH) or shutil.which(name)
    return found or missing(f"{name} is missing; {remedy}")


def run(name, *arguments, **options):
    done = subprocess.run([program(name), *arguments], capture_output=True, text=True, cwd=ROOT, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
