"""A scene made for Blender's Cloth is taken over."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, add_sheet, bake, played, shown, square


def add_blender_cloth(obj, pins=()):
    settings = obj.modifiers.new("Cloth", "CLOTH").settings
    if pins:
        obj.vertex_groups.new(name="Hem").add(pins, 1, "REPLACE")
        settings.vertex_group_mass = "Hem"
    return settings


def convert():
    bpy.ops.aa_admm.convert_physics()
    return bpy.context.scene.aa_admm.conversion


def test_pins_a_collider_and_sewing_bake_after_one_click():
    table = add_sheet(2, 4, -0.2, "Table", preset=None)
    table.modifiers.new("Collision", "COLLISION")
    points, faces = square(5, 0.4)
    seams = [(20 + i, 25 + i) for i in range(5)]
    panels = [*points, *np.add(points, (0, 0.5, 0))]
    obj = add_mesh("Apron", panels, faces + np.add(faces, 25).tolist(), edges=seams)
    add_blender_cloth(obj, range(5)).use_sewing_springs = True
    obj.modifiers["Cloth"].collision_settings.use_self_collision = True
    obj.modifiers.new("Displace", "DISPLACE").strength = 0

    report = convert()
    assert (report.summary, report.warnings) == ("Converted 1 cloth and 1 collider", [])
    assert obj.aa_admm.cloth.self_collision
    assert bake(24).figures["storage"] == {"Apron": "SHAPE_KEYS"}
    end = shown(obj, 24)
    assert end[:5] == pytest.approx(points[:5], abs=1e-6)
    assert -0.2 < end[:, 2].min() < -0.19
    assert np.linalg.norm(end[20:25] - end[25:30], axis=1).max() < 0.006
    assert [(m.name, m.show_viewport, m.show_render) for m in obj.modifiers] == [
        ("Cloth", False, False),
        ("Displace", True, True),
    ]
    with pytest.raises(RuntimeError, match="left to convert"):
        convert()


@pytest.mark.parametrize("fabric", ["Silk", "Cotton", "Denim", "Leather"])
def test_blenders_presets_become_their_namesakes(fabric):
    obj = add_sheet(preset=None)
    settings = add_blender_cloth(obj)
    with open(bpy.utils.preset_find(fabric, "cloth"), encoding="utf-8") as file:
        for line in file:
            name, _, value = line.removeprefix("bpy.context.cloth.settings.").partition(" = ")
            if name in ("mass", "tension_stiffness", "bending_stiffness"):
                setattr(settings, name, float(value))
    convert()
    assert obj.aa_admm.preset_name == fabric


def test_pressure_bears_the_same_share_of_the_weight(scene):
    def share_of_gravity():
        rises = []
        for pressure_is_on in (True, False):
            scene.use_gravity = not pressure_is_on
            rises.append(rise(pressure_is_on))
        return rises[0] / -rises[1]

    def rise(pressure_is_on):
        obj = add_sheet(9, 0.8, preset=None)
        settings = add_blender_cloth(obj)
        settings.air_damping, settings.uniform_pressure_force = 0, 0.2
        settings.use_pressure = pressure_is_on
        if converting:
            convert()
            obj.aa_admm.cloth.air_drag = 0
            bake(4)
        heights = played(obj, range(1, 5))[..., 2].mean(axis=1)
        bpy.data.objects.remove(obj)
        return np.diff(heights, 2)[-1]

    converting = False
    theirs = share_of_gravity()
    converting = True
    assert share_of_gravity() == pytest.approx(theirs, rel=0.1)


def test_what_has_no_counterpart_is_listed():
    add_blender_cloth(add_sheet(preset=None)).use_internal_springs = True
    (warning,) = convert().warnings
    assert warning.startswith("Sheet: not carried over: Internal Springs")


def test_a_preset_picks_up_the_pin_group_and_a_forgotten_collider_is_named():
    add_sheet(2, 4, -1, "Table", preset=None).modifiers.new("Collision", "COLLISION")
    obj = add_sheet(preset=None)
    add_blender_cloth(obj, [0])
    bpy.ops.aa_admm.apply_preset(preset="silk")
    assert obj.aa_admm.pin_group == "Hem"
    obj.modifiers["Cloth"].show_viewport = obj.modifiers["Cloth"].show_render = False
    assert "Table has Blender's Collision but no role" in bake(2).warnings[0]


def test_shrinking_a_rest_key_maps_and_field_weights_are_carried_over(scene):
    obj = add_sheet(preset=None)
    obj.shape_key_add()
    wide = obj.shape_key_add(name="Wide")
    wide.value = 0
    for point in wide.data:
        point.co.x *= 1.25
    settings = add_blender_cloth(obj)
    settings.rest_shape_key, settings.shrink_min = wide, 0.3
    settings.effector_weights.gravity = 0
    obj.vertex_groups.new(name="Collar")
    settings.vertex_group_bending, settings.bending_stiffness_max = "Collar", 5
    obj.modifiers["Cloth"].collision_settings.use_collision = False
    assert convert().warnings == []
    cloth = obj.aa_admm.cloth
    assert (cloth.bending_group, cloth.bending_factor) == ("Collar", 10)
    assert not obj.aa_admm.collision_collection.objects
    bake(24)
    assert np.ptp(shown(obj, 24), axis=0)[:2] == pytest.approx((0.875, 0.7), abs=0.01)
    assert abs(shown(obj, 24)[:, 2].mean()) < 0.01


def test_a_collider_keeps_its_friction_relative_to_the_default():
    tables = [add_sheet(2, preset=None) for _ in range(2)]
    for table in tables:
        table.modifiers.new("Collision", "COLLISION")
    tables[1].collision.cloth_friction *= 3
    convert()
    assert tables[1].aa_admm.friction == pytest.approx(3 * tables[0].aa_admm.friction)
