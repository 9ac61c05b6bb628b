"""One contract for every geometric term, against a general minimiser."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import minimize
from shape_meshes import distances, grid, hemisphere, warps, waves

from aa_admm.solver.mesh.closest import ClosestPoints
from aa_admm.solver.shape.constraints.angle_range import CornerAngle
from aa_admm.solver.shape.constraints.conical import ConicalVertex
from aa_admm.solver.shape.constraints.edge_range import EdgeLength
from aa_admm.solver.shape.constraints.on_plane import InPlane
from aa_admm.solver.shape.constraints.planar import PlanarFace
from aa_admm.solver.shape.on_surface import OnSurface

COUNT = 11  # more than one batch of lanes, and not a multiple


def polygons(corners, noise, seed=0):
    """Separate faces, roughly regular: their points and their (COUNT, corners) vertices."""
    turns = 2 * np.pi * np.arange(corners) / corners
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    points = ring + np.random.default_rng(seed).normal(0, noise, (COUNT, corners, 3))
    return points.reshape(-1, 3), np.arange(COUNT * corners).reshape(COUNT, corners)


def angle(u, v):
    return np.arccos(u @ v / np.linalg.norm(u) / np.linalg.norm(v))


def planar(corners):
    points, faces = polygons(corners, 0.1)

    term = PlanarFace(faces, points)
    rows = term.values(points).mean(axis=0)
    spans = np.linalg.norm(np.cross(rows[:, None], rows), axis=2)
    widest = list(np.unravel_index(spans.argmax(), spans.shape))
    return term, points, lambda z: ("eq", np.delete(z, widest, axis=0) @ np.cross(*z[widest]))


def edge_length():
    points, edges = polygons(2, 0.4)
    limits = lambda z: ("ineq", [np.linalg.norm(z) - 1.9, 2.1 - np.linalg.norm(z)])  # noqa: E731
    return EdgeLength(edges, len(points), 1.9, 2.1), points, limits


def corner_angle():
    points, corners = polygons(3, 0.4)
    limits = lambda z: ("ineq", [angle(*z) - 0.95, 1.1 - angle(*z)])  # noqa: E731
    return CornerAngle(corners, len(points), 0.95, 1.1), points, limits


def quad_corner():
    """Darts: the second vertex of each quad is pushed to about its diagonal, or through it."""
    points, quads = polygons(4, 0.05)
    points[1::4, 1] = np.linspace(-0.3, 0.1, COUNT)
    points[:, 2] = 0

    def convex(z):
        return "ineq", 2.7 - np.angle((z[0, :2] @ [1, 1j]) / (z[1, :2] @ [1, 1j])) % (2 * np.pi)

    return CornerAngle(quads, len(points), 0.0, 2.7), points, convex


def conical():
    rings, _ = polygons(4, 0.15)
    points = np.vstack([[0, 0, 0.4], rings])
    stars = np.column_stack([np.zeros(COUNT, int), 1 + np.arange(4 * COUNT).reshape(-1, 4)])

    def balanced(z):
        return "eq", angle(z[0], z[1]) + angle(z[2], z[3]) - angle(z[1], z[2]) - angle(z[3], z[0])

    return ConicalVertex(stars, len(points)), points, balanced


def in_plane():
    points, normal = polygons(1, 1.0)[0], np.array([0.6, 0, 0.8])
    term = InPlane(np.arange(COUNT), COUNT, np.ones(3), normal)
    return term, points, lambda z: ("eq", (z[0] - 1) @ normal)


def on_triangle():
    points = polygons(1, 1.0)[0]
    term = OnSurface(sp.identity(COUNT), ClosestPoints(np.eye(3), np.array([[0, 1, 2]]), 0.5))
    return term, points, lambda z: ("ineq", [*z[0], z.sum() - 1, 1 - z.sum()])


CASES = {
    "quad": lambda: planar(4),
    "hexagon": lambda: planar(6),
    "edge length": edge_length,
    "corner angle": corner_angle,
    "quad corner": quad_corner,
    "conical": conical,
    "plane": in_plane,
    "triangle": on_triangle,
}


def prox(term, target):
    out = np.empty_like(target)
    term.prox(target, out)
    return out


def least(cost, start, condition):
    """The minimiser over a flat vector whose last rows, of `start`'s shape, meet `condition`."""
    kind = condition(start[-1])[0]
    limit = {"type": kind, "fun": lambda flat: condition(flat.reshape(start.shape)[-1])[1]}
    found = minimize(
        lambda flat: cost(*flat.reshape(start.shape)), start.ravel(),
        method="SLSQP", constraints=[limit], tol=1e-14, options={"maxiter": 500},
    )  # fmt: skip
    return found.x.reshape(start.shape)[0]


