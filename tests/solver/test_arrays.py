import numpy as np
import pytest

from aa_admm.solver.arrays import inverses


@pytest.mark.parametrize("size", [2, 3])
def test_inverses_agree_with_lapack(size):
    matrices = np.random.default_rng(0).normal(size=(50, size, size))
    np.testing.assert_allclose(inverses(matrices), np.linalg.inv(matrices), rtol=1e-9)
