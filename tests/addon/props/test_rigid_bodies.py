"""Rigid bodies, through Bake, against what is known of them."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_floor,
    add_mesh,
    add_rig,
    animate,
    bake,
    inventory,
    pin,
    played,
    square,
    triangles_of,
)
from mathutils import Matrix
from mathutils.bvhtree import BVHTree
from prop_scenes import add_box

from aa_admm.aa_admm_addon.simulation.staleness.fingerprint import fingerprint

GAP = 0.005
RESUMING_LAG = 1.3 * 9.81 / 96 / 24
"""Metres a frame. A fall goes on at its last frame's mean speed, a quarter of a frame old."""


def centres(obj, frames=None):
    return played(obj, frames).mean(axis=1)


@pytest.mark.parametrize("degrees", [20, 35])
def test_a_box_on_a_slope_sticks_or_slides_as_coulomb_says(degrees):
    angle = np.radians(degrees)
    tilt = Matrix.Rotation(angle, 4, "Y")
    for obj in add_floor(), add_box((0.3, 0.3, 0.2), (0, 0, 0.1 + GAP)):
        obj.matrix_world = tilt @ obj.matrix_basis
    bake(24)
    downhill = centres(obj, range(4, 25)) @ np.array(tilt)[:3, 0]
    acceleration = 2 * np.polyfit(np.arange(21) / 24, downhill, 2)[0]
    expected = max(9.81 * (np.sin(angle) - 0.5 * np.cos(angle)), 0)
    assert acceleration == pytest.approx(expected, rel=0.03, abs=0.003)


def test_an_untidy_stack_of_five_stands_still():
    add_floor()
    shifts = np.random.default_rng(0).uniform(-0.04, 0.04, (5, 2))
    boxes = [add_box(0.3, (*shifts[level], 0.155 + 0.305 * level)) for level in range(5)]
    for level, box in enumerate(boxes):
        box.rotation_euler.z = 0.3 * level
    assert bake(100).figures["converged"]
    top = played(boxes[-1])
    assert np.abs(top - top[0]).max() < 0.0001