@pytest.mark.parametrize("case", CASES)
def test_a_hard_step_is_the_nearest_point_of_the_set(case):
    term, points, condition = CASES[case]()
    targets = term.values(points)
    assert term.error(targets).max() > 0.01
    for target, step in zip(targets, prox(term, targets), strict=True):
        nearest = least(lambda z, t=target: ((z - t) ** 2).sum(), target[None], condition)
        assert step == pytest.approx(nearest, abs=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_a_soft_step_minimises_its_energy_plus_the_penalty(case):
    term, points, condition = CASES[case]()
    term.soften(3.0).weights = np.linspace(0.5, 5, COUNT)
    targets = term.values(points)
    for target, weight, step in list(zip(targets, term.weights, prox(term, targets), strict=True))[
        ::3
    ]:

        def cost(z, in_set, target=target, weight=weight):
            return 3 * ((z - in_set) ** 2).sum() + weight * ((z - target) ** 2).sum()

        assert step == pytest.approx(least(cost, np.array([target] * 2), condition), abs=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_a_projection_lands_in_its_set_and_stays_there(case):
    term, points, _ = CASES[case]()
    for seed in range(20):
        once = prox(
            term, term.values(points + np.random.default_rng(seed).normal(0, 0.1, points.shape))
        )
        assert term.error(once).max() < 1e-8
        assert prox(term, once) == pytest.approx(once, abs=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_collapsed_elements_stay_finite(case):
    term, points, _ = CASES[case]()
    in_line = np.outer(np.arange(len(points)), [1.0, 2.0, 2.0])
    for collapsed in (0 * points, in_line):
        assert np.isfinite(prox(term, term.values(collapsed))).all()
        assert np.isfinite(term.error(term.values(collapsed))).all()


@pytest.mark.parametrize("corners", [4, 5, 9])
def test_an_allowance_is_in_true_warp_whatever_the_rows(corners):
    start, faces = polygons(corners, 0.1, seed=1)
    points = start + np.random.default_rng(2).normal(0, 0.02, start.shape)
    term, expected = PlanarFace(faces, start, 0.02), warps(points, faces)
    assert term.error(term.values(points)) == pytest.approx(np.maximum(expected - 0.02, 0))
    left = term.warps(prox(term, term.values(points)))
    assert left == pytest.approx(np.minimum(expected, 0.02), rel=0.02)


def test_refitted_rows_put_the_same_forces_on_the_vertices():
    term = planar(5)[0]
    forces = np.random.default_rng(0).normal(size=term.shape)
    other, carried = term.refitted(polygons(5, 0.3, seed=3)[0], forces)
    assert abs(other.operator - term.operator).max() > 0.01
    expected = term.operator.T @ forces.reshape(-1, 3)
    assert other.operator.T @ carried.reshape(-1, 3) == pytest.approx(expected)


@pytest.mark.parametrize("surface", [hemisphere(6), grid(7, waves)])
def test_remembered_nearest_points_stay_exact_on_a_random_walk(surface):
    corners, faces = surface
    triangles = [[face[0], *face[k : k + 2]] for face in faces for k in range(1, len(face) - 1)]
    random = np.random.default_rng(0)
    points = corners[random.integers(len(corners), size=300)]
    term = OnSurface(sp.identity(300), ClosestPoints(corners, np.array(triangles), 0.1))
    for step in [0.05, 1e-3, 0.01, 1e-4, 0.003, 0.003, 0.02, 0.5, 0.01, 0.01] * 4:
        points = points + random.normal(0, step, points.shape)
        expected = distances(points, corners, faces)
        assert term.error(term.values(points)) == pytest.approx(expected, abs=1e-12)
