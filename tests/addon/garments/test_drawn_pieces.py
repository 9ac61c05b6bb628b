"""Make Garment, Remesh and Arrange."""

import bmesh
import bpy
import numpy as np
import pytest
from blender_scenes import bake, inventory, reopen, triangles_of
from mathutils import Matrix
from pattern_scenes import (
    TOP,
    add_curve,
    add_group,
    area_of,
    area_vectors,
    box,
    members,
    openings,
    points_of,
    quality,
    stitches_of,
    upright,
)

ops = bpy.ops.aa_admm


def made(size=0.025):
    ops.make_garment(size=size)
    return bpy.context.object


def disc(radius, x=0.0, y=0.0):
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    return upright(radius * np.column_stack([np.cos(angles), np.sin(angles)]), y, x)


def test_holes_are_curves_inside_another_in_its_plane():
    add_curve("Skirt", disc(0.3), disc(0.004, 0.2))
    add_curve("Waist", disc(0.1)[::-1], disc(0.05))
    add_curve("Pocket", disc(0.04, -0.2, -0.02))
    obj = made()
    assert area_of(obj) / np.pi == pytest.approx(0.3**2 - 0.1**2 + 0.05**2 + 0.04**2, rel=0.004)
    assert obj.vertex_groups.keys() == ["Skirt", "Waist", "Pocket"]
    assert openings(obj) == 5
    assert quality(obj)[0] > 20


def test_an_svg_becomes_cloth_where_it_lies(tmp_path):
    path = "M 0 0 H 300 V 200 A 150 150 0 0 1 0 200 L 0 0 M 100 100 h 50 v 50 h -50 z"
    size = 'width="400mm" height="400mm" viewBox="0 0 400 400"'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><path d="{path}"/></svg>'
    (tmp_path / "piece.svg").write_text(svg)
    bpy.ops.preferences.addon_enable(module="io_curve_svg")
    bpy.ops.import_curve.svg(filepath=str(tmp_path / "piece.svg"))
    bpy.ops.object.select_all(action="SELECT")
    normal = area_vectors(made()).sum(axis=0)
    assert normal == pytest.approx((0, 0, 0.06 + np.pi * 0.15**2 / 2 - 0.05**2), abs=3e-4)


def test_half_a_piece_with_a_mirror_a_bevel_and_a_transform():
    half = add_curve("Half", upright([(0, 0), (0.1, 0), (0.2, 0.3), (0, 0.3)]), cyclic=False)
    before = inventory()
    with pytest.raises(RuntimeError, match="No selected curve is closed"):
        made()
    assert inventory() == before
    half.modifiers.new("Mirror", "MIRROR")
    half.data.bevel_depth = 0.01
    half.matrix_world = Matrix.Translation((1, 2, 3)) @ Matrix.Scale(2, 4)
    obj = made()
    assert area_of(obj) == pytest.approx(0.36, rel=1e-5)
    assert points_of(obj).min(axis=0) == pytest.approx((0.6, 2, 3))
    assert len(bpy.data.curves) == 1


def test_a_shaky_line_and_a_narrow_strap_make_no_slivers():
    shaky = np.array(disc(0.2)) * np.random.default_rng(0).normal(1, 0.004, (200, 1))
    add_curve("Drawn", shaky, upright(box(0.008, 0.3), x=0.3))
    obj = made()
    assert area_of(obj) == pytest.approx(np.pi * 0.04 + 0.0024, rel=0.005)
    assert quality(obj)[0] > 15


def sewn_tube():
    add_curve("Front", upright(box(0.3, 0.2), -0.1))
    add_curve("Back", upright(box(0.3, 0.2), 0.1))
    obj = made()
    for edge in 0, 0.3:
        ops.sew(
            first=add_group(obj, f"A{edge}", lambda x, y, z, e=edge: (abs(x - e) < 1e-5) & (y < 0)),
            second=add_group(
                obj, f"B{edge}", lambda x, y, z, e=edge: (abs(x - e) < 1e-5) & (y > 0)
            ),
        )
    return obj


