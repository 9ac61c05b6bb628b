"""What `make test-windows` and `make test-arm` run, here with integers as narrow as on Windows."""

import numpy as np
import pytest
from platforms import every_example, small_jobs
from platforms.narrow import narrow_integers

from aa_admm.aa_admm_addon.objects.operators import EXAMPLES
from aa_admm.solver.arrays import key_pairs, pair_keys
from aa_admm.solver.mesh import grids

only_numpy_1 = pytest.mark.skipif(np.__version__ >= "2", reason="numpy 2 has 64 bits everywhere")


@only_numpy_1
@pytest.mark.parametrize("example", EXAMPLES)
def test_narrow_integers_change_no_example(example):
    wide = every_example.press(example, 3)
    with narrow_integers():
        np.testing.assert_allclose(every_example.press(example, 3), wide, atol=1e-6)


@only_numpy_1
def test_narrow_integers_overflow_on_a_small_mesh_and_pair_keys_do_not():
    with narrow_integers():
        indices = grids.np.arange(200)
        assert (indices * 200 + indices).min() < 0
        assert (key_pairs(pair_keys(indices, indices)) == indices[:, None]).all()


def test_the_small_jobs_pass_here():
    small_jobs.drape()
    small_jobs.flatten()
