"""Geodesic Distance on real meshes."""

import bmesh
import bpy
import numpy as np
import pytest

from aa_admm.aa_admm_addon.common.meshes import read_array, read_positions, read_weights
from aa_admm.aa_admm_addon.geodesic.jobs import measure_distance
from aa_admm.solver import InputError
from aa_admm.solver.slices import finish


@pytest.fixture
def ball():
    """A sphere of radius 3 by its scale, with one vertex selected."""
    bpy.ops.mesh.primitive_uv_sphere_add(segments=48, ring_count=24)
    obj = bpy.context.object
    obj.scale = 3, 3, 3
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.data.vertices[10].select = True
    return obj


def stored(obj):
    return read_array(obj.data.attributes["geodesic_distance"].data, "value", np.float32)


def arcs(obj, source):
    points = read_positions(obj.data)
    return 3 * np.arccos(np.clip(points @ points[source], -1, 1))


def test_stores_world_distances_and_fills_the_group(ball):
    assert bpy.ops.aa_admm.geodesic_distance() == {"FINISHED"}
    assert not ball.vertex_groups and not ball.aa_admm.geodesic.report.warnings
    assert abs(stored(ball) - arcs(ball, 10)).mean() < 0.01 * 3 * np.pi
    bpy.ops.aa_admm.geodesic_distance(vertex_group="Near", show=True)
    expected = 1 - stored(ball) / stored(ball).max()
    np.testing.assert_allclose(read_weights(ball, "Near"), expected, atol=1e-6)
    assert ball.aa_admm.heat_map.title == "Distance"
    assert " m from the 1 selected" in ball.aa_admm.geodesic.report.summary


def test_reads_the_selection_in_edit_mode_and_stays_there(ball):
    bpy.ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(ball.data).verts:
        vertex.select = vertex.index == 300
    bpy.ops.aa_admm.geodesic_distance(vertex_group="Near")
    assert ball.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert abs(stored(ball) - arcs(ball, 300)).mean() < 0.01 * 3 * np.pi
    assert read_weights(ball, "Near")[300] == 1


def test_disconnected_parts_are_reported(ball):
    ball.data.vertices.add(2)
    for loose in ball.data.vertices[-2:]:
        loose.select = False
    bpy.ops.aa_admm.geodesic_distance(vertex_group="Near")
    assert list(stored(ball)[-2:]) == [-1, -1] and stored(ball)[:-2].min() == 0
    assert not read_weights(ball, "Near")[-2:].any()
    assert "2 disconnected parts" in ball.aa_admm.geodesic.report.warning_lines


def test_an_edit_during_the_job_is_refused(ball):
    job = measure_distance(ball, "", False)
    next(job)
    ball.data.vertices.add(1)
    with pytest.raises(InputError, match="Sphere was edited"):
        finish(job)


@pytest.mark.parametrize(
    ("spoil", "group", "message"),
    [
        (lambda obj: setattr(obj.data.vertices[10], "select", False), "", "no selected vertex"),
        (lambda obj: setattr(obj.data.vertices[4], "co", [np.nan] * 3), "", "NaN .* vertices 4"),
        (lambda obj: setattr(obj, "scale", (1, 1, 0)), "", "scale of zero"),
        (lambda obj: None, "position", "has an attribute 'position'"),
        (lambda obj: obj.vertex_groups.new(name="geodesic_distance"), "", "needs the name"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(ball, spoil, group, message):
    spoil(ball)
    with pytest.raises(RuntimeError, match=f"Sphere.*{message}"):
        bpy.ops.aa_admm.geodesic_distance(vertex_group=group)
    assert "geodesic_distance" not in ball.data.attributes


def test_the_button_says_why_it_is_disabled():
    with pytest.raises(RuntimeError, match="Select a mesh"):
        bpy.ops.aa_admm.geodesic_distance()
