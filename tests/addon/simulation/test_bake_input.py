"""The bake follows the scene: rigs, transforms, time, units, hidden objects and fields."""

import math

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_floor,
    add_mesh,
    add_rig,
    add_sheet,
    animate,
    bake,
    inventory,
    pin,
    played,
    set_frames,
    shown,
    square,
)
from numpy.testing import assert_allclose, assert_array_equal

from aa_admm.aa_admm_addon.simulation.staleness.notices import is_stale


def add_falling_sheet(**options):
    obj = add_sheet(3, **options)
    obj.aa_admm.cloth.air_drag = 0
    return obj


def acceleration(obj, first=2):
    """Of the centre, in scene units a second squared, from the three frames that follow."""
    render = bpy.context.scene.render
    centres = played(obj, range(first, first + 3)).mean(axis=1)
    return np.diff(centres, 2, axis=0)[0] * (render.fps / render.fps_base) ** 2


@pytest.mark.parametrize(("fps", "base"), [(24, 1), (30, 1.001), (60, 1)])
def test_a_pin_at_constant_speed_travels_equally_in_every_frame(scene, fps, base):
    scene.render.fps, scene.render.fps_base = fps, base
    obj = add_curtain()
    animate(obj, "location", {1: (0, 0, 0), 13: (0.6, 0, 0)})
    bake(13)
    steps = np.diff(played(obj)[:, 0], axis=0)
    assert_allclose(steps, np.tile((0.05, 0, 0), (12, 1)), atol=1e-6)
    scene.frame_set(7)
    assert not is_stale(scene)


@pytest.mark.parametrize(("fps", "base"), [(24, 1), (30, 1.001), (60, 1)])
def test_things_fall_by_the_scenes_gravity_at_any_frame_rate(scene, fps, base):
    scene.render.fps, scene.render.fps_base = fps, base
    scene.gravity = (1, 0, -3)
    obj = add_falling_sheet()
    bake(4)
    assert_allclose(acceleration(obj), (1, 0, -3), atol=0.02)


def test_time_stretching_gives_slow_motion(scene):
    scene.render.frame_map_old, scene.render.frame_map_new = 50, 100
    keyed, modified = add_falling_sheet(), add_falling_sheet(height=1)
    modified.shape_key_add()
    bake(6)
    for obj in (keyed, modified):
        assert_allclose(acceleration(obj, 4), (0, 0, -9.81 / 4), atol=0.02)


@pytest.mark.parametrize("gravity", [-9.81, -9810])
def test_a_scene_in_millimetres_moves_like_one_in_metres(scene, gravity):
    in_metres = add_curtain()
    bake(8)
    expected = played(in_metres)
    bpy.data.objects.remove(in_metres)
    scene.unit_settings.scale_length = 0.001
    scene.gravity.z = gravity
    obj = add_curtain(size=1000)
    assert obj.aa_admm.thickness == pytest.approx(2.5)
    bake()
    assert_allclose(played(obj) / 1000, expected, atol=2e-3)


@pytest.mark.parametrize("scale", [(2, 0.5, 3), (-1, 1, 1)])
def test_unapplied_scale_acts_like_applied_scale(scale):
    points, faces = square(5)
    applied = add_mesh("Applied", points * scale, faces, "cotton")
    pin(applied, [0, 4])
    applied.aa_admm.cloth.air_drag = 0
    bake(8)
    expected = played(applied)
    bpy.data.objects.remove(applied)
    obj = add_curtain()
    obj.scale = scale
    bake()
    assert_allclose(played(obj), expected, atol=5e-3)


@pytest.mark.parametrize("mirror", [1, -1])
def test_pressure_inflates_under_a_mirroring_scale_too(scene, mirror):
    scene.use_gravity = False
    bpy.ops.mesh.primitive_ico_sphere_add(radius=0.5)
    obj = bpy.context.object
    obj.scale.x = mirror
    bpy.ops.aa_admm.apply_preset(preset="cotton")
    obj.aa_admm.cloth.pressure, obj.aa_admm.cloth.max_stretch = 50, 0.2
    bake(8)
    assert np.linalg.norm(shown(obj, 8), axis=1).min() > 0.505


