"""Threaded kernels with any number of threads, and in programs that have their own or fork."""

import os
import subprocess
import sys

import pytest

OTHER_WORKERS = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from aa_admm.solver.admm.vectors import LONG, distance

ones = np.ones(2 * LONG)
scale = ones.astype(np.float32)

def work(_):
    return all(distance(ones, 2 * ones, scale) == len(ones) for _ in range(100))

with ThreadPoolExecutor(3) as threads:
    assert all(threads.map(work, range(3)))
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(all(pool.map_async(work, range(2)).get(60)))
"""
COUNTING = """
import time
import numpy as np
from aa_admm.solver.kernels.jit import dealt, threaded

@threaded(above=3)
def count(core, visits, room):
    for index in dealt(core, len(visits)):
        visits[index] += 1 + len(np.empty(room[index]))

for length in range(40):
    visits = np.zeros(length, int)
    for _ in range(500):
        count(visits, np.zeros(length, int))
    assert (visits == 500).all(), visits
    time.sleep(0.002 * (length % 4))  # The threads fall asleep, or are about to.

try:
    count(np.zeros(30, int), np.append(np.zeros(29, int), 2**55))
except MemoryError:
    print("refused")
time.sleep(0.1)
before = time.process_time()
time.sleep(0.3)
print("asleep" if time.process_time() - before < 0.1 else "spinning")
"""
DRAPE = """
import hashlib, os
os.cpu_count = lambda: 7
from aa_admm.solver.mesh.grids import square_grid
from aa_admm.solver.simulation import Cloth, Collider, Simulation

points, triangles = square_grid(60)
cloth = Cloth(positions=points + (0, 0, 0.02), triangles=triangles, self_collision=True)
table = Collider(positions=points / 2, triangles=triangles)
simulation = Simulation([cloth], [table])
for _ in range(5):
    simulation.step(1 / 24)
print(hashlib.sha256(simulation.positions[0]).hexdigest())
"""


@pytest.fixture
def printed(tmp_path):
    def run(script, threads):
        (tmp_path / "script.py").write_text(script)
        environment = os.environ | {"NUMBA_NUM_THREADS": str(threads)}
        command = [sys.executable, tmp_path / "script.py"]
        return subprocess.check_output(command, env=environment, text=True, timeout=300).split()

    return run


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_threads_and_then_a_forked_pool_can_solve(printed):
    assert printed(OTHER_WORKERS, 2) == ["True"]


def test_each_round_of_a_loop_runs_once_a_failure_is_raised_and_idle_threads_sleep(printed):
    assert printed(COUNTING, 7) == ["refused", "asleep"]


def test_the_number_of_threads_changes_no_bit_of_a_simulation(printed):
    assert printed(DRAPE, 1) == printed(DRAPE, 5)
