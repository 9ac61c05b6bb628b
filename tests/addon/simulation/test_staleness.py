"""The panel says when a bake is out of date, and only then."""

import bpy
import pytest
from blender_scenes import add_curtain, add_floor, add_nodes, add_rig, animate, bake, pin, reopen

from aa_admm.aa_admm_addon.simulation.staleness import notices as notices_module
from aa_admm.aa_admm_addon.simulation.staleness.notices import STALE, notices

CHANGES = {
    "material": lambda obj, scene: setattr(obj.aa_admm.cloth, "bending", 1),
    "role": lambda obj, scene: setattr(obj.aa_admm, "role", "NONE"),
    "pins": lambda obj, scene: setattr(obj.aa_admm, "pin_group", ""),
    "weight": lambda obj, scene: pin(obj, [2], 0.5),
    "place": lambda obj, scene: setattr(obj, "location", (0, 0, 1)),
    "vertex": lambda obj, scene: setattr(obj.data.vertices[3], "co", (0, 0, 1)),
    "range": lambda obj, scene: setattr(scene, "frame_start", 2),
    "rate": lambda obj, scene: setattr(scene.render, "fps", 60),
    "gravity": lambda obj, scene: setattr(scene, "use_gravity", False),
    "loop": lambda obj, scene: setattr(scene.aa_admm, "loop", True),
    "field": lambda obj, scene: bpy.ops.object.effector_add(type="WIND"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_bake_goes_stale_when_its_settings_change_and_not_before(scene, change):
    curtain = add_curtain()
    bake(3)
    scene.frame_set(2)
    curtain.name = "Renamed"
    bpy.ops.aa_admm.show_strain()
    bpy.ops.object.camera_add()
    assert not notices(scene)
    CHANGES[change](curtain, scene)
    assert notices(scene)


@pytest.mark.parametrize("animated", ["object", "parent", "bone", "shape key"])
def test_a_bake_goes_stale_when_what_moves_it_is_keyed_anew(scene, animated):
    obj = add_curtain()
    obj.parent = bpy.data.objects.new("Parent", None)
    scene.collection.objects.link(obj.parent)
    obj.shape_key_add()
    owner, path, start, end = {
        "object": (obj, "location", (0, 0, 0), (0, 0, 0.1)),
        "parent": (obj.parent, "location", (0, 0, 0), (0, 0, 0.1)),
        "bone": (add_rig(obj, {1: (0, 0, 0)}).pose.bones[0], "location", (0, 0, 0), (0, 0, 0.1)),
        "shape key": (obj.shape_key_add(), "value", 0, 1),
    }[animated]
    animate(owner, path, {1: start, 3: end})
    bake(3)
    scene.frame_set(2)
    assert not notices(scene)
    animate(owner, path, {2: start})
    assert notices(scene)


def add_busy_scene():
    """A rigged curtain, over a floor that modifiers, nodes, a driver and an NLA strip move."""
    curtain = add_curtain()
    curtain.modifiers.new("Subdivision", "SUBSURF")
    add_rig(curtain, {1: (0, 0, 0), 3: (0.1, 0, 0)})
    curtain.modifiers.move(0, 1)
    floor = add_floor(-1)
    animate(floor.modifiers.new("Lift", "DISPLACE"), "strength", {1: 0, 3: 0.1})
    animation = floor.animation_data
    animation.nla_tracks.new().strips.new("Lift", 1, animation.action)
    animation.action = None
    add_nodes(floor, "GeometryNodeTransform")
    control = bpy.data.objects.new("Control", None)
    bpy.context.scene.collection.objects.link(control)
    control["height"] = 0.01
    driver = floor.driver_add("location", 2).driver
    target = driver.variables.new().targets[0]
    target.id, target.data_path = control, '["height"]'
    driver.expression = "var * frame"


def first_key(obj):
    curves = obj.animation_data.action.layers[0].strips[0].channelbags[0].fcurves
    return curves[0].keyframe_points[0]


EDITS = {
    "modifier": lambda o: setattr(o["Floor"].modifiers["Lift"], "mid_level", 0),
    "node": lambda o: setattr(
        o["Floor"].modifiers[1].node_group.nodes["Transform Geometry"].inputs["Scale"],
        "default_value",
        (2, 2, 2),
    ),
    "driver": lambda o: setattr(o["Floor"].animation_data.drivers[0].driver, "expression", "var"),
    "driver's source": lambda o: o["Control"].__setitem__("height", 2) or o["Control"].update_tag(),
    "undriven axis": lambda o: setattr(o["Floor"].location, "x", 1),
    "strip": lambda o: setattr(o["Floor"].animation_data.nla_tracks[0].strips[0], "scale", 2),
    "easing": lambda o: setattr(first_key(o["Armature"]), "interpolation", "CONSTANT"),
    "unkeyed pose": lambda o: setattr(o["Armature"].pose.bones[0], "location", (0, 0, 1)),
}


@pytest.mark.parametrize("edit", EDITS)
def test_it_sees_modifiers_drivers_and_strips_at_any_frame_and_after_reopening(tmp_path, edit):
    add_busy_scene()
    bake(3)
    bpy.context.scene.frame_set(2)
    reopen(tmp_path)["Curtain"].modifiers["Subdivision"].levels = 2
    bpy.data.objects["Floor"].modifiers["Lift"].show_expanded = False
    assert notices(bpy.context.scene) == []
    EDITS[edit](bpy.data.objects)
    assert notices(bpy.context.scene) == [STALE]


def test_a_redraw_does_not_read_the_scene(scene, monkeypatch):
    add_curtain()
    bake(3)
    assert notices(scene) == []
    monkeypatch.delattr(notices_module, "fingerprint")
    scene.frame_set(2)
    assert notices(scene) == []


def test_a_bake_that_moves_out_of_its_shape_keys_is_not_stale(scene):
    obj = add_curtain()
    bake(3)
    animate(obj, "location", {1: (0, 0, 0)})
    obj.shape_key_add(name="Fit", from_mix=False)
    assert bake().figures["storage"] == {"Curtain": "MODIFIER"}
    assert notices(scene) == []
