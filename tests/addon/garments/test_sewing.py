"""Sew, Flip and Unsew."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, bake, pin, shown, square, triangles_of
from pattern_scenes import (
    add_curve,
    add_group,
    area_of,
    box,
    openings,
    points_of,
    quality,
    stitches_of,
    upright,
)

ops = bpy.ops.aa_admm


def two_grids(upper, lower, width=0.3, mirrored=False):
    """Upright quads with UVs. The groups Hem and Waist face each other, 5 cm apart."""
    (top, faces), (bottom, more) = square(upper, 0.3), square(lower, 0.3)
    bottom = np.array(bottom) * (width / 0.3 * (-1 if mirrored else 1), 1, 1) - (0, 0.35, 0)
    points = np.vstack([top, bottom])[:, [0, 2, 1]]
    obj = add_mesh("Cloth", points, [*faces, *(np.array(more) + len(top)).tolist()])
    bpy.context.view_layer.objects.active = obj
    corners = [corner.vertex_index for corner in obj.data.loops]
    obj.data.uv_layers.new().data.foreach_set("uv", points[corners][:, ::2].ravel())
    add_group(obj, "Hem", lambda x, y, z: abs(z + 0.15) < 1e-5)
    add_group(obj, "Waist", lambda x, y, z: abs(z + 0.2) < 1e-5)
    return obj


def stitched_xs(obj):
    """Those of the upper ends, and those of the lower."""
    ends = points_of(obj)[stitches_of(obj)]
    return np.take_along_axis(ends[:, :, 0], np.argsort(-ends[:, :, 2]), axis=1).T


@pytest.mark.parametrize(
    ("upper", "lower", "width", "mirrored"),
    [(13, 8, 0.3, False), (5, 12, 0.6, True), (9, 10, 0.2, False), (2, 7, 0.3, True)],
)
def test_any_counts_meet_in_proportion_untwisted_with_their_uvs(upper, lower, width, mirrored):
    obj = two_grids(upper, lower, width, mirrored)
    obj.shape_key_add()
    obj.shape_key_add().value = 0
    for point in obj.data.shape_keys.key_blocks[1].data:
        point.co.y += 0.5
    ops.sew(first="Hem", second="Waist")
    hem, waist = stitched_xs(obj)
    assert len(hem) == max(upper, lower)
    assert waist == pytest.approx(hem * width / 0.3, abs=1e-6)
    assert openings(obj) == 1
    assert area_of(obj) == pytest.approx(0.09 + 0.3 * width)
    assert quality(obj)[0] > 5
    points = points_of(obj)
    uv = np.array([corner.uv for corner in obj.data.uv_layers[0].data])
    assert uv == pytest.approx(points[[c.vertex_index for c in obj.data.loops], ::2], abs=1e-6)
    keyed = np.array([point.co for point in obj.data.shape_keys.key_blocks[1].data])
    assert keyed == pytest.approx(np.add(points, (0, 0.5, 0)), abs=1e-6)


def test_flip_sew_again_and_unsew():
    obj = two_grids(7, 5)
    for press, sign in [
        (lambda: ops.sew(first="Hem", second="Waist", flip=True), -1),
        (lambda: ops.sew(first="Waist", second="Hem"), 1),
        (lambda: ops.flip_seam(group="Hem"), -1),
    ]:
        press()
        hem, waist = stitched_xs(obj)
        assert len(hem) == 7
        assert waist == pytest.approx(sign * hem, abs=1e-6)
    ops.unsew(group="Waist")
    assert not len(stitches_of(obj))


def test_a_gathered_seam_closes_in_another_fabric_and_after_a_bake():
    obj = two_grids(6, 9, 0.45)
    pin(obj, range(30, 36))
    ops.apply_preset(preset="cotton")
    bake(2)
    ops.sew(first="Hem", second="Waist")
    ops.apply_preset(preset="poplin")
    bake(16)
    assert np.linalg.norm(np.diff(shown(obj, 16)[stitches_of(obj)], axis=1), axis=2).max() < 0.002


def sew_selected(obj, is_selected):
    for elements in obj.data.edges, obj.data.polygons:
        elements.foreach_set("select", [False] * len(elements))
    obj.data.vertices.foreach_set("select", is_selected(*points_of(obj).T).tolist())
    bpy.ops.object.mode_set(mode="EDIT")
    ops.sew()
    assert obj.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")


def test_a_selected_dart_closes_from_its_tip_and_survives_remesh():
    add_curve("Front", upright([(-0.2, 0), (-0.02, 0), (0, 0.1), (0.02, 0), (0.2, 0), (0, 0.4)]))
    ops.make_garment(size=0.025)
    obj = bpy.context.object
    sew_selected(obj, lambda x, y, z: abs(z + 5 * abs(x) - 0.1) < 1e-4)
    for count in 4, 10:
        ends = points_of(obj)[stitches_of(obj)]
        assert len(ends) == count
        assert ends[:, 0] * (-1, 1, 1) == pytest.approx(ends[:, 1], abs=1e-5)
        ops.remesh_garment(size=0.01)


def test_half_a_ring_becomes_a_cone_though_its_edges_point_apart():
    arc = np.exp(1j * np.linspace(0, np.pi, 60))
    add_curve("Skirt", [(p.real, p.imag, 0) for p in np.append(0.3 * arc, 0.1 * arc[::-1])])
    ops.make_garment(size=0.025)
    obj = bpy.context.object
    sew_selected(obj, lambda x, y, z: abs(y) < 1e-5)
    assert points_of(obj)[stitches_of(obj), 0].sum(axis=1) == pytest.approx(0, abs=1e-5)


def test_a_ring_is_sewn_to_a_rim_of_two_pieces():
    circle = 0.15 * np.exp(2j * np.pi * np.arange(90) / 90)
    add_curve("Lid", [(p.real + 0.15, p.imag, 0.3) for p in circle])
    add_curve("Sides", upright(box(0.3, 0.2), -0.1), upright(box(0.3, 0.2), 0.1))
    ops.make_garment(size=0.025)
    obj = bpy.context.object
    for edge in 0, 0.3:
        sew_selected(obj, lambda x, y, z, edge=edge: (abs(x - edge) < 1e-5) & (z < 0.25))
    sew_selected(obj, lambda x, y, z: z > 0.1999)
    assert openings(obj) == 1
    assert np.linalg.norm(np.diff(points_of(obj)[stitches_of(obj)], axis=1), axis=2).max() < 0.201
    ops.remesh_garment(size=0.015)
    assert openings(obj) == 1


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"first": "Hem"}, "both runs"),
        ({"first": "Hem", "second": "Cuff"}, "no vertex group 'Cuff'"),
        ({"first": "Hem", "second": "Hem"}, "share an edge"),
        ({"first": "Hem", "second": "Both"}, "'Both' must hold one run of open edges, but holds 2"),
    ],
)
def test_runs_that_cannot_be_sewn_are_named(arguments, complaint):
    obj = two_grids(4, 5)
    add_group(obj, "Both", lambda x, y, z: x < -0.149)
    before = triangles_of(obj)
    with pytest.raises(RuntimeError, match=complaint):
        ops.sew(**arguments)
    assert (triangles_of(obj) == before).all()
