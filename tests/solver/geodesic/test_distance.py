"""Geodesic distance, against analytic distances and libigl's exact ones."""

import igl
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.transform import Rotation

from aa_admm.solver import InputError
from aa_admm.solver.admm import Settings, Solver
from aa_admm.solver.geodesic import Geodesic
from aa_admm.solver.geodesic.correction import GradientCorrection
from aa_admm.solver.geodesic.intrinsic import IntrinsicMesh
from benchmarks.meshes import grid_triangles, icosphere, sheet


def distance(*arguments, **options):
    result = Geodesic(*arguments, **options).solve()
    assert result.converged
    return result.distance


def mean_error(found, exact):
    return np.mean(abs(found - exact)) / exact.max()


def from_first(points):
    return np.linalg.norm(points - points[0], axis=1)


@pytest.mark.parametrize("source", [0, 5000])
def test_sphere(source):
    points, triangles = icosphere(6, 1.0)
    exact = np.arccos(np.clip(points @ points[source], -1, 1))
    assert mean_error(distance(points, triangles, [source]), exact) < 0.01


def test_spot(shared_data):
    points, triangles = igl.read_triangle_mesh(str(shared_data / "spot.obj"))
    none, every = np.zeros(0, np.int64), np.arange(len(points))
    for source in every[::20]:
        exact = igl.exact_geodesic(points, triangles, np.array([source]), none, every, none)
        assert mean_error(distance(points, triangles, [source]), exact) < 0.02


def test_the_correction_is_the_least_squares_gradient():
    points, triangles = sheet(6)
    random = np.random.default_rng(0)
    mesh = IntrinsicMesh(
        points + random.normal(0, 0.04, points.shape), triangles, np.zeros((0, 2), int)
    )
    wanted, roots = random.normal(size=(len(triangles), 2)), np.sqrt(mesh.areas)[:, None]
    basis = np.column_stack([(roots * mesh.gradients(unit)).ravel() for unit in np.eye(36)])
    heights = np.linalg.lstsq(basis, (roots * wanted).ravel(), rcond=None)[0]
    problem = GradientCorrection(mesh, np.zeros(len(mesh.ends), bool), wanted)
    assert Solver(problem).advance(1000, tolerance=1e-10)
    np.testing.assert_allclose(
        problem.slopes * mesh.lengths, np.diff(heights[mesh.ends])[:, 0], atol=1e-7
    )


def test_flips_keep_the_metric_and_leave_no_negative_weight():
    points, triangles = sheet(12)
    points = points @ [[1, 0, 0], [4.3, 1, 0], [0, 0, 1]]
    mesh = IntrinsicMesh(points, triangles, np.zeros((0, 2), int))
    true = np.linalg.norm(np.diff(points[mesh.ends], axis=1)[:, 0], axis=1)
    np.testing.assert_allclose(mesh.unit * mesh.lengths, true, rtol=1e-5)
    inner = np.pad(np.ones((10, 10), bool), 1).ravel()
    weights = sp.triu(igl.cotmatrix(points, mesh.triangles).tocsr()[inner][:, inner], 1)
    assert weights.min() > -1e-6 > igl.cotmatrix(points, triangles)[50, 63]


def test_slivers():
    points, triangles = sheet(40)
    points = points @ [[1, 0, 0], [3, 1, 0], [0, 0, 1]]
    assert mean_error(distance(points, triangles, [0]), from_first(points)) < 0.01


def test_a_strip_too_long_for_heat_to_cross():
    x, y = np.mgrid[:3000, :3].reshape(2, -1)
    points = np.column_stack([x, y, 0 * x])
    found = distance(points, grid_triangles(3000, 3), [0, 1, 2])
    np.testing.assert_allclose(found, x, rtol=1e-3)


def test_several_sources_give_the_nearest():
    points, triangles = sheet(41)
    exact = np.min([np.linalg.norm(points - points[k], axis=1) for k in (0, 900, 1300)], axis=0)
    found = distance(points, triangles, [0, 900, 1300, 900])
    assert mean_error(found, exact) < 0.02 and not found[[0, 900, 1300]].any()


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_follows_scale_rotation_numbering_and_winding(scale):
    points, triangles = icosphere(3, 1.0)
    random = np.random.default_rng(0)
    points = points + random.normal(0, 0.02, points.shape)
    order = random.permutation(len(points))
    moved, renamed = scale * Rotation.from_rotvec([1, 2, 3]).apply(points + 5), np.argsort(order)
    found = distance(moved[order], random.permuted(renamed[triangles], axis=1), [renamed[7]])
    np.testing.assert_allclose(found[renamed] / scale, distance(points, triangles, [7]), atol=1e-6)


def test_a_messy_mesh():
    """A fin on an inner edge, a doubled face, collapsed faces and a repeated corner."""
    points, triangles = sheet(15)
    extra = [points[112] + (0, 0, 0.07), points[50], (points[80] + points[81]) / 2]
    faces = [[112, 113, 225], triangles[9], [50, 51, 226], [80, 81, 227], [3, 3, 4]]
    found = distance(np.vstack([points, extra]), np.vstack([triangles, faces]), [0])
    assert np.isfinite(found).all()
    assert mean_error(found[:225], from_first(points)) < 0.02


def test_wires_are_followed_and_other_parts_reported():
    points, triangles = sheet(30)
    three = np.vstack([points, points + np.array([0, 0, 2]), points + 9, [(7, 7, 7)]])
    faces = np.vstack([triangles, triangles + 900, triangles + 1800])
    result = Geodesic(three, faces, [0], edges=[(0, 900)]).solve()
    assert result.distance[900] == pytest.approx(2)
    assert mean_error(result.distance[900:1800] - 2, from_first(points)) < 0.02
    assert result.unreached_parts == 2 and np.isinf(result.distance[1800:]).all()


def test_every_vertex_a_source_or_all_in_one_place():
    points, triangles = sheet(4)
    assert not distance(points, triangles, range(16)).any()
    assert distance(0 * points, triangles, [0]).max() < 1e-6


def test_a_missed_tolerance_is_reported():
    assert not Geodesic(*sheet(9), [0], settings=Settings(max_iterations=1)).solve().converged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sources": []}, "no source"),
        ({"sources": [3]}, "do not exist"),
        ({"sources": [0.5]}, "vertex indices"),
        ({"triangles": []}, "no faces"),
        ({"triangles": [[0, 1, 1]]}, "no faces"),
        ({"positions": np.diag([1, np.nan, 1])}, "NaN or infinite at vertices 1"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Geodesic(**{"positions": np.eye(3), "triangles": [[0, 1, 2]], "sources": [0], **change})