def test_a_heap_of_boxes_gains_no_energy():
    add_floor()
    boxes = []
    for index, turn in enumerate(np.random.default_rng(0).uniform(0, np.pi, (45, 3))):
        boxes.append(add_box(0.1, 0.18 * np.array([index % 3, index // 3 % 3, index // 9 + 1])))
        boxes[-1].rotation_euler = turn
    bake(12)
    corners = np.hstack([played(box) for box in boxes])
    heights = (corners[1:, :, 2] + corners[:-1, :, 2]).mean(axis=1) / 2
    # A cube's corners overstate the energy of its spin threefold, so the centres stand for it.
    speeds = 24 * np.diff(corners.reshape(12, -1, 8, 3).mean(axis=2), axis=0)
    energies = 9.81 * heights + (speeds**2).sum(axis=2).mean(axis=1) / 2
    assert energies.max() < 1.01 * energies[0]
    assert energies[-1] < 0.7 * energies[0]


@pytest.mark.parametrize("depth", [0, 0.05])
def test_boxes_that_start_touching_or_overlapping_end_touching_without_a_jump(depth):
    add_floor()
    add_box(0.3, (0, 0, 0.15))
    upper = add_box(0.3, (0.05, 0.03, 0.45 - depth))
    bake(12)
    heights = centres(upper)[:, 2]
    assert heights.max() < 0.48
    assert heights[-1] == pytest.approx(0.451, abs=0.001)


@pytest.mark.parametrize("turn", [0, 0.01, 0.7])
def test_a_small_box_bears_a_thousand_times_its_weight(turn):
    add_floor()
    small = add_box(0.1, (0, 0, 0.05 + GAP))
    small.rotation_euler.z = turn
    large = add_box(0.5, (0, 0, 0.35 + 2 * GAP), preset="steel")
    assert bake(12).figures["converged"]
    for corners in played(small), played(large):
        assert np.abs(corners - corners[0]).max() < 0.001


def test_a_heavy_box_comes_to_rest_in_a_hammock():
    points, faces = square(17)
    slack = 1 - 4 * points[:, 0] ** 2
    points[:, 2] = slack * (0.5 * points[:, 1] ** 2 - 0.25)
    hammock = add_mesh("Hammock", points * (1.8, 1, 1), faces, "cotton")
    pin(hammock, np.flatnonzero(slack < 0.01))
    box = add_box(0.3, (0, 0, 0.05))
    box.rotation_euler.z = 0.1
    report = bake(60)
    corners, cloth = played(box), played(hammock)
    for box_now, cloth_now in zip(corners, cloth, strict=True):
        assert not tree_of(box_now, box).overlap(tree_of(cloth_now, hammock))
    assert -0.2 < corners[-1, :, 2].mean() < -0.05
    assert 24 * np.abs(np.diff(corners[-12:], axis=0)).mean() < 0.01
    assert report.figures["worst_stretch"] < 0.015


def tree_of(points, obj):
    return BVHTree.FromPolygons(points.tolist(), triangles_of(obj).tolist())


@pytest.mark.parametrize(("is_open", "share"), [(False, 2 / 5), (True, 1)], ids=["ball", "hoop"])
def test_a_ball_and_a_hoop_roll_as_their_inertia_says(is_open, share):
    tilt = Matrix.Rotation(0.3, 4, "Y")
    floor = add_floor()
    place = {"location": (0, 0, 0.2 + GAP), "rotation": (np.pi / 2, 0, 0), "radius": 0.2}
    if is_open:
        bpy.ops.mesh.primitive_cylinder_add(
            vertices=96, depth=0.2, end_fill_type="NOTHING", **place
        )
    else:
        bpy.ops.mesh.primitive_uv_sphere_add(segments=96, ring_count=16, **place)
    bpy.ops.aa_admm.apply_preset(preset="steel")
    for obj in floor, bpy.context.object:
        obj.matrix_world = tilt @ obj.matrix_basis
    bake(18)
    downhill = centres(obj, range(2, 19)) @ np.array(tilt)[:3, 0]
    acceleration = 2 * np.polyfit(np.arange(17) / 24, downhill, 2)[0]
    assert acceleration == pytest.approx(9.81 * np.sin(0.3) / (1 + share), rel=0.1)


def turned_box(mode):
    """Falling onto a floor, under a parent, with deltas and keyframes of its own."""
    add_floor()
    bpy.ops.object.empty_add(location=(1, 0, 0), rotation=(0, 0, 1))
    parent = bpy.context.object
    parent.scale = 2, 2, 2
    box = add_box((0.2, -0.1, 0.15), (0, 0.2, 0.3))
    box.parent = parent
    box.rotation_euler = 0.4, 0.3, 0
    box.rotation_mode = mode
    box.delta_location = 0.1, 0, 0
    box.delta_rotation_euler = 0, 0.2, 0
    box.delta_rotation_quaternion = 1, 0.1, 0, 0
    animate(box, "location", {1: (0, 0.2, 0.3), 9: (1, 0.2, 0.3)})
    return box


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION"])
def test_the_bake_is_keyframes_that_leave_the_objects_own_transform_alone(scene, mode):
    box = turned_box(mode)
    unbaked = played(box, range(1, 37))
    before = inventory()
    assert bake(36).figures["storage"] == {"Box": "TRANSFORM"}
    assert inventory()["Box"] == before["Box"]
    frames = played(box)
    np.testing.assert_allclose(frames[0], unbaked[0], atol=1e-5)
    np.testing.assert_allclose(frames[3, :, :2], frames[0, :, :2], atol=1e-4)
    np.testing.assert_allclose(np.sort(frames[-1, :, 2])[:4], GAP, atol=0.001)
    assert fingerprint(scene) == scene.aa_admm.baked_fingerprint

    bake(36)
    np.testing.assert_allclose(played(box), frames, atol=1e-5)
    bpy.ops.aa_admm.bake(from_frame=4)
    np.testing.assert_allclose(played(box)[:6], frames[:6], atol=2 * RESUMING_LAG)
    bpy.ops.aa_admm.free_bake()
    np.testing.assert_allclose(played(box), unbaked, atol=1e-6)


def test_a_pinned_box_is_carried_and_then_thrown():
    box = add_box(0.2, (0, 0, 0))
    pin(box, range(8))
    animate(box, "location", {1: (0, 0, 0), 25: (1, 0, 0)})
    animate(box.aa_admm, "pin_strength", {6: 1, 7: 0})
    bake(18)
    path = centres(box)
    np.testing.assert_allclose(path[:, 0], np.arange(18) / 24, atol=0.005)
    np.testing.assert_allclose(np.diff(path[7:, 2], 2) * 24**2, -9.81, rtol=0.01)


def test_a_duplicate_keeps_its_bake_when_the_original_is_retimed():
    box = add_box(0.2, (0, 0, 0))
    before = inventory()
    bake(6)
    frames = played(box)
    twin = box.copy()
    bpy.context.scene.collection.objects.link(twin)
    box.aa_admm.playback.offset = 2
    np.testing.assert_allclose(played(box)[2:], frames[:-2], atol=1e-6)
    np.testing.assert_allclose(played(twin), frames, atol=1e-6)
    bpy.ops.aa_admm.free_bake()
    bpy.data.objects.remove(twin)
    assert inventory() == before


def _under_a_rigid_body(box):
    box.parent = add_box(1, (0, 0, 3), "Crate")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda box: box.data.transform(Matrix.Scale(0, 4)), "Box has no face with an area"),
        (lambda box: setattr(box, "scale", (0, 0, 0)), "Box has a scale of zero"),
        (lambda box: box.constraints.new("LIMIT_LOCATION"), "Box has a constraint"),
        (lambda box: box.keyframe_insert("delta_location"), "animated delta transform"),
        (lambda box: setattr(box, "rotation_mode", "AXIS_ANGLE"), "another rotation mode"),
        (lambda box: add_rig(box, {1: (0, 0, 0), 3: (1, 0, 0)}), "moves its vertices.*frame 2"),
        (_under_a_rigid_body, "Box is a child of the rigid body Crate"),
    ],
)
def test_what_cannot_be_a_rigid_body_is_refused(spoil, message):
    spoil(add_box(1, (0, 0, 0)))
    with pytest.raises(RuntimeError, match=message):
        bake(3)
