"""Twist from a hook into a rope, and from a rope into its load."""

import bpy
import numpy as np
import pytest
from blender_scenes import animate, bake, pin, played, reopen
from prop_scenes import add_box, add_data, add_rope, attach, drawn, group

LENGTH = 0.4
POINTS = np.linspace((0, 0, 0), (0, 0, -LENGTH), 21)
SIZE = np.array([0.2, 0.04, 0.04])
BENDING = 0.01


def add_handle(turns):
    handle = add_box(0.04, (0, 0, 0), "Handle", "collider")
    animate(handle, "rotation_euler", {frame: (0, 0, angle) for frame, angle in turns.items()})
    bpy.context.view_layer.update()
    return handle


def add_hook(rope, handle):
    bpy.context.scene.frame_set(1)
    hook = rope.modifiers.new("Hook", "HOOK")
    hook.object, hook.matrix_inverse = handle, handle.matrix_world.inverted()
    return hook


def attached(handle):
    rope = add_rope(POINTS, preset="cable")
    attach(rope, handle, [0, 1])
    return rope


def hooked(handle):
    rope = add_rope(POINTS, preset="cable")
    pin(rope, [0, 1])
    add_hook(rope, handle).vertex_indices_set([0, 1])
    return rope


def hooked_by_a_group(handle):
    rope = add_rope(POINTS, preset="cable")
    pin(rope, [0, 1])
    add_hook(rope, handle).vertex_group = group(rope, "Top", [0, 1])
    return rope


def hooked_curve(handle):
    curve = bpy.data.curves.new("Cord", "CURVE")
    curve.dimensions = "3D"
    line = curve.splines.new("POLY").points
    line.add(len(POINTS) - 1)
    line.foreach_set("co", np.column_stack([POINTS, np.ones(len(POINTS))]).ravel())
    rope = add_data("Cord", curve, "cable")
    rope.aa_admm.pin_group = "Roots"
    add_hook(rope, handle).vertex_indices_set([0, 1])
    return rope


def add_load(rope, size=SIZE):

    rope.aa_admm.rope.bending = BENDING
    load = add_box(size, (0, 0, -LENGTH), "Load")
    attach(rope, load, [19, 20])
    return load


def angles(load):
    frames = played(load)
    return np.unwrap(np.angle((frames[:, 4] - frames[:, 0]) @ (1, 1j, 0)))


@pytest.mark.parametrize("held", [attached, hooked, hooked_by_a_group])
def test_a_bar_on_a_cable_is_a_torsion_pendulum(held):
    load = add_load(held(add_handle({1: 0, 25: 3})))
    assert not bake(25).warnings
    inertia = 600 * SIZE.prod() * (SIZE[:2] ** 2).sum() / 12
    pitch, times = np.sqrt(BENDING / (0.95 * LENGTH) / inertia), np.arange(25) / 24
    assert angles(load) == pytest.approx(3 * (times - np.sin(pitch * times) / pitch), abs=0.08)


def test_a_light_bead_follows_many_turns_also_in_a_reopened_file(tmp_path):
    load = add_load(hooked(add_handle({1: 0, 13: 9})), 0.03)
    bake(20)
    whole = angles(load)
    assert whole[-3:] == pytest.approx(9, abs=0.05)
    bpy.ops.aa_admm.free_bake()
    bake(10)
    load = reopen(tmp_path)["Load"]
    bake(20)
    assert angles(load) == pytest.approx(whole, abs=1e-5)


def test_a_hook_swings_a_bent_curve_round(scene):
    scene.use_gravity = False
    rope = hooked_curve(add_handle({1: 0, 7: np.pi / 2}))
    for index, point in enumerate(rope.data.splines[0].points):
        point.co.x = 0.005 * max(index - 5, 0)
    rope.aa_admm.rope.bending = 1
    bake(12)
    assert drawn(rope, 12)[-1] == pytest.approx((0, 0.075, -LENGTH), abs=0.005)
