"""Which dents of a collider's proxy let go of the cloth."""

import numpy as np
import pytest

from aa_admm.solver.simulation.contact import clearing
from aa_admm.solver.simulation.contact.tangles import Effort, Untangler
from aa_admm.solver.simulation.contact.world import Obstacle, World
from aa_admm.solver.simulation.contact.yielding.proxies import Proxies
from benchmarks.meshes import icosphere, sheet

SHARED = {"thickness": 0.001, "friction": 0.0}


def sheet_and_balls(*centres):
    """A sheet with edges of 2 cm, and one collider that is made of balls of 3 cm."""
    points, triangles = sheet(21, 0.4, 0.0)
    cloth = Obstacle(points=points, triangles=triangles, masses=np.ones(len(points)), **SHARED)
    ball, faces = icosphere(1, 0.03)
    balls = np.vstack([ball + centre for centre in centres])
    faces = np.vstack([faces + index * len(ball) for index in range(len(centres))])
    return World([cloth, Obstacle(points=balls, triangles=faces, number=1, **SHARED)])


@pytest.mark.parametrize(("depth", "lets_go"), [(0.03, False), (0.08, True)])
def test_only_a_deep_dent_that_pierces_the_cloth_lets_go(depth, lets_go):
    world = sheet_and_balls((0.003, 0.004, 0.01), (0.04, 0.004, -0.031))
    nowhere = np.zeros(len(world.points), bool)
    piercings = Untangler(world).piercings(world.points, ~nowhere)
    offsets = np.zeros_like(world.points)
    offsets[world.simulated :, 2] = depth
    reset = Proxies(world).letting_go(np.zeros(len(offsets)), offsets, piercings, nowhere)
    hand, leg = np.split(reset[world.simulated :], 2)
    assert (hand == lets_go).all() and not leg.any()


@pytest.mark.parametrize("is_deep", [False, True])
def test_a_deep_dent_that_jams_does_not_drag_the_cloth(monkeypatch, is_deep):
    """The sheet stretches as the ball rises through it, which an impact zone would hold back."""
    monkeypatch.setattr(clearing, "PUSHES", 0)
    world = sheet_and_balls((0.003, 0.004, -0.04))
    start, count = world.points, world.simulated
    goal = np.vstack([1.1 * start[:count], start[count:] + np.array([0, 0, 0.03])])
    untangler = Untangler(world)
    tangles, _ = untangler.plan(start, np.zeros((0, 3), int), np.ones(len(start)), Effort())
    mover = clearing.Clearing(world, 1 / world.masses)
    mover.begin((np.arange(len(start)) >= count) & is_deep)
    end, _ = mover.move(start, goal, tangles)
    assert np.array_equal(end[:count], goal[:count]) == is_deep
    assert bool(len(untangler.piercings(end, np.ones(len(end), bool)))) == is_deep
    assert mover.jammed.any() == is_deep