def test_pins_follow_a_hook_and_a_parent():
    obj = add_curtain()
    bpy.ops.object.empty_add()
    obj.parent = bpy.context.object
    animate(obj.parent, "rotation_euler", {1: (0, 0, 0), 6: (0, 0, 0.5)})
    bpy.ops.object.empty_add()
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.object, hook.vertex_group, hook.falloff_type = bpy.context.object, "Pins", "NONE"
    animate(hook.object, "location", {1: (0, 0, 0), 6: (0, 0, 0.3)})
    posed = played(obj, set_frames(1, 6))
    bake()
    assert posed[-1, 0, 2] == pytest.approx(0.3)
    assert_allclose(played(obj)[:, [0, 4]], posed[:, [0, 4]], atol=1e-5)


def test_a_cape_starts_as_skinned_and_its_pins_stay_on_the_bone():
    cape = add_sheet(9, height=1)
    pin(cape, range(9))
    rig = add_rig(cape, {1001: (0.3, 0.2, 0), 1024: (0.3, 1.7, 0)})
    rig.hide_viewport = True
    skinned = played(cape, set_frames(1001, 1024))
    subdivision = cape.modifiers.new("Subdivision", "SUBSURF")
    bake()
    assert [modifier.type for modifier in cape.modifiers] == ["ARMATURE", "NODES", "SUBSURF"]
    subdivision.show_viewport = False
    baked = played(cape)
    assert np.abs(skinned[-1] - skinned[0]).max() > 0.5
    assert_allclose(baked[0], skinned[0], atol=1e-4)
    assert_allclose(baked[:, :9], skinned[:, :9], atol=1e-4)
    assert np.abs(baked[-1] - skinned[-1]).max() > 0.3


def test_a_partial_weight_is_a_spring():
    obj = add_sheet()
    pin(obj, [0])
    sags = []
    for weight in (0.3, 0.8, 1):
        pin(obj, [4], weight)
        bake(16)
        sags.append(-shown(obj, 16)[4, 2])
    assert sags[0] > 2 * sags[1] > sags[2] == 0


def test_preroll_is_the_same_simulation_started_earlier(scene):
    obj = add_curtain()
    bake(9)
    expected = played(obj, range(6, 10))
    scene.aa_admm.preroll = 5
    figures = bake(4).figures
    assert_array_equal(played(obj), expected)
    assert figures["per_frame"]["frame"] == list(range(-3, 5))
    assert (figures["first_frame"], figures["last_frame"]) == (1, 4)


def test_a_single_frame_bakes(scene):
    obj = add_curtain()
    start = shown(obj, 1)
    assert "Baked frame 1 " in bake(1).summary
    assert_array_equal(shown(obj, 1), start)


def in_collection(obj):
    collection = bpy.data.collections.new("Set")
    bpy.context.scene.collection.children.link(collection)
    bpy.context.scene.collection.objects.unlink(obj)
    collection.objects.link(obj)
    return bpy.context.view_layer.layer_collection.children["Set"]


HIDING = {
    "eye": lambda obj: obj.hide_set(True),
    "disabled": lambda obj: setattr(obj, "hide_viewport", True),
    "keyframed": lambda obj: animate(obj, "hide_viewport", {3: True, 1: False}),
    "excluded": lambda obj: setattr(in_collection(obj), "exclude", True),
    "collection": lambda obj: setattr(in_collection(obj).collection, "hide_viewport", True),
}


@pytest.mark.parametrize("how", HIDING)
def test_a_hidden_collider_still_moves_deforms_and_collides(how):
    floor = add_floor(-0.4)
    animate(floor, "location", {1: (0, 0, 0), 6: (0, 0, 0.1)})
    lift = floor.modifiers.new("Lift", "DISPLACE")
    lift.direction, lift.mid_level = "Z", 0
    animate(lift, "strength", {1: 0, 6: 0.1})
    HIDING[how](floor)
    sheet = add_falling_sheet()
    bake(14)
    assert shown(sheet, 14)[:, 2] == pytest.approx(-0.2 + 0.005, abs=0.004)
    assert not floor.visible_get()


def add_field(kind, strength, **placement):
    bpy.ops.object.effector_add(type=kind, **placement)
    bpy.context.object.field.strength = strength
    return bpy.context.object


def test_an_animated_wind_blows_along_its_axis_once_it_starts(scene):
    scene.use_gravity = False
    sheet = add_sheet()
    sheet.rotation_euler.y = math.pi / 2
    wind = add_field("WIND", 0, rotation=(0, math.pi / 2, 0))
    animate(wind.field, "strength", {4: 0, 5: 5})
    bake(10)
    drift = played(sheet).mean(axis=1)
    assert_allclose(drift[3], 0, atol=1e-6)
    assert drift[-1, 0] > 0.3


