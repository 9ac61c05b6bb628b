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
from aa_admm.solver import set_threads
from aa_admm.solver.kernels.jit import dealt, threaded

@threaded(above=3)
def count(core, visits, room):
    for index in dealt(core, len(visits)):
        visits[index] += 1 + len(np.empty(room[index]))

for length in range(40):
    visits = np.zeros(length, int)
    for turn in range(500):
        set_threads([0, 2, 16, 1, 3][turn % 5] if length > 20 else 0)
        count(visits, np.zeros(length, int))
    assert (visits == 500).all(), visits
    time.sleep(0.002 * (length % 4))  # The threads fall asleep, or are about to.

set_threads(7)
for room, error in (2**55, MemoryError), (-1, ValueError):
    for place in 0, 29:
        try:
            count(np.zeros(30, int), room * (np.arange(30) == place))
        except error:
            print("refused")
time.sleep(0.1)
before = time.process_time()
time.sleep(0.3)
print("asleep" if time.process_time() - before < 0.1 else "spinning")
"""
ONE_SLOW_ROUND = """
import numpy as np
from aa_admm.solver.kernels.jit import dealt, threaded
from aa_admm.solver.kernels.pool import _read, _write

@threaded(above=1)
def wait_for_the_rest(core, done):
    for index in dealt(core, len(done)):
        while index == 0 and not _read(done.ctypes.data + 8):
            pass
        _write(done.ctypes.data + 8 * index, 1)

wait_for_the_rest(done := np.zeros(8, np.int64))
print(done.sum())
"""
OTHER_NUMBA = """
import warnings
import numba, numpy as np
{change}
from aa_admm.solver.admm.vectors import LONG, distance
from aa_admm.solver.mesh.triangles import vertex_areas

ones = np.ones(4 * LONG)
with warnings.catch_warnings(record=True) as said:
    warnings.simplefilter("always")
    print(distance(ones, 3 * ones, ones.astype(np.float32)) / len(ones))
    print(vertex_areas(6 * np.eye(3), np.array([[0, 1, 2]]))[0, 0])
print(sum("one core" in str(each.message) for each in said))
import sys
print("aa_admm.solver.kernels.pool" in sys.modules)
"""
DRAPE = """
import hashlib, os
os.cpu_count = lambda: {cores}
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
        environment = os.environ | dict.fromkeys(
            ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads)
        )
        command = [sys.executable, tmp_path / "script.py"]
        return subprocess.check_output(command, env=environment, text=True, timeout=300).split()

    return run


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_threads_and_then_a_forked_pool_can_solve(printed):
    assert printed(OTHER_WORKERS, 2) == ["True"]


def test_each_round_of_a_loop_runs_once_an_error_keeps_its_type_and_idle_threads_sleep(printed):
    assert printed(COUNTING, 7) == ["refused"] * 4 + ["asleep"]


def test_a_thread_that_is_held_up_has_its_other_rounds_taken_over(printed):
    assert printed(ONE_SLOW_ROUND, 2) == ["8"]


def test_neither_threads_nor_cores_change_a_bit_of_a_simulation(printed):
    machines = (2, 1), (2, 2), (8, 5), (32, 32)
    results = {printed(DRAPE.format(cores=cores), threads)[0] for cores, threads in machines}
    assert len(results) == 1


@pytest.mark.parametrize(
    "change", ['numba.__version__ = "0.99.0"', "del numba.core.caching.IndexDataCacheFile"]
)
def test_a_numba_that_we_do_not_know_is_named_and_runs_on_one_core(printed, change):
    assert printed(OTHER_NUMBA.format(change=change), 2) == ["4.0", "6.0", "1", "False"]
