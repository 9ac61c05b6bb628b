"""What a user can do to the parts of a bake with Blender's own tools."""

import bpy
from addon.sequences.belongings import BAKED_KEY, curves_of


def baked_keys(obj):
    keys = getattr(obj.data, "shape_keys", None)
    return [key for key in keys.key_blocks if BAKED_KEY.fullmatch(key.name)] if keys else []


def players(obj):
    return [each for each in obj.modifiers if each.name.startswith("AA-ADMM Bake")]


def owners(obj):
    return [each for each in (obj, getattr(obj.data, "shape_keys", None)) if each]


def subdivide(obj):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")


def delete_a_shape_key(obj):
    obj.shape_key_remove(baked_keys(obj)[-1])


def delete_the_frames_shape_keys(obj):
    for key in baked_keys(obj):
        obj.shape_key_remove(key)


def delete_all_shape_keys(obj):
    obj.shape_key_clear()


def delete_the_modifier(obj):
    obj.modifiers.remove(players(obj)[0])


def copy_the_modifier(obj):
    bpy.ops.object.modifier_copy(modifier=players(obj)[0].name)


def delete_the_stored_frames(obj):
    for node in players(obj)[0].node_group.nodes:
        if node.type == "OBJECT_INFO" and node.inputs[0].default_value:
            bpy.data.objects.remove(node.inputs[0].default_value)


def clear_the_animation(obj):
    for owner in owners(obj):
        owner.animation_data_clear()


def push_down_the_action(obj):
    for owner in filter(curves_of, owners(obj)):
        animation = owner.animation_data
        if animation.action:
            strip = animation.nla_tracks.new().strips.new("Pushed", 1, animation.action)
            strip.action_slot = animation.action_slot
            animation.action = None


def _is_own(obj):
    return players(obj) and players(obj)[0].node_group.users == 1


def _is_small_and_undeformed(obj):
    """New vertices would take on a part of what the user does to vertex 0."""
    if obj.type != "MESH" or len(obj.data.vertices) > 9 or "First" in obj.vertex_groups:
        return False
    keys = obj.data.shape_keys
    return not keys or len(keys.key_blocks) == len(baked_keys(obj)) + 1


def _has_even_speed(obj):
    return not any(curve.data_path.endswith(".speed") for curve in curves_of(obj))


TAMPERINGS = {
    subdivide: _is_small_and_undeformed,
    delete_a_shape_key: baked_keys,
    delete_the_frames_shape_keys: baked_keys,
    delete_all_shape_keys: baked_keys,
    delete_the_modifier: players,
    copy_the_modifier: lambda obj: obj.type == "MESH" and players(obj),
    delete_the_stored_frames: _is_own,
    clear_the_animation: lambda obj: True,
    push_down_the_action: _has_even_speed,
}
"""Each way, and whether it applies to an object."""
