import os
import subprocess
import sys

from tvgeo_core.arrays.kernels import COMPILING

PROGRAM = """
import numpy as np
from tvgeo_core.geometry.geodesy import distances_km
distances_km(*np.zeros((4, 1)))
"""


def test_only_the_run_that_compiles_says_so(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", PROGRAM]
    runs = [subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2)]
    assert [run.stderr for run in runs] == [f"{COMPILING}\n", ""]
