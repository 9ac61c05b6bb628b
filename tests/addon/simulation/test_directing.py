"""Keyframed settings, painted maps, and who meets whom."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_floor,
    add_mesh,
    add_sheet,
    animate,
    bake,
    pin,
    played,
    shown,
    square,
)

from aa_admm.aa_admm_addon.simulation.staleness.notices import is_stale

FALL = 9.81 / 24**2
"""Metres by which each frame of a free fall is longer than the one before."""


def paint(obj, vertices):
    obj.vertex_groups.new(name="Paint").add(np.ravel(vertices).tolist(), 1.0, "REPLACE")
    return "Paint"


@pytest.mark.parametrize("how", ["strength", "weights"])
def test_a_sheet_that_is_let_go_falls_freely(scene, how):
    obj = add_curtain()
    if how == "strength":
        animate(obj.aa_admm, "pin_strength", {6: 1, 7: 0})
    else:
        mix = obj.modifiers.new("Let Go", "VERTEX_WEIGHT_MIX")
        mix.vertex_group_a, mix.mix_set = "Pins", "A"
        animate(mix, "mask_constant", {6: 0, 7: 1})
    assert bake(14).figures["converged"]
    frames = played(obj)
    assert frames[:6, [0, 4]] == pytest.approx(frames[[0] * 6][:, [0, 4]], abs=1e-6)
    masses = np.bincount(np.array([t.vertices[:] for t in obj.data.loop_triangles]).ravel())
    heights = np.average(frames[6:, :, 2], axis=1, weights=masses)
    assert np.diff(heights, 2) == pytest.approx(-FALL, rel=0.02)
    assert not is_stale(scene)


def test_pins_that_take_hold_again_bring_the_sheet_back():
    obj = add_curtain()
    add_floor(-0.3)
    animate(obj.aa_admm, "pin_strength", {1: 0, 10: 0, 24: 1})
    bake(26)
    assert shown(obj, 10)[0, 2] < -0.28
    assert shown(obj, 26)[0] == pytest.approx((-0.5, -0.5, 0), abs=1e-5)


@pytest.mark.parametrize("preset", ["cotton", "jersey"])
def test_a_keyed_shrink_ends_at_its_size(preset):
    obj = add_sheet(7, height=0.005, preset=preset)
    add_floor()
    animate(obj.aa_admm.cloth, "shrink", {1: 0, 24: 0.2})
    bake(30)
    assert np.ptp(shown(obj, 30), axis=0)[:2] == pytest.approx(0.8, abs=0.008)


def test_painted_shrink_spares_the_rest(scene):
    scene.use_gravity = False
    points, faces = square(3, 0.2)
    obj = add_mesh("Two", [*points, *(points + 1)], faces + np.add(faces, 9).tolist(), "cotton")
    obj.aa_admm.cloth.shrink_group = paint(obj, range(9))
    animate(obj.aa_admm.cloth, "shrink", {1: 0, 5: 0.25})
    bake(12)
    widths = np.ptp(shown(obj, 12)[:, 0].reshape(2, 9), axis=1)
    assert widths == pytest.approx([0.15, 0.2], rel=0.01)


def test_a_driver_switches_the_air_on(scene):
    obj = add_sheet()
    obj.driver_add("aa_admm.cloth.air_drag").driver.expression = "frame > 6"
    bake(20)
    drops = -np.diff(played(obj)[..., 2].mean(axis=1))
    assert np.diff(drops[:5]) == pytest.approx(FALL, rel=0.01)
    terminal = np.sqrt(2 * obj.aa_admm.cloth.density * 9.81 / (1.2 * 1.2))
    assert 24 * drops[-1] == pytest.approx(terminal, rel=0.05)


def on_a_slope(scene):
    """Gravity leans by 0.3 toward x, which a friction of 0.5 holds."""
    scene.gravity = 3, 0, -10
    scene.aa_admm.substeps = 1
    obj = add_sheet(3, 0.3, 0.005)
    obj.aa_admm.friction = 0.5
    obj.aa_admm.cloth.air_drag = 0
    floor = add_floor()
    floor.aa_admm.friction = 0.5
    return obj, floor


def test_keyed_friction_holds_and_then_lets_slide(scene):
    obj, floor = on_a_slope(scene)
    animate(floor.aa_admm, "friction", {1: 0.6, 8: 0.5, 9: 0})
    bake(16)
    path = played(obj)[..., 0].mean(axis=1)
    assert abs(path[7] - path[2]) < 1e-3
    # BDF2 takes three steps to follow a force that jumps.
    assert 24**2 * np.diff(path[10:], 2) == pytest.approx(3, rel=0.05)


def test_painted_friction_slides_as_coulomb_says(scene):
    obj, _ = on_a_slope(scene)
    obj.aa_admm.friction_group = paint(obj, range(9))
    obj.aa_admm.friction_factor = 0.04
    bake(10)
    path = played(obj)[..., 0].mean(axis=1)
    assert 24**2 * np.diff(path[4:], 2).mean() == pytest.approx(3 - 0.1 * 10, rel=0.05)


def test_painted_mass_falls_faster_through_the_air():
    light, heavy = add_sheet(name="Light"), add_sheet(name="Heavy")
    heavy.location.x = 5
    heavy.aa_admm.cloth.density_group = paint(heavy, range(25))
    heavy.aa_admm.cloth.density_factor = 4
    bake(30)
    speeds = [(shown(obj, 29) - shown(obj, 30))[:, 2].mean() for obj in (light, heavy)]
    assert speeds[1] / speeds[0] == pytest.approx(2, rel=0.02)


def test_painted_bending_is_that_bending_and_a_key_takes_it_away():
    def sag(obj, frame):
        return -shown(obj, frame)[:, 2].min()

    sheets = plain, painted, keyed = [add_sheet(7, 0.2) for _ in range(3)]
    for index, obj in enumerate(sheets):
        obj.location.x = index
        pin(obj, range(14))
    plain.aa_admm.cloth.bending = 1e-2
    painted.aa_admm.cloth.bending = 1e-4
    painted.aa_admm.cloth.bending_group = paint(painted, range(49))
    animate(keyed.aa_admm.cloth, "bending", {12: 1e-2, 13: 1e-6})
    bake(24)
    assert sag(painted, 24) == pytest.approx(sag(plain, 24), rel=0.01)
    assert sag(keyed, 12) < 0.02 < 0.15 < sag(keyed, 24)


def test_faces_painted_not_to_collide_hang_through_the_floor():
    obj = add_sheet(9, 1, 0.01)
    add_floor()
    obj.aa_admm.no_collision_group = paint(obj, range(27))
    assert bake(20).warnings == []
    heights = shown(obj, 20)[:, 2]
    assert heights[:9].max() < -0.1
    assert heights[18:].min() > 0


def test_a_collision_collection_says_who_is_met():
    obj, other = add_sheet(height=0.1), add_sheet(height=0.05, name="Other")
    add_floor(0)
    cellar = add_floor(-0.3)
    obj.aa_admm.collision_collection = bpy.data.collections.new("Cellar")
    obj.aa_admm.collision_collection.objects.link(cellar)
    assert bake(20).warnings == []
    assert shown(obj, 20)[:, 2] == pytest.approx(-0.295, abs=0.005)
    assert shown(other, 20)[:, 2] == pytest.approx(0.005, abs=0.005)


def test_a_painted_maximum_distance_keeps_cloth_near_its_animation():
    obj = add_sheet(7, 0.6)
    animate(obj, "location", {1: (0, 0, 0), 24: (2, 0, 0)})
    reaches = 0.2 * np.linspace(0.2, 1, 7).repeat(7)
    obj.data.attributes.new("Reach", "FLOAT", "POINT").data.foreach_set("value", reaches / 0.2)
    obj.aa_admm.cloth.max_distance = 0.2
    obj.aa_admm.cloth.max_distance_group = "Reach"
    poses = played(obj, range(1, 25))
    assert bake(24).warnings == []
    distances = np.linalg.norm(played(obj) - poses, axis=2)
    assert (distances < reaches + 0.006).all()
    assert distances[-1, -7:].min() > 0.15


def test_field_weights_are_each_objects_own(scene):
    bpy.ops.object.effector_add(type="FORCE", location=(0, 0, 1000))
    bpy.context.object.field.strength = 4
    obj, other = add_sheet(), add_sheet(name="Other", height=3)
    obj.aa_admm.cloth.air_drag = other.aa_admm.cloth.air_drag = 0
    obj.aa_admm.cloth.gravity_weight = 0.5
    obj.aa_admm.cloth.force_weight = -1
    bake(4)
    falls = [-(24**2) * np.diff(played(each)[:, 12, 2], 2)[-1] for each in (obj, other)]
    assert falls == pytest.approx([0.5 * 9.81 - 4, 9.81 + 4], rel=0.01)


def test_a_soft_ball_goes_with_a_pinned_spine_that_has_no_faces():
    bpy.ops.mesh.primitive_ico_sphere_add(radius=0.15)
    skin = bpy.context.object.data
    points = [*(vertex.co[:] for vertex in skin.vertices), (0, 0, -0.05), (0, 0.01, 0.05)]
    faces = [face.vertices[:] for face in skin.polygons]
    obj = add_mesh("Ball", points, faces, "soft_rubber", [(42, 43)])
    pin(obj, [42, 43])
    animate(obj, "location", {1: (0, 0, 0), 8: (0.3, 0, 0)})
    bake(16)
    assert shown(obj, 16)[:42].mean(axis=0) == pytest.approx((0.3, 0, 0), abs=0.02)
