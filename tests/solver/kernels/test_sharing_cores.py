"""Threaded kernels in programs that have threads or forked workers of their own."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from aa_admm.solver.admm.vectors import LONG, distance

ones = np.ones(2 * LONG)
scale = ones.astype(np.float32)

def work(_):
    return all(distance(ones, 2 * ones, scale) == len(ones) for _ in range(100))

with ThreadPoolExecutor(3) as threads:
    assert all(threads.map(work, range(3)))
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert all(pool.map_async(work, range(2)).get(60))
print(numba.threading_layer())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks, and needs GNU OpenMP")
@pytest.mark.parametrize("layer", ["omp", "workqueue"])
def test_threads_and_then_a_forked_pool_can_solve(layer):
    environment = os.environ | {"NUMBA_NUM_THREADS": "2", "NUMBA_THREADING_LAYER": layer}
    command = [sys.executable, "-c", SCRIPT]
    assert subprocess.check_output(command, env=environment, text=True).strip() == layer
