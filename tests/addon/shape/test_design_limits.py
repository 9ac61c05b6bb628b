"""The limits that keep a design, and what a solve says when it cannot."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from shape_meshes import (
    distances,
    dome,
    edge_faces,
    folds,
    grid,
    honeycomb,
    saddle,
    sides,
    warps,
    waves,
)

ops = bpy.ops.aa_admm
POINTS, QUADS = grid(8, waves, 4)


def limited(kind, points=POINTS, preset="planar_quads", **options):
    obj = add_mesh("Roof", points, QUADS, preset)
    ops.add_constraint(kind=kind)
    for name, value in options.items():
        setattr(obj.aa_admm.shape.constraints[-1], name, value)
    return obj


def solved(obj):
    ops.solve()
    assert obj.aa_admm.report.figures["met"]
    return shown(obj, 1)


def test_soft_flatness_gains_what_it_can_within_a_distance():
    obj = limited("NEAR_REFERENCE", allowance=0.01)
    obj.aa_admm.shape.tolerance = 0.002
    obj.aa_admm.shape.constraints[0].soft = True
    obj.aa_admm.shape.constraints[0].weight = 1000
    points = solved(obj)
    assert 0.009 < distances(points, POINTS, QUADS).max() < 0.011
    assert warps(points, QUADS).mean() < 0.9 * warps(POINTS, QUADS).mean()


def test_folds_are_held_to_their_limit():
    assert folds(POINTS, QUADS).max() > 14
    points = solved(limited("FOLD_RANGE", largest_angle=np.radians(11)))
    assert folds(points, QUADS).max() < 11.1
    assert warps(points, QUADS).max() <= 0.001


def test_every_panel_comes_to_fit_the_stock():
    start = grid(8, dome, 4)[0]
    points = solved(limited("FITS_STOCK", start, stock_length=1.3, stock_width=1.05))
    turns = np.exp(1j * np.linspace(0, np.pi, 5000))[:, None]

    def overhang(corners):
        centred = corners - corners.mean(axis=0)
        ring = turns * (centred @ np.linalg.svd(centred)[2][:2].T @ [1, 1j])
        return np.maximum(np.ptp(ring.real, axis=1) - 1.3, np.ptp(ring.imag, axis=1) - 1.05).min()

    assert max(map(overhang, start[QUADS])) > 0.02
    assert max(map(overhang, points[QUADS])) < 0.0015


def test_a_lopsided_dome_becomes_symmetric():
    start = grid(8, lambda u, v: dome(u, v) + 0.02 * u * (1 + v), 4)[0]
    points = solved(limited("SYMMETRIC", start, axis="X")).reshape(9, 9, 3)
    assert points[::-1] * [-1, 1, 1] == pytest.approx(points, abs=0.001)


@pytest.mark.parametrize("level", [False, True])
def test_lines_come_to_lie_in_planes(level):
    wall = grid(8, waves, 4)[0][:, [0, 2, 1]]
    wall += np.random.default_rng(0).uniform(-0.04, 0.04, wall.shape)
    rows = solved(limited("FLAT_LINES", wall, level=level)).reshape(9, 9, 3).transpose(1, 0, 2)
    if level:
        assert np.ptp(rows[:, :, 2], axis=1).max() <= 0.002
    else:
        lines = np.arange(81).reshape(9, 9)
        assert warps(rows.reshape(-1, 3), [*lines, *lines.T]).max() <= 0.001


def test_limits_that_conflict_are_named_and_nothing_gets_worse():
    obj = limited("EQUAL_EDGES")
    obj.aa_admm.shape.boundary = "FIXED"
    obj.aa_admm.solver.max_iterations = 300
    ops.solve()
    points = shown(obj, 1)
    (line,) = [line for line in obj.aa_admm.report.warnings if "conflict" in line]
    assert "Planar Faces" in line
    assert "Equal Edges" in line
    assert warps(points, QUADS).max() <= warps(POINTS, QUADS).max() + 1e-6
    bar = np.mean([np.linalg.norm(POINTS[a] - POINTS[b]) for a, b in edge_faces(QUADS)])
    assert abs(sides(points, QUADS) - bar).max() <= abs(sides(POINTS, QUADS) - bar).max() + 1e-6


def test_a_seam_that_rounding_has_opened_stays_closed():
    seam = np.arange(36, 45)
    quads = [[v + 45 if v in seam and min(quad) >= 36 else v for v in quad] for quad in QUADS]
    start = np.vstack([POINTS, POINTS[seam] + 1e-6])
    points = solved(add_mesh("Halves", start, quads, "planar_quads"))
    assert points[81:] == pytest.approx(points[seam], abs=1e-5)


def test_a_panel_that_crosses_itself_is_named():
    points, faces = honeycomb(3, saddle, 2)
    faces[4][:2] = faces[4][1::-1]
    obj = add_mesh("Hexagons", points, faces, "planar_hexagons")
    ops.analyse()
    assert "Outlines that cross themselves cannot be cut: panels 5" in obj.aa_admm.report.warnings


@pytest.mark.parametrize(("kind", "is_told"), [("SUBSURF", True), ("WEIGHTED_NORMAL", False)])
def test_a_modifier_is_named_if_it_changes_the_faces(kind, is_told):
    obj = add_mesh("Roof", POINTS, QUADS, "planar_quads")
    obj.modifiers.new("Mine", kind)
    for operator in (ops.analyse, ops.solve):
        operator()
        assert any("'Mine'" in line for line in obj.aa_admm.report.warnings) == is_told


def test_a_preset_is_found_beside_the_blend_file(tmp_path):
    add_mesh("Roof", POINTS, QUADS, "planar_quads").aa_admm.shape.tolerance = 0.002
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "roof.blend"))
    ops.export_preset(filepath=str(tmp_path / "roof.toml"))
    other = add_mesh("Other", POINTS, QUADS, "//roof.toml")
    assert other.aa_admm.shape.tolerance == pytest.approx(0.002)
