"""A scene made for Blender's Cloth is taken over."""

from ast import literal_eval
from itertools import product

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, add_sheet, animate, bake, played, set_frames, shown, square
from prop_scenes import add_rope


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
            if value:
                setattr(settings, name, literal_eval(value))
    assert convert().warnings == []
    assert obj.aa_admm.preset_name == fabric


def test_pressure_bears_the_same_share_of_the_weight(scene):
    def share_of_gravity():
        rises = []
        for pressure_is_on in (True, False):
            scene.use_gravity = not pressure_is_on
            rises.append(rise(pressure_is_on))
        return rises[0] / -rises[1]

    def rise(pressure_is_on):
        obj = add_sheet(5, 0.8, preset=None)
        obj.modifiers.new("Finer", "SUBSURF").subdivision_type = "SIMPLE"
        settings = add_blender_cloth(obj)
        settings.air_damping, settings.uniform_pressure_force = 0, 0.05
        settings.pressure_factor = 4
        settings.use_pressure = pressure_is_on
        if converting:
            convert()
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


def test_a_line_of_edges_becomes_a_rope_under_what_dresses_it():
    line = add_rope(np.linspace((0, 0, 0), (1, 0, 0), 11), preset=None)
    add_blender_cloth(line, [0]).shrink_min = 0.25
    line.modifiers.new("Skin", "SKIN")
    report = convert()
    assert report.summary == "Converted 0 cloth, 1 rope and 0 colliders"
    assert report.warnings == ["Rope: not carried over: Shrink Factor 0.25"]
    line.modifiers["Skin"].show_viewport = False
    bake(10)
    assert shown(line, 10)[0] == pytest.approx((0, 0, 0), abs=1e-6)
    assert shown(line, 10)[-1, 2] < -0.5


def test_the_earliest_cache_gives_the_preroll_and_a_later_one_its_start_frame(scene):
    set_frames(21, 300)
    for name, start, end in ("Early", 5, 300), ("Late", 30, 250):
        cache = add_sheet(2, name=name, preset=None).modifiers.new("Cloth", "CLOTH").point_cache
        cache.frame_start, cache.frame_end = start, end
    report = convert()
    assert scene.aa_admm.preroll == 16
    assert "16 frames of pre-roll" in report.summary
    early, late = (scene.objects[name].aa_admm for name in ("Early", "Late"))
    assert (early.starts_later, late.starts_later, late.start_frame) == (False, True, 30)
    assert report.warnings == [
        "Late: not carried over: Cache: End 250; all bodies go on to frame 300",
    ]


def test_a_value_beyond_our_range_a_closed_volume_and_keyframes_are_listed():
    bpy.ops.mesh.primitive_cube_add()
    settings = add_blender_cloth(bpy.context.object)
    settings.shrink_min, settings.use_pressure = 0.95, True
    animate(settings, "pin_stiffness", {1: 1})
    bpy.context.object.modifiers.new("Collision", "COLLISION")
    animate(bpy.context.object.collision, "cloth_friction", {1: 5})
    said = "\n".join(convert().warnings)
    for words in ("Shrink Factor 0.95", "starting volume", "on its Cloth", "on its Collision"):
        assert words in said


GROUPS = {
    "cloth": lambda obj: obj.modifiers["Cloth"].settings,
    "cloth's collisions": lambda obj: obj.modifiers["Cloth"].collision_settings,
    "field weights": lambda obj: obj.modifiers["Cloth"].settings.effector_weights,
    "cache": lambda obj: obj.modifiers["Cloth"].point_cache,
    "collision": lambda obj: obj.collision,
}


def add_physics(kind):
    """An object on which every one of Blender's settings is in force."""
    obj = add_rope(np.eye(3), preset=None) if kind == "rope" else add_sheet(2, preset=None)
    for name in ("Paint", "Painted"):
        obj.vertex_groups.new(name=name)
    obj.shape_key_add()
    obj.modifiers.new("Collision", "COLLISION")
    if kind != "collider":
        settings = add_blender_cloth(obj)
        settings.use_pressure = settings.use_internal_springs = settings.use_sewing_springs = True
        settings.uniform_pressure_force = 1
        for name in ("structural_stiffness", "shear_stiffness", "bending", "shrink"):
            setattr(settings, f"vertex_group_{name}", "Painted")
        obj.modifiers["Cloth"].collision_settings.use_self_collision = True
    return obj


def another_value(obj, prop, value):
    if prop.type == "POINTER":
        is_key = prop.fixed_type.identifier == "ShapeKey"
        return obj.shape_key_add() if is_key else bpy.data.collections.new("Some")
    if prop.type == "ENUM":
        return next(key for key in prop.enum_items.keys() if key != value)  # noqa: SIM118
    if prop.type in ("STRING", "BOOLEAN"):
        return "Paint" if prop.type == "STRING" else not value
    if prop.is_array:
        return np.add(value, 1)
    if prop.identifier.endswith("stiffness_max"):
        return 1.5 * value
    if prop.type == "INT":
        return value - 1 if value > 1 else value + 1
    return 0.75 * value or 0.25


def values_in(group):
    return [
        values_in(value) if isinstance(value, bpy.types.PropertyGroup) else str(value)
        for name in group.bl_rna.properties.keys()  # noqa: SIM118
        if name != "rna_type" and not hasattr(value := getattr(group, name), "add")
    ]


@pytest.mark.parametrize(
    ("kind", "group"), [*product(["cloth", "rope"], GROUPS), ("collider", "collision")]
)
def test_every_setting_of_blenders_is_carried_over_or_listed(kind, group):
    def outcome(prop=None):
        obj = add_physics(kind)
        theirs = GROUPS[group](obj)
        if prop:
            before = str(value := getattr(theirs, prop.identifier))
            setattr(theirs, prop.identifier, another_value(obj, prop, value))
            if str(getattr(theirs, prop.identifier)) == before:
                return None  # Blender refuses it, as it does a disk cache in an unsaved file.
        # A Collision that is switched off is no collider, before or after.
        if kind == "collider" and not obj.collision.use:
            return None
        said = list(convert().warnings)
        return values_in(obj.aa_admm), said

    plain = outcome()
    properties = GROUPS[group](bpy.context.object).bl_rna.properties
    editable = [prop for prop in properties if not prop.is_readonly]
    dropped, refused = [], []
    for prop in editable:
        bpy.data.batch_remove(bpy.data.objects)
        result = outcome(prop)
        refused += [prop.identifier] * (result is None)
        dropped += [prop.identifier] * (result == plain)
    assert dropped == []
    assert set(refused) <= {"use_disk_cache", "frame_step", "use"}
    assert len(editable) > 8


def test_the_first_shape_key_is_no_rest_shape():
    obj = add_sheet(preset=None)
    obj.shape_key_add()
    assert add_blender_cloth(obj).rest_shape_key
    assert (convert().warnings, obj.aa_admm.cloth.rest_key) == ([], "")
