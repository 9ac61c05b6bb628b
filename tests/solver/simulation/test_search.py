"""The broad phase against every pair of features, measured by ipctk."""

import ipctk
import numpy as np
import pytest

from aa_admm.solver.simulation.contact.search.candidates import REACH, Candidates
from aa_admm.solver.simulation.contact.world import Obstacle, World
from benchmarks.meshes import icosphere, sheet

THICKNESS = 0.006


def named(first, second):
    return frozenset([frozenset(first), frozenset(second)])


def near_pairs(points, triangles, simulated):
    """Those within reach that share no vertex, unless both are the collider's."""
    mesh = ipctk.CollisionMesh(points, ipctk.edges(triangles), triangles)
    reach = 2 * REACH * THICKNESS
    found = ipctk.Candidates()
    found.build(mesh, points, reach)
    pairs = set()
    for group, split in (found.fv_candidates, 1), (found.ee_candidates, 2):
        for pair in group:
            vertices = pair.vertex_ids(mesh.edges, mesh.faces)
            squared = pair.compute_distance(points[vertices].ravel())
            if squared < reach**2 and min(vertices) < simulated:
                pairs.add(named(vertices[:split], vertices[split:]))
    return pairs


@pytest.mark.parametrize("roughness", [0.005, 0.02, 0.06])
def test_no_pair_that_comes_near_is_missed(roughness):
    random = np.random.default_rng(0)
    (points, faces), (ball, ball_faces) = sheet(12), icosphere(2, 0.3, (0, 0, -0.2))
    shared = {"thickness": THICKNESS, "friction": 0.0}
    cloth = Obstacle(
        points=points, triangles=faces, masses=np.ones(len(points)), self_collision=True, **shared
    )
    world = World([cloth, Obstacle(points=ball, triangles=ball_faces, **shared)])
    candidates = Candidates(world)
    start = world.points
    for share in 1, 0.2, 0.1, 1:
        moving = random.random((len(start), 1)) < share
        end = start + moving * random.normal(0, roughness, start.shape)
        rows = candidates.near(start, end, np.zeros(len(start)))
        found = {named(row[1 : 2 + row[0] % 2], row[2 + row[0] % 2 :]) for row in rows.tolist()}
        assert len(found) == len(set(rows[:, 0])) == len(rows)
        between = np.linspace(start, end, 5)
        near = set().union(*(near_pairs(x, world.mesh.triangles, len(points)) for x in between))
        assert near and near <= found
        assert len(found) < 4 * len(near)
        candidates.arrive()
        start = end


def test_a_fan_that_is_flat_but_goes_round_twice_is_searched():
    turns = 4 * np.pi * np.arange(9) / 9
    rim = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(9)])
    points = np.vstack([rim, (0, 0, 0)])
    faces = np.array([(9, k, (k + 1) % 9) for k in range(9)])
    fan = Obstacle(
        points=points, triangles=faces, masses=np.ones(10), self_collision=True,
        thickness=THICKNESS, friction=0.0,
    )  # fmt: skip
    rows = Candidates(World([fan])).near(points, points, np.zeros(10))
    found = {named(row[1 : 2 + row[0] % 2], row[2 + row[0] % 2 :]) for row in rows.tolist()}
    near = near_pairs(points, faces, 10)
    assert near and near <= found
