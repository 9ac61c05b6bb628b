"""Messy input works, and bad input is refused with its cause."""

import numpy as np
import pytest
from shots import cloth, collider, floor, shoot, solid, warnings

from aa_admm.solver import InputError
from aa_admm.solver.simulation import Drive, Field, Simulation
from aa_admm.solver.simulation.fields import sample
from benchmarks.meshes import icosphere, sheet


def with_extras(points=(), triangles=()):
    base, faces = sheet(4, 1.0, 0.1)
    return np.vstack([base, np.reshape(points, (-1, 3))]), np.vstack(
        [faces, np.reshape(triangles, (-1, 3))]
    ).astype(int)


MESSY = {
    "duplicate vertex": with_extras(
        [(-0.5, -0.5, 0.1), (-0.7, -0.5, 0.1), (-0.5, -0.7, 0.1)], [(16, 17, 18)]
    ),
    "duplicate face": with_extras([], [(0, 4, 5)]),
    "repeated corner": with_extras([], [(0, 0, 1)]),
    "collinear face": with_extras([(-0.5, -1 / 3, 0.1)], [(0, 16, 1)]),
    "zero-length edge": with_extras([(-0.5, -0.5, 0.1)], [(0, 16, 1)]),
    "non-manifold edge": with_extras([(0, 0, 0.3)], [(5, 6, 16)]),
    "mixed winding": (with_extras()[0], np.sort(with_extras()[1])),
    "island": with_extras([(2, 0, 0.1), (2.3, 0, 0.1), (2, 0.3, 0.1)], [(16, 17, 18)]),
}


@pytest.mark.parametrize("kind", [cloth, solid])
@pytest.mark.parametrize("name", MESSY)
def test_a_messy_mesh_lands_on_the_floor(kind, name):
    (frames,), reports = shoot([kind(MESSY[name], self_collision=True)], [floor()], 10)
    assert frames[..., 2].min() > 0 and frames[-1, :16, 2].max() < 0.02
    assert not warnings(reports)


@pytest.mark.parametrize("kind", [cloth, solid])
def test_a_loose_vertex_stays_where_it_is(kind):
    (frames,), _ = shoot([kind(with_extras([(50, 0, 3)]))], [floor()], 6)
    np.testing.assert_allclose(frames[:, 16] - (50, 0, 3), 0, atol=1e-12)
    assert frames[-1, :16, 2].max() < 0.02


@pytest.mark.parametrize("kind", [cloth, solid])
def test_everything_pinned_follows_its_targets(kind):
    points, faces = icosphere(2, 0.3, (0, 0, 1))
    body = kind((points, faces), pin_weights=np.ones(len(points)))
    (frames,), reports = shoot([body], [floor()], 3, lambda step: Drive(targets=[points + step]))
    np.testing.assert_allclose(frames[-1], points + 3, atol=1e-12)
    assert not warnings(reports)


@pytest.mark.parametrize("kind", [cloth, solid])
@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_tiny_and_huge_bodies_land_with_default_settings(kind, size):
    mesh = icosphere(2, size, (0, 0, 1.0015 * size + 0.05))
    (frames,), _ = shoot([kind(mesh)], [collider(sheet(2, 10 * size))], 8)
    assert frames[..., 2].min() > 0 and frames[-1, :, 2].min() < max(0.006, 2e-3 * size)


def spoiled(index, value):
    points, faces = sheet(3)
    points[index] = value
    return points, faces


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (cloth(spoiled(4, np.nan), name="Cape"), "Cape: .*NaN.* 4"),
        (cloth(spoiled(slice(None), 0), name="Cape"), "Cape has no face with an area"),
        (cloth((np.zeros((3, 3)), []), name="Cape"), "Cape has no faces"),
        (cloth((np.eye(3), [(0, 1, 3)])), "do not exist"),
        (cloth(sheet(3), density=0), "density"),
        (cloth(sheet(3), stiffness=np.nan), "stiffness"),
        (cloth(sheet(3), pin_weights=np.ones(4)), "pin weights: expected 9"),
        (cloth((np.broadcast_to(0.0, (10**9, 3)), [])), "the limit is"),
        (solid(sheet(3), poisson=0.5), "poisson"),
        (solid(sheet(3), resolution=1000), "resolution"),
        (solid(sheet(3), model="PUTTY"), "PUTTY"),
        (solid(sheet(3), tetrahedra=[(0, 1, 3, 4)]), "tetrahedra 0 have no volume"),
    ],
)
def test_bad_input_names_its_cause(body, cause):
    with pytest.raises(InputError, match=cause):
        Simulation([body])


def test_a_bad_drive_is_refused_and_the_simulation_goes_on():
    simulation = Simulation([cloth(sheet(3))], [floor()])
    for drive, cause in [
        (Drive(colliders=[np.zeros((5, 3))]), "floor: expected 4 vertices, got 5"),
        (Drive(targets=[]), "0 poses for 1"),
        (Drive(fields=[Field(kind="WIND", strength=np.inf)]), "wind"),
    ]:
        with pytest.raises(InputError, match=cause):
            simulation.step(1 / 24, drive)
    assert simulation.step(1 / 24).converged


def test_fields_push_the_way_that_they_say():
    point = np.array([[3.0, 0, 4]])
    assert sample([Field(kind="WIND", strength=2, axis=(0, 5, 0))], point, 0)[0].tolist() == [
        [0, 2, 0]
    ]
    np.testing.assert_allclose(
        sample([Field(kind="FORCE", strength=30, falloff=1)], point, 0)[1], [[3, 0, 4]]
    )
    np.testing.assert_allclose(sample([Field(kind="VORTEX", strength=2)], point, 0)[1], [[0, 2, 0]])
    assert not sample([Field(kind="FORCE", strength=1, max_distance=4.9)], point, 0)[1].any()
    cloud = np.random.default_rng(0).uniform(-20, 20, (2000, 3))
    eddies = sample([Field(kind="TURBULENCE", strength=3)], cloud, 0)[1]
    assert np.sqrt((eddies**2).sum(axis=1).mean()) == pytest.approx(3, rel=0.1)