def test_force_pushes_away_and_vortex_around(scene):
    scene.use_gravity = False
    sheet = add_falling_sheet(size=0.1)
    field = add_field("FORCE", 2, location=(-10, 0, 0))
    bake(4)
    assert_allclose(acceleration(sheet), (2, 0, 0), atol=0.05)
    field.field.type = "VORTEX"
    field.field.strength = 0.2  # for each metre from the axis
    bake()
    assert_allclose(np.abs(acceleration(sheet)), (0, 2, 0), atol=0.05)


def test_turbulence_stirs_unless_it_is_disabled(scene):
    scene.use_gravity = False
    sheet = add_falling_sheet()
    field = add_field("TURBULENCE", 5)
    bake(6)
    assert np.abs(shown(sheet, 6) - shown(sheet, 1)).max() > 0.005
    field.hide_viewport = True
    bake()
    assert_allclose(shown(sheet, 6), shown(sheet, 1), atol=1e-6)


def test_other_fields_are_named_in_a_warning():
    add_curtain()
    add_field("MAGNET", 1).name = "Lodestone"
    assert bake(2).warnings == ["Lodestone is ignored: Magnetic fields are not supported"]


def test_loose_edges_are_sewn_only_when_asked(scene):
    scene.use_gravity = False
    points, faces = square(3, 0.4)
    faces += [tuple(corner + 9 for corner in face) for face in faces]
    seams = [(2, 9), (5, 12), (8, 15)]
    obj = add_mesh("Halves", [*points, *(points + np.array([0.6, 0, 0]))], faces, "cotton", seams)

    def gap():
        bake(20)
        return np.linalg.norm(np.diff(shown(obj, 20)[np.array(seams)], axis=1), axis=2).max()

    assert gap() == pytest.approx(0.2, abs=1e-5)
    obj.aa_admm.cloth.sewing = True
    assert gap() < 0.01


def test_painted_stiffness_holds_a_cantilever_up():
    obj = add_sheet(7, 0.2)
    pin(obj, range(14))
    obj.vertex_groups.new(name="Starch").add(range(49), 1.0, "REPLACE")
    bake(12)
    limp = played(obj)[..., 2].min()
    obj.aa_admm.cloth.stiffness_group, obj.aa_admm.cloth.stiffness_factor = "Starch", 1000
    bake()
    assert limp < -0.1
    assert played(obj)[..., 2].min() > limp / 3


def test_edits_that_are_still_in_edit_mode_are_baked():
    obj = add_curtain()
    obj.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.translate(value=(0, 0, 2))
    bake(3)
    assert shown(obj, 3)[0, 2] == 2


def test_a_baked_object_can_be_a_collider_for_the_next_bake():
    first = add_curtain()
    bake(4)
    expected, keys = played(first), inventory()["Curtain"]
    first.aa_admm.role = "COLLIDER"
    add_sheet(height=1)
    bake()
    assert inventory()["Curtain"] == keys
    assert_array_equal(played(first), expected)


def test_a_rigid_body_collider_keeps_moving_through_a_long_bake(scene):
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, -1.01))
    lift = bpy.context.object
    bpy.ops.rigidbody.object_add()
    bpy.ops.aa_admm.apply_preset(preset="collider")
    scene.gravity = (0, 0, 0.2)
    scene.rigidbody_world.effector_weights.gravity = 2
    sheet = add_falling_sheet()
    bake(60)
    tops = played(lift)[..., 2].max(axis=1)
    assert tops[-1] > 1
    assert shown(sheet, 60)[:, 2] == pytest.approx(tops[-1] + 0.005, abs=0.01)


def test_the_bake_goes_after_a_mirror_and_before_a_modifier_pinned_to_last():
    obj = add_curtain()
    for vertex in obj.data.vertices:
        vertex.co.x += 0.5
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.new("Solidify", "SOLIDIFY")
    obj.modifiers.new("Last", "NODES").use_pin_to_last = True
    bake(6)
    assert obj.modifiers.keys() == ["Mirror", "AA-ADMM Bake", "Solidify", "Last"]
    assert shown(obj, 6)[:, 2].min() < -0.15


def test_an_empty_pin_group_is_pointed_out():
    pin(add_sheet(), [])
    assert bake(2).warnings == ["Sheet is not held: its pin group has no vertices"]
