"""Painted maps on ropes and soft bodies, and maps that change in a shot."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_floor, add_sheet, animate, bake, pin, played, reopen, shown
from prop_scenes import add_box, add_rope, group


def add_beam():
    rope = add_rope(np.linspace((0, 0, 0), (0.3, 0, 0), 8), preset="cable")
    pin(rope, [0, 1])
    return rope, rope.aa_admm.rope


def add_block():
    block = add_box((0.2, 0.1, 0.1), (0, 0, 0), preset="jelly")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=1)
    bpy.ops.object.mode_set(mode="OBJECT")
    pin(block, [vertex.index for vertex in block.data.vertices if vertex.co.x < -0.4])
    return block, block.aa_admm.soft_body


def paint(obj, vertices=None):
    return group(obj, "Painted", range(len(obj.data.vertices)) if vertices is None else vertices)


def fade_in(obj, frame, vertices):
    """The name of a group, in which a modifier paints those `vertices` from that frame on."""
    obj.vertex_groups.new(name="Painted").add(vertices, 0, "REPLACE")
    modifier = obj.modifiers.new("Paint", "VERTEX_WEIGHT_EDIT")
    modifier.vertex_group, modifier.invert_falloff = "Painted", True
    animate(modifier, "mask_constant", {frame - 1: 0, frame: 1})
    return "Painted"


@pytest.mark.parametrize(
    ("add", "name", "settings"),
    [
        (add_beam, "stiffness", ["stiffness", "bending"]),
        (add_beam, "bending", ["bending"]),
        (add_beam, "density", ["density"]),
        (add_block, "stiffness", ["young"]),
        (add_block, "density", ["density"]),
    ],
)
def test_a_map_that_covers_all_is_its_setting(add, name, settings):
    obj, own = add()
    bake(4)
    plain = played(obj)
    setattr(own, f"{name}_group", paint(obj))
    setattr(own, f"{name}_factor", 4)
    bake(4)
    painted = played(obj)
    setattr(own, f"{name}_group", "")
    for setting in settings:
        setattr(own, setting, 4 * getattr(own, setting))
    bake(4)
    assert np.abs(painted - played(obj)).max() < 0.02 * np.abs(painted - plain).max()


def test_a_block_that_is_painted_heavy_at_one_end_turns_about_that_end(scene):
    scene.use_gravity = False
    block, own = add_block()
    block.aa_admm.pin_group = ""
    own.density_group = paint(block, [v.index for v in block.data.vertices if v.co.x > 0.4])
    own.density_factor, own.young = 1000, 1e6
    animate(block, "rotation_euler", {1: (0, 0, -0.2), 3: (0, 0, 0)})
    block.aa_admm.starts_later, block.aa_admm.start_frame = True, 3
    bake(9)
    heavy = shown(block, 3)[:, 0] > 0.09
    # That end goes straight on. About the middle, it would have come back by 17 mm.
    assert shown(block, 9)[heavy, 0].mean() > 0.09


def test_a_rope_wilts_when_its_map_is_painted_in_also_in_a_reopened_file(tmp_path):
    rope, own = add_beam()
    own.bending, own.bending_factor = 1, 1e-3
    own.bending_group = fade_in(rope, 6, range(8))
    bake(12)
    whole = played(rope)
    assert whole[:5, -1, 2].min() > -0.005 > -0.05 > whole[5:, -1, 2].min()
    bpy.ops.aa_admm.free_bake()
    bake(8)
    rope = reopen(tmp_path)["Rope"]
    bake(12)
    assert np.array_equal(played(rope), whole)


def test_a_keyed_factor_lets_a_sheet_slide(scene):
    scene.gravity = (3, 0, -9)
    add_floor()
    sheet = add_sheet(3, 0.3, 0.005)
    sheet.aa_admm.friction_group = paint(sheet)
    animate(sheet.aa_admm, "friction_factor", {6: 1, 7: 0.001})
    bake(12)
    ways = played(sheet)[..., 0].mean(axis=1)
    assert ways[5] < 0.002
    assert 3 / 2 * (5 / 24) ** 2 < ways[-1] < 3 / 2 * (6 / 24) ** 2


def test_cloth_falls_through_the_floor_where_its_collision_is_painted_off():
    add_floor()
    sheet = add_sheet(7, 0.6, 0.005)
    sheet.aa_admm.no_collision_group = fade_in(sheet, 5, range(21))
    bake(10)
    heights = played(sheet)[..., 2]
    assert heights[:4].min() > 0 > -0.03 > heights[-1, :7].max()
    assert heights[-1, -7:].min() > 0
