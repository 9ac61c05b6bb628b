"""Bodies that were modelled as they hang or stand, and hair that grows out of a scalp."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_sheet, animate, bake, pin, played, reopen
from prop_scenes import add_box, add_hair, add_rope, attach, drawn

LENGTH = 0.2


def add_groom(depth=0.001):
    """Strands too limp to stand, combed up and back, with their roots that deep in a head."""
    bpy.ops.mesh.primitive_ico_sphere_add(radius=0.1, subdivisions=3)
    bpy.ops.aa_admm.apply_preset(preset="collider")
    head = bpy.context.object
    ways = np.array([vertex.normal for vertex in head.data.vertices if vertex.co.z > 0.08])[::2]
    along = np.linspace(0, LENGTH, 12)[:, None]
    hair = add_hair(ways[:, None] * (0.1 - depth + along) + 2 * along**2 * (0, 1, 0))
    hair.parent = head
    return hair, head


@pytest.mark.parametrize("depth", [0, 0.001, 0.04])
def test_a_groom_keeps_its_style_and_its_roots_are_no_crossing(depth):
    hair, _ = add_groom(depth)
    combed = drawn(hair, 1)
    assert not bake(12).warnings
    assert drawn(hair, 12) == pytest.approx(combed, abs=1e-3)


def test_a_groom_lags_behind_a_head_that_turns_and_comes_back_also_in_a_reopened_file(tmp_path):
    hair, head = add_groom()
    animate(head, "rotation_euler", {1: (0, 0, 0), 7: (0, 0, 2)})
    combed = drawn(hair, 7)
    bake(7)
    assert np.abs(drawn(hair, 7) - combed).max() > 0.02
    hair = reopen(tmp_path)["Hair"]
    assert not bake(48).warnings
    assert drawn(hair, 48) == pytest.approx(combed, abs=0.005)


def test_a_groom_hangs_from_a_head_that_lies_down():
    hair, head = add_groom()
    animate(head, "rotation_euler", {1: (0, 0, 0), 9: (0, np.pi / 2, 0)})
    combed = drawn(hair, 9)
    bake(24)
    assert (combed - drawn(hair, 24))[11::12, 2].mean() > LENGTH / 3


def test_what_hangs_swings_as_it_would_otherwise():
    rope = add_rope(np.linspace((0, 0, 0), (0, 0, -0.5), 11), preset="chain")
    pin(rope, [0])
    animate(rope, "location", {1: (0, 0, 0), 5: (0.05, 0, 0)})
    bake(24)
    plain = played(rope)
    rope.aa_admm.rope.sag_free = True
    bake(24)
    assert np.ptp(plain[6:, -1, 0]) > 0.05
    assert played(rope) == pytest.approx(plain, abs=0.004)


def add_flap():
    sheet = add_sheet(5, 0.3)
    sheet.rotation_euler = (-0.5, 0, 0)
    sheet.aa_admm.cloth.air_drag = 0
    return sheet


def add_belly():
    belly = add_box((0.2, 0.4, 0.2), (0, 0, 0), preset="jelly")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=2)
    bpy.ops.object.mode_set(mode="OBJECT")
    return belly


def back_of(obj):
    depths = np.array([vertex.co.y for vertex in obj.data.vertices])
    return np.flatnonzero(depths < depths.min() + 1e-4)


@pytest.mark.parametrize("weight", [1, 0.5, None], ids=["pinned", "springs", "attached"])
@pytest.mark.parametrize("add", [add_flap, add_belly])
def test_it_stays_while_it_is_held_and_falls_once_it_is_let_go(add, weight):
    obj = add()
    getattr(obj.aa_admm, obj.aa_admm.role.lower()).sag_free = True
    if weight:
        pin(obj, back_of(obj), weight)
        animate(obj.aa_admm, "pin_strength", {8: 1, 9: 0})
    else:
        wall = add_box(0.1, (0, -0.4, 0), "Wall", "collider")
        animate(attach(obj, wall, back_of(obj)), "enabled", {8: True, 9: False})
    bake(14)
    frames = played(obj)
    assert np.abs(frames[:8] - frames[0]).max() < 1e-3
    # BDF2 takes a third of a step to learn that a spring has gone.
    lag = 0.04 if weight == 0.5 else 0.01
    assert (frames[0] - frames[-1]).mean(axis=0) == pytest.approx((0, 0, 9.81 / 32), abs=lag)
