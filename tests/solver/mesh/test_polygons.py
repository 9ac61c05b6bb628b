"""Concave faces as surfaces."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from aa_admm.solver.shape import Mesh, lay_net

COURTYARD = np.array([(0, 0), (6, 0), (6, 6), (4, 6), (4, 2), (2, 2), (2, 6), (0, 6), (0, 3.0)])


def star(rng):
    count = rng.integers(4, 40)
    turns = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    return rng.uniform(0.1, 1, (count, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])


@pytest.mark.parametrize("seed", range(20))
def test_the_triangles_of_a_face_have_its_area(seed):
    rng = np.random.default_rng(seed)
    outline = np.roll(COURTYARD, seed, axis=0) if seed < len(COURTYARD) else star(rng)
    x, y = outline.T
    points = Rotation.random(random_state=seed).apply(np.column_stack([x, y, 0 * x]))
    a, b, c = points[Mesh(points, [range(len(x))])._triangles().T]
    covered = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum()
    assert covered == pytest.approx((x * np.roll(y, -1) - y * np.roll(x, -1)).sum())


def test_a_net_keeps_out_of_a_courtyard():
    surface = Mesh(np.column_stack([COURTYARD, np.zeros(9)]), [list(range(9))])
    x, y, _ = lay_net(surface, 0.25, centre=(3, 1, 0)).positions.T
    assert len(x) > 150
    assert not ((abs(x - 3) < 0.7) & (y > 2.3)).any()
