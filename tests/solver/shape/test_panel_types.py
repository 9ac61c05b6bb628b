"""Grouping panels, and pulling them into fewer groups."""

import numpy as np
from shape_meshes import grid, sides, warps

from aa_admm.solver.mesh.congruent import types_of
from aa_admm.solver.shape import Design, Mesh, PanelTypes, Planar, optimise
from aa_admm.solver.shape.constraints.panel_types import Congruent

SQUARE = np.array([1, 1j, -1, -1j])


def test_no_two_types_could_be_one():
    random = np.random.default_rng(0)
    for _ in range(100):
        shapes = [size * SQUARE[None] for size in random.uniform(1, 1.02, 12)]
        labels = types_of(shapes, 0.01)
        radii = abs(np.array(shapes)[:, 0, 0])
        groups = [radii[labels == label] for label in range(labels.max() + 1)]
        assert max(map(np.ptp, groups)) <= 0.01
        for k, group in enumerate(groups):
            for both in (np.append(group, other) for other in groups[:k]):
                assert abs(both - both.mean()).max() > 0.00499


def test_projected_panels_use_their_slack_whatever_their_weights():
    random = np.random.default_rng(0)
    rings = SQUARE + random.normal(0, 0.05, (12, 4, 2)) @ [1, 1j]
    points = np.stack([rings.real, rings.imag, 0 * rings.real], axis=2).reshape(-1, 3)
    term = Congruent(np.arange(48).reshape(12, 4), 48, np.arange(12) % 3).widened(0.01)
    term.weights = 10 ** random.uniform(0, 2, 12)
    projected = np.empty(term.shape)
    term.project(term.values(points), projected)
    assert 0.009 < term.error(projected).max() < 0.013


def test_merges_that_jam_give_way_to_others():
    points, quads = grid(
        6, lambda u, v: 0.3 * np.cos(u + 0.2) * np.cos(0.8 * v - 0.3) + 0.1 * u * v * v, 4
    )
    constraints = [Planar(), PanelTypes(types=14)]
    result = optimise(Design(mesh=Mesh(points, quads), constraints=constraints, tolerance=0.001))
    types = result.analysis.types
    assert result.analysis.met
    assert types.max() < 14
    assert warps(result.positions, quads).max() <= 0.001
    spans = np.sort(sides(result.positions, quads).reshape(-1, 4))
    assert max(np.ptp(spans[types == each], axis=0).max() for each in types) < 0.01
