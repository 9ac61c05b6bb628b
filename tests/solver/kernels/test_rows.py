"""The quick passes over rows, against numpy and scipy."""

import numpy as np
import pytest
import scipy.sparse as sp

from aa_admm.solver.kernels.rows import bounds, distances, scaled, shifted
from aa_admm.solver.kernels.sparse import product


@pytest.mark.parametrize("count", [0, 1, 37])
def test_passes_over_rows_equal_numpys(count):
    random = np.random.default_rng(count)
    points, others = random.normal(size=(2, count, 6))[..., ::2]
    factors, blocks = random.normal(size=count), random.normal(size=(count, 2, 3))
    assert np.array_equal(scaled(factors, points), factors[:, None] * points)
    assert np.array_equal(scaled(factors > 0, blocks), (factors > 0)[:, None, None] * blocks)
    assert np.array_equal(shifted(points, np.array([1.0, 2, 3])), points + np.array([1, 2, 3]))
    assert np.allclose(distances(points, others), np.linalg.norm(points - others, axis=1))
    low, high = bounds(points)
    assert np.array_equal(low, points.min(axis=0, initial=np.inf))
    assert np.array_equal(high, points.max(axis=0, initial=-np.inf))


def test_a_product_with_points_equals_scipys():
    matrix = sp.random(50, 20, 0.05, "csr", random_state=0)
    points = np.random.default_rng(0).normal(size=(20, 4))[:, :3]
    assert np.allclose(product(matrix, points), matrix @ points)
    with pytest.raises(ValueError, match="expected 20 points"):
        product(matrix, points[:5])