def test_remesh_keeps_seams_pins_paint_and_places_after_a_bake_and_reopening(tmp_path):
    obj = sewn_tube()
    obj.aa_admm.pin_group = add_group(obj, "Top", lambda x, y, z: (z > 0.1999) & (y < 0))
    obj.data.attributes.new("Height", "FLOAT", "POINT").data.foreach_set(
        "value", points_of(obj)[:, 2]
    )
    obj.data.materials.append(None)
    obj.data.materials.append(None)
    for face in obj.data.polygons:
        face.material_index = int(face.center.y > 0)
    for vertex in members(obj, "Back"):
        obj.data.vertices[vertex].co.y += 0.05
    bake(2)
    obj = reopen(tmp_path)["Garment"]
    ops.remesh_garment(size=0.01)

    _, y, z = points_of(obj).T
    assert not obj.data.shape_keys
    assert quality(obj)[1] == pytest.approx(0.01, rel=0.05)
    assert (openings(obj), len(stitches_of(obj))) == (2, 42)
    assert np.diff(z[stitches_of(obj)]) == pytest.approx(0, abs=1e-5)
    assert y[members(obj, "Back")] == pytest.approx(0.15)
    assert members(obj, "Top", 1).tolist() == np.flatnonzero((z > 0.1999) & (y < 0)).tolist()
    assert [each.value for each in obj.data.attributes["Height"].data] == pytest.approx(z, abs=1e-4)
    assert all(face.material_index == (face.center.y > 0) for face in obj.data.polygons)
    assert (area_vectors(obj)[:, 1] * y[triangles_of(obj)[:, 0]] > 0).all()
    assert bake(2).figures["last_frame"] == 2


def test_remesh_returns_to_the_drawn_curve_and_follows_edits():
    add_curve("Disc", disc(0.1))
    obj = made(0.08)
    assert area_of(obj) < 0.95 * np.pi * 0.01
    builder = bmesh.new()
    builder.from_mesh(obj.data)
    copy = bmesh.ops.duplicate(builder, geom=builder.faces[:])["geom"]
    for vertex in (each for each in copy if isinstance(each, bmesh.types.BMVert)):
        vertex.co = Matrix.Translation((1, 0, 0)) @ Matrix.Diagonal((-2, 1, 2, 1)) @ vertex.co
    builder.to_mesh(obj.data)
    ops.remesh_garment(size=0.01)
    assert area_of(obj) == pytest.approx(5 * np.pi * 0.01, rel=0.003)
    assert quality(obj)[1] == pytest.approx(0.01, rel=0.05)


def test_remesh_refuses_to_lose_shape_keys():
    obj = sewn_tube()
    obj.shape_key_add()
    with pytest.raises(RuntimeError, match="has shape keys"):
        ops.remesh_garment(size=0.05)


@pytest.fixture
def body():
    bpy.ops.aa_admm.add_example(example="SEWN_DRESS")
    bpy.data.objects.remove(bpy.context.object)
    return bpy.data.objects["Body"]


def test_arrange_in_front_behind_and_round_an_arm(body):
    for name, x in ("Front", 2), ("Back", 3), ("Lining", 4):
        add_curve(name, [(x + across, up, 0) for across, up in TOP])
    add_curve("Sleeve", upright(box(0.36, 0.15), x=5))
    obj = made()
    area = area_of(obj)
    for piece, side in ("Front", "FRONT"), ("Back", "BEHIND"), ("Lining", "BEHIND"):
        ops.arrange(piece=piece, part="Chest", side=side)
    ops.arrange(piece="Sleeve", part="Arm.L", side="ROUND")
    assert area_of(obj) == pytest.approx(area, rel=0.003)

    points, skin, faces = points_of(obj), points_of(body), triangles_of(obj)
    depth = abs(skin[abs(skin[:, 2] - 1.25) < 0.26, 1]).max()
    for name, y in ("Front", -depth - 0.03), ("Back", depth + 0.03), ("Lining", depth + 0.04):
        own = points[members(obj, name)]
        assert own[:, 1] == pytest.approx(y, abs=0.003)
        assert own[:, 0].mean() == pytest.approx(0, abs=0.005)
        assert abs(own[own[:, 2].argmax(), 0]) == pytest.approx(0.08, abs=0.005)
        assert (area_vectors(obj)[np.isin(faces[:, 0], members(obj, name)), 1] * y > 0).all()

    bone = bpy.data.objects["Rig"].data.bones["Arm.L"]
    offsets = points - bone.head_local
    outward = offsets - np.outer(
        offsets @ bone.matrix_local.col[1].xyz, bone.matrix_local.col[1].xyz
    )
    radii = np.linalg.norm(outward[members(obj, "Sleeve")], axis=1)
    assert 0.06 < radii.min() < radii.max() < 0.11
    on_sleeve = np.isin(faces[:, 0], members(obj, "Sleeve"))
    assert ((area_vectors(obj) * outward[faces[:, 0]]).sum(axis=1)[on_sleeve] > 0).all()
