"""Solve, pressed again: with nothing changed, and after changes of each kind."""

import bmesh
import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, shown
from shape_meshes import distances, faces_of, grid, sides, warps

ops = bpy.ops.aa_admm


def shell(u, v):
    return 0.3 * np.cos(1.2 * u + 0.3) * np.cos(v - 0.2) + 0.03 * u * v


SURFACE = grid(40, shell, 10)
POINTS, QUADS = grid(20, shell, 10)


@pytest.fixture(params=["IN_PLACE", "SHAPE_KEY"])
def roof(request):
    surface = add_mesh("Surface", *SURFACE)
    obj = add_mesh("Roof", POINTS, QUADS, "planar_quads")
    obj.aa_admm.shape.reference, obj.aa_admm.shape.output = surface, request.param
    ops.solve()
    return obj


in_place = pytest.mark.parametrize("roof", ["IN_PLACE"], indirect=True)


def moves_in_a_solve(obj):
    before = shown(obj, 1)
    ops.solve()
    assert warps(shown(obj, 1), faces_of(obj)).max() <= obj.aa_admm.shape.tolerance + 1e-5
    return shown(obj, 1) - before


def test_nothing_moves_when_nothing_has_changed_even_after_reopening(roof, tmp_path):
    assert not moves_in_a_solve(roof).any()
    assert roof.aa_admm.report.figures["ending"] == "UNCHANGED"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "roof.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "roof.blend"))
    assert not moves_in_a_solve(bpy.data.objects["Roof"]).any()


def test_a_dent_in_the_surface_is_followed_and_the_rest_stays(roof):
    away = np.linalg.norm(SURFACE[0][:, :2] - (3, 2), axis=1)
    lifted = SURFACE[0] + np.outer(np.cos(np.pi / 2 * np.minimum(away / 2.5, 1)) ** 2, [0, 0, 0.05])
    bpy.data.objects["Surface"].data.vertices.foreach_set("co", lifted.ravel())
    bpy.data.objects["Surface"].data.update()
    moves = moves_in_a_solve(roof)
    assert moves[:, 2].max() > 0.025
    assert not moves[np.linalg.norm(POINTS[:, :2] - (3, 2), axis=1) > 5.5].any()
    assert not moves_in_a_solve(roof).any()


@in_place
def test_a_moved_node_and_a_deleted_panel_change_only_their_neighbours(roof):
    editing = bmesh.new()
    editing.from_mesh(roof.data)
    bmesh.ops.delete(editing, geom=[list(editing.faces)[310]], context="FACES_ONLY")
    list(editing.verts)[110].co.z += 0.02
    editing.to_mesh(roof.data)
    moves = moves_in_a_solve(roof)
    assert moves.any()
    assert not moves[np.linalg.norm(POINTS - POINTS[110], axis=1) > 4].any()


@in_place
def test_applying_a_transform_is_no_change(roof):
    for obj in bpy.data.objects:
        obj.location, obj.rotation_euler.z = (3, 1, 2), 0.7
    roof.select_set(True)
    bpy.ops.object.transform_apply()
    assert not moves_in_a_solve(roof).any()


@in_place
def test_other_weights_solve_the_whole_mesh_again(roof):
    before = distances(shown(roof, 1), *SURFACE).mean()
    roof.aa_admm.shape.closeness = 30
    assert moves_in_a_solve(roof).any(axis=1).all()
    assert distances(shown(roof, 1), *SURFACE).mean() < 0.7 * before


def test_repeated_solves_are_measured_from_the_design_and_do_not_creep():
    points, quads = grid(8, lambda u, v: 0.4 * u * v, 4)
    obj = add_mesh("Hypar", points, quads, "planar_quads")
    for tolerance in (0.01, 0.003, 0.001, 0.0001):
        obj.aa_admm.shape.tolerance = tolerance
        ops.solve()
    result = shown(obj, 1)
    assert (sides(result, quads) / sides(points, quads)).min() > 0.5
    assert obj.aa_admm.report.figures["largest_distance"] == pytest.approx(
        distances(result, points, quads).max(), abs=0.01
    )
