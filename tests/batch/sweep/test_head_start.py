import subprocess
import sys

import numba
import pytest

from tvgeo_batch.sweep import head_start
from tvgeo_batch.synthetic import World
from tvgeo_core.arrays import kernels

PROGRAM = """
import runpy, sys
from numba.core.dispatcher import Dispatcher
from numba.types import UniTuple, float64, int64
from tvgeo_batch.sweep.head_start import compile_late_kernels
from tvgeo_core.geometry.dispersion import dispersion_km

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("tvgeo")]
    kernels = [each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)]
    return {(each, signature) for each in kernels for signature in each.signatures}

try:
    runpy.run_module("tvgeo", run_name="__main__")
except SystemExit as exit:
    assert not exit.code
of_tagging = signatures()
compile_late_kernels()
# Only other kernels call this one, so a run that finds those in the cache never loads it.
linked = {(dispersion_km, (float64[:, ::1], int64, UniTuple(float64, 3)))}
print(len(of_tagging) > 10, signatures() - of_tagging - linked)
"""


def compile_a_kernel():
    def nothing():
        pass

    nothing.__module__ = "tvgeo_core.method.rows"
    numba.njit(nothing)()


@pytest.fixture
def started(monkeypatch):
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **more: processes.append(start(*given, **more)) or processes[-1]
    )
    return processes


@pytest.mark.parametrize(("cores", "expected"), [(1, 0), (2, 1)])
def test_a_spare_core_helps_from_the_first_compilation_to_the_end(monkeypatch, started, cores, expected):
    monkeypatch.setattr(head_start, "available_cores", lambda: cores)

    with head_start.head_start():
        assert not started
        compile_a_kernel()
        compile_a_kernel()
    compile_a_kernel()

    assert len(started) == expected
    assert all(process.returncode for process in started)


def test_a_run_goes_on_if_no_process_can_be_started(monkeypatch, started):
    monkeypatch.setattr(head_start, "available_cores", lambda: 2)
    monkeypatch.setattr(sys, "executable", "no-such-python")

    with head_start.head_start():
        compile_a_kernel()

    assert not started


def test_it_compiles_only_what_tagging_needs_and_for_the_same_types(tmp_path):
    (tmp_path / "posts.jsonl").write_bytes(b"".join(World(users=100).tweets()))
    command = [sys.executable, "-c", PROGRAM, "tag", tmp_path / "posts.jsonl", "-o", tmp_path / "out.jsonl"]

    assert subprocess.run(command, capture_output=True, text=True).stdout == "True set()\n"


@pytest.mark.parametrize(("version", "is_known"), [(numba.__version__, True), ("9.0.0", False)])
def test_parts_of_kernels_rely_on_numbas_insides_only_in_a_known_release(monkeypatch, version, is_known):
    monkeypatch.setattr(numba, "__version__", version)
    double = kernels.inlined(lambda value: 2 * value)

    assert isinstance(double, numba.core.dispatcher.Dispatcher) != is_known
    assert numba.njit(lambda value: double(value) + 1)(3) == 7
