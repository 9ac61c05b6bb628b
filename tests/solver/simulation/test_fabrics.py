"""Bending against the elastica, threads against their limits, and seams."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.spatial.transform import Rotation
from shots import POPLIN, WEIGHTLESS, cloth, collider, crossed, shoot, warnings

from aa_admm.solver.simulation import Drive
from benchmarks.meshes import grid_triangles, icosphere, sheet


def strip(rows, columns, length, width):
    along, across = np.linspace(0, length, rows), np.linspace(0, width, columns)
    x, y = np.meshgrid(along, across, indexing="ij")
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), grid_triangles(rows, columns)


def elastica(load):
    """Drop over reach of a clamped strip, whose weight times length cubed is `load` rigidities."""
    s = np.linspace(0, 1, 400)
    found = solve_bvp(
        lambda s, y: np.array([y[1], -load * (1 - s) * np.cos(y[0])]),
        lambda start, end: np.array([start[0], end[1]]),
        s, np.array([s, 0 * s]),
    )  # fmt: skip
    angles = found.sol((s[1:] + s[:-1]) / 2)[0]
    return np.sin(angles).sum() / np.cos(angles).sum()


@pytest.mark.parametrize("jitter", [0, 0.25])
@pytest.mark.parametrize("load", [1, 10, 100])
def test_a_clamped_strip_droops_as_the_elastica(load, jitter):
    points, triangles = strip(42, 7, 0.205, 0.03)
    pins = 1.0 * (points[:, 0] < 0.006)
    inner = (points[:, :2] > (0.006, 0)).all(axis=1) & (points[:, :2] < (0.204, 0.029)).all(axis=1)
    points[inner, :2] += 0.005 * jitter * np.random.default_rng(0).uniform(-1, 1, (inner.sum(), 2))
    bending = 0.15 * 9.81 * 0.2**3 / load
    beam = cloth((points, triangles), pin_weights=pins, bending=bending, stiffness=2e3, damping=5.0)
    (frames,), _ = shoot([beam], steps=84)
    reach, _, height = frames[-1, -7:].mean(axis=0) - (0.005, 0, 0)
    assert -height / reach == pytest.approx(elastica(load), rel=0.07)


@pytest.mark.parametrize(("degrees", "load"), [(0, 3), (90, 12)])
def test_each_thread_droops_as_an_elastica_of_its_own(degrees, load):
    points, triangles = strip(42, 7, 0.205, 0.03)
    uv = Rotation.from_euler("z", 90 - degrees, degrees=True).apply(points)[triangles, :2]
    beam = cloth(
        (points, triangles), pin_weights=1.0 * (points[:, 0] < 0.006), uv=uv, threads=True,
        bending=0.15 * 9.81 * 0.2**3 / 3, weft_bending=0.25, stiffness=2e3, shear=1e3, damping=5.0,
    )  # fmt: skip
    (frames,), _ = shoot([beam], steps=60)
    reach, _, height = frames[-1, -7:].mean(axis=0) - (0.005, 0, 0)
    assert -height / reach == pytest.approx(elastica(load), rel=0.07)


def hung_strip(degrees, gravity):
    """How much longer a strip of poplin gets, whose warp runs at an angle to it."""
    points, triangles = strip(31, 6, 0.6, 0.1)
    uv = Rotation.from_euler("z", 90 - degrees, degrees=True).apply(points)[triangles, :2]
    hanging = cloth(
        (points, triangles),
        uv=uv,
        pin_weights=1.0 * (points[:, 0] == 0),
        **POPLIN | {"damping": 20.0},
    )
    (frames,), reports = shoot([hanging], drive=lambda step: Drive(gravity=(gravity, 0, 0)))
    assert not warnings(reports)
    return frames[-1, -6:, 0].mean() / 0.6 - 1


def test_poplin_stretches_more_on_the_bias():
    grain = hung_strip(0, 9.81)
    assert grain == pytest.approx(0.12 * 9.81 * 0.6 / (2 * 400), rel=0.05)
    assert hung_strip(45, 9.81) > 3 * grain


@pytest.mark.parametrize(("degrees", "limit"), [(0, 0.02), (90, 0.03)])
def test_each_thread_has_its_own_limit(degrees, limit):
    # The last few rows carry too little to reach it.
    assert 0.9 * limit < hung_strip(degrees, 3000) < 1.1 * limit


def test_a_flat_pattern_unrolls_a_curved_sheet():
    flat, triangles = strip(12, 4, 0.3, 0.1)
    turns = flat[:, 0] / 0.15
    rolled = np.column_stack([0.15 * np.sin(turns), flat[:, 1], 0.15 * np.cos(turns)])
    curled = cloth(
        (rolled, triangles), uv=7 * flat[triangles, :2], flat_pattern=True,
        bending=1e-3, damping=10.0,
    )  # fmt: skip
    (frames,), _ = shoot([curled], steps=48, drive=lambda step: WEIGHTLESS)
    centred = frames[-1] - frames[-1].mean(axis=0)
    assert Rotation.align_vectors(centred, flat - flat.mean(axis=0))[1] < 0.01


@pytest.mark.parametrize("join", ["doubled", "sewn"])
def test_a_joined_strip_droops_as_a_whole_one(join):
    def tip(mesh, **options):
        pins = 1.0 * (mesh[0][:, 0] < 0.011)
        beam = cloth(mesh, pin_weights=pins, bending=2e-3, stiffness=2e3, damping=5.0, **options)
        return shoot([beam], steps=36)[0][0][-1, -3:].mean(axis=0)

    points, triangles = strip(11, 3, 0.1, 0.02)
    second = points + np.array([0.1 if join == "doubled" else 0.13, 0, 0])
    halves = np.vstack([points, second]), np.vstack([triangles, triangles + 33])
    seams = np.column_stack([np.arange(30, 33), np.arange(33, 36)])
    whole = tip(strip(21, 3, 0.2, 0.02))
    np.testing.assert_allclose(tip(halves, seams=seams, self_collision=True), whole, atol=6e-3)


def test_a_gather_closes_without_crossing():
    band, band_faces = strip(9, 3, 0.2, 0.05)
    frill, frill_faces = strip(25, 8, 0.5, 0.15)
    points = np.vstack([band, frill - (0.15, 0.2, 0)])[:, [0, 2, 1]]
    triangles = np.vstack([band_faces, frill_faces + 27])
    seams = np.column_stack([3 * np.round(np.arange(25) / 3).astype(int), 34 + 8 * np.arange(25)])
    pins = 1.0 * (points[:, 2] > 0.01)
    skirt = cloth((points, triangles), seams=seams, pin_weights=pins, **POPLIN)
    (frames,), _ = shoot([skirt], steps=20)
    assert np.linalg.norm(np.diff(frames[-1, seams], axis=1), axis=2).max() < 1e-3
    off_seam = triangles[~np.isin(triangles, seams).any(axis=1)]
    assert not any(crossed((frame, off_seam)) for frame in frames)


def test_a_band_that_is_sewn_too_tight_stretches_rather_than_cut_in():
    flat, triangles = strip(61, 4, 0.9 * 2 * np.pi * 0.1, 0.03)
    turns = flat[:, 0] / 0.12
    points = np.column_stack([0.12 * np.sin(turns), 0.12 * np.cos(turns), flat[:, 1] - 0.015])
    seams = np.column_stack([np.arange(4), 240 + np.arange(4)])
    ball, faces = icosphere(4, 0.1)
    post = ball * (1, 1, 20), faces
    belt = cloth((points, triangles), name="Belt", seams=seams, **POPLIN)
    (frames,), reports = shoot([belt], [collider(post)], 20)
    assert np.linalg.norm(np.diff(frames[-1, seams], axis=1), axis=2).max() < 1e-3
    assert not crossed((frames[-1], triangles[~np.isin(triangles, seams).any(axis=1)]), post)
    assert "The stretch limit of Belt gave way" in reports[-1].warnings


def test_an_upright_flat_sheet_buckles():
    points, triangles = sheet(9, 0.4)
    wall = cloth((points[:, [0, 2, 1]].copy(), triangles), pin_weights=1.0 * (points[:, 1] < -0.14))
    (frames,), _ = shoot([wall], steps=36)
    assert frames[-1, :, 2].max() < -0.1
