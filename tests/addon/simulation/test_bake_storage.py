"""Where a bake goes, that it plays by itself, and that it leaves without a trace."""

import itertools
import json
import struct
import sys

import bpy
import numpy as np
import pytest
from addon.sequences.tampering import delete_the_stored_frames, push_down_the_action
from blender_scenes import (
    add_curtain,
    animate,
    bake,
    inventory,
    played,
    reopen,
    run_python,
    set_frames,
    shown,
)
from numpy.testing import assert_allclose, assert_array_equal
from prop_scenes import add_box

from aa_admm.aa_admm_addon.simulation.storing import modifier_bake, players
from aa_admm.aa_admm_addon.simulation.storing.recording import Recording, Timing


def test_the_bake_starts_at_the_pose_blends_between_frames_and_holds_its_ends(curtain, storage):
    start = shown(curtain, 1)
    set_frames(11, 16)
    assert bake().figures["storage"] == {"Curtain": storage}
    assert_array_equal(shown(curtain, 11), start)
    assert_array_equal(shown(curtain, -5), start)
    assert shown(curtain, 16)[:, 2].min() < -0.15
    assert_array_equal(shown(curtain, 500), shown(curtain, 16))
    blend = 0.75 * shown(curtain, 14) + 0.25 * shown(curtain, 15)
    assert_allclose(shown(curtain, 14.25), blend, atol=1e-6)


def test_free_bake_restores_everything_even_after_two_bakes_and_a_heat_map(curtain, scene):
    curtain.modifiers.new("Solidify", "SOLIDIFY")
    before = inventory()
    scene.frame_set(3)
    bake(4)
    bpy.ops.aa_admm.show_strain()
    bake(4)
    bpy.ops.aa_admm.show_strain()
    assert scene.frame_current == 3
    bpy.ops.aa_admm.free_bake()
    assert inventory() == before
    assert not bpy.ops.aa_admm.free_bake.poll()


def test_two_bakes_of_one_scene_are_identical(curtain, scene):
    bpy.ops.object.effector_add(type="TURBULENCE")
    bake(8)
    first = played(curtain)
    bake()
    assert_array_equal(played(curtain), first)


def test_a_saved_bake_reopens_without_the_add_on(curtain, tmp_path):
    plot = bake(6).plot
    path = tmp_path / "baked.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    code = """
        import sys, bpy, numpy as np
        bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
        assert not hasattr(bpy.types.Object, "aa_admm")
        bpy.context.scene.frame_set(5)
        mesh = bpy.data.objects["Curtain"].evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        plot = bpy.data.images[sys.argv[2]].pixels[:]
        np.savez(sys.argv[3], points=[v.co[:] for v in mesh.vertices], plot=plot)
    """
    run_python(code, path, plot.name, tmp_path / "seen.npz")
    seen = np.load(tmp_path / "seen.npz")
    assert_array_equal(seen["points"], shown(curtain, 5))
    assert_array_equal(seen["plot"], plot.pixels[:])
    assert seen["plot"].std() > 0.1


def test_an_appended_bake_plays_shows_nothing_else_and_is_freed_whole(curtain, tmp_path):
    bake(4)
    expected, path = shown(curtain, 4), tmp_path / "shot.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=f"{path}/Object/", filename="Curtain")
    assert_array_equal(shown(bpy.data.objects["Curtain"], 4), expected)
    assert [obj.name for obj in bpy.context.scene.objects if not obj.hide_render] == ["Curtain"]
    bpy.ops.aa_admm.free_bake()
    assert bpy.data.objects.keys() == bpy.data.meshes.keys() == ["Curtain"]


def test_subdivision_and_solidify_stay_on_top(curtain):
    bake(5)
    plain = shown(curtain, 5)
    bpy.ops.aa_admm.free_bake()
    curtain.modifiers.new("Subdivision", "SUBSURF").boundary_smooth = "PRESERVE_CORNERS"
    curtain.modifiers.new("Solidify", "SOLIDIFY")
    bake()
    dressed = shown(curtain, 5)
    assert len(dressed) == 2 * 9 * 9
    assert_allclose(dressed[[20, 24]], plain[[20, 24]], atol=1e-5)


@pytest.mark.parametrize("how", ["simple", "chosen"])
def test_a_subdivision_that_feeds_the_simulation_renders_as_baked_at_any_level(how):
    obj = add_curtain(3)
    before = inventory()
    modifier = obj.modifiers.new("Subdivision", "SUBSURF")
    if how == "simple":
        modifier.subdivision_type = "SIMPLE"
    else:
        obj.aa_admm.simulate_after = modifier.name
    assert bake(5).figures["storage"] == {"Curtain": "MODIFIER"}
    baked = shown(obj, 5)
    assert len(baked) == 25
    assert baked[:, 2].min() < -0.1
    modifier.levels = modifier.render_levels
    assert_array_equal(shown(obj, 5), baked)
    obj.modifiers.remove(modifier)
    bpy.ops.aa_admm.free_bake()
    assert inventory() == before


def test_a_mesh_that_gains_vertices_after_the_bake_is_left_unmoved():
    obj = add_curtain()
    obj.modifiers.new("Hook", "HOOK")
    bake(5)
    obj.data.vertices.add(1)
    obj.data.update()
    assert_array_equal(shown(obj, 5), [vertex.co[:] for vertex in obj.data.vertices])


def test_the_modifier_counts_past_single_precision():
    obj = add_curtain(101)
    frames = 2**24 // 101**2 + 2
    positions = np.zeros((frames, 101**2, 3), np.float32)
    positions[-1] = np.random.default_rng(0).random((101**2, 3))
    tree = modifier_bake.new_player(obj, Recording(positions, Timing(1)), None)
    players.add_player(obj, "Long", tree, 0)
    assert_array_equal(shown(obj, frames), positions[-1])


def test_objects_that_share_a_mesh_each_get_their_own_bake(scene):
    pinned = add_curtain()
    falling = pinned.copy()
    scene.collection.objects.link(falling)
    falling.location.x = 3
    falling.aa_admm.pin_group = ""
    bystander = pinned.copy()
    scene.collection.objects.link(bystander)
    bystander.aa_admm.role = "NONE"
    bake(6)
    assert not shown(bystander, 6)[:, 2].any()
    assert pinned.data == falling.data
    assert shown(pinned, 6)[0, 2] == 0 > shown(pinned, 6)[-1, 2]
    assert shown(falling, 6)[0, 2] < -0.15


def test_the_users_shape_keys_and_action_drive_the_pins_and_survive():
    obj = add_curtain()
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Lift")
    for point in key.data:
        point.co.z += 0.3
    animate(key, "value", {1: 0, 7: 1})
    before, posed = inventory(), played(obj, range(1, 8))
    bake(7)
    assert_allclose(played(obj)[:, [0, 4]], posed[:, [0, 4]], atol=1e-6)
    bpy.ops.aa_admm.free_bake()
    assert inventory() == before
    assert_array_equal(played(obj), posed)


def test_a_key_that_the_user_adds_to_a_bake_outlives_it():
    obj = add_curtain()
    bake(4)
    key = obj.shape_key_add(name="Fix", from_mix=False)
    key.data[7].co.z += 0.01
    animate(key, "value", {1: 0, 3: 1})
    bake()
    bpy.ops.aa_admm.free_bake()
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Fix"]
    assert shown(obj, 2)[:, 2].sum() == pytest.approx(0.005)


def test_a_duplicate_in_another_scene_keeps_playing_when_the_original_is_freed(curtain, scene):
    bake(5)
    expected = shown(curtain, 5)
    twin = curtain.copy()
    twin.data = curtain.data.copy()
    bpy.data.scenes.new("Other").collection.objects.link(twin)
    bpy.ops.aa_admm.free_bake()
    scene.collection.objects.link(twin)
    assert_array_equal(shown(twin, 5), expected)


def test_a_keyframed_copy_plays_alike_outlives_the_bake_and_animates_in_gltf(curtain, tmp_path):
    curtain.location, curtain.scale = (1, 2, 3), (-1, 2, 1)
    curtain.modifiers.new("Subdivision", "SUBSURF")
    curtain.data.materials.append(bpy.data.materials.new("Red"))
    bake(5)
    expected = played(curtain)
    bpy.ops.aa_admm.keyframed_copy()
    copy = bpy.context.object
    bpy.ops.aa_admm.free_bake()
    assert copy != curtain
    assert (len(copy.modifiers), copy.data.materials[0]) == (0, bpy.data.materials["Red"])
    assert_allclose(played(copy), expected, atol=1e-6)

    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "copy.glb"), use_selection=True)
    data = (tmp_path / "copy.glb").read_bytes()
    document = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
    assert len(document["meshes"][0]["primitives"][0]["targets"]) == 5
    assert document["animations"][0]["channels"][0]["target"]["path"] == "weights"


def test_the_heat_map_is_hottest_by_the_pins(curtain):
    curtain.aa_admm.cloth.air_drag = 1
    report = bake(36)
    bpy.ops.aa_admm.show_strain()
    colours = np.array([item.color[:] for item in curtain.data.color_attributes.active_color.data])
    assert colours[[0, 4], 0].max() > 0.6 > colours[22, 0]
    top = float(curtain.aa_admm.heat_map.label_lines.split()[-1].rstrip("%")) / 100
    assert top == pytest.approx(report.figures["worst_stretch"], rel=0.1)


def test_editing_a_baked_mesh_edits_its_rest_shape():
    obj = add_curtain()
    bake(4)
    obj.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.translate(value=(0, 0, 2))
    bpy.ops.aa_admm.free_bake()
    assert_array_equal(shown(obj, 4)[:, 2], 2)


@pytest.mark.parametrize("failing_write", [0, 1])
def test_a_failure_while_storing_leaves_every_earlier_bake(curtain, scene, failing_write):
    other = add_curtain()
    other.location.x = 3
    other.shape_key_add()
    bake(2)
    before, expected = inventory(), played(curtain)
    scene.gravity.z = -1
    writes = itertools.count()

    def run_out_of_memory(frame, event, function):
        is_write = event == "c_call" and function.__name__ == "foreach_set"
        if is_write and next(writes) == failing_write:
            raise MemoryError

    sys.setprofile(run_out_of_memory)
    try:
        with pytest.raises(RuntimeError, match="not enough memory"):
            bpy.ops.aa_admm.bake()
    finally:
        sys.setprofile(None)
    assert inventory() == before
    assert_array_equal(played(curtain), expected)


def test_a_first_keyframe_after_a_bake_outlives_the_next_bake_and_free_bake(curtain):
    """Blender puts it into the action of the bake's shape keys."""
    bake(6)
    animate(curtain.aa_admm, "pin_strength", {2: 1, 3: 0})
    curtain.aa_admm.playback.offset = 0
    bake()
    again = played(curtain)
    bpy.ops.aa_admm.free_bake()
    bake()
    assert_array_equal(played(curtain), again)
    assert again[-1, 0, 2] < -0.05


@pytest.mark.parametrize("action", ["offset", "settle", "bake"])
def test_a_linked_duplicate_keeps_playing_whatever_is_done_to_the_original(scene, action):
    obj = add_curtain(3)
    bake(4)
    baked = played(obj)
    twin = obj.copy()
    scene.collection.objects.link(twin)
    twin.aa_admm.role = "NONE"
    if action == "offset":
        obj.aa_admm.playback.offset = 2
        assert_allclose(played(obj, range(3, 7)), baked, atol=1e-6)
    else:
        scene.use_gravity = False
        getattr(bpy.ops.aa_admm, action)()
        assert_allclose(played(obj), baked[[0, 0, 0, 0]], atol=1e-4)
    assert_allclose(played(twin), baked, atol=1e-6)
    bpy.ops.aa_admm.free_bake()
    assert not (twin.modifiers or twin.data.shape_keys)


def test_a_shape_key_that_begins_like_those_of_a_bake_is_kept():
    obj = add_curtain()
    bake(3)
    animate(obj.shape_key_add(name="AA-ADMM Result", from_mix=False), "value", {1: 0, 3: 1})
    bpy.ops.aa_admm.free_bake()
    obj.users_scene[0].frame_set(2)
    assert obj.data.shape_keys.key_blocks["AA-ADMM Result"].value == 0.5


def test_a_curve_with_shape_keys_can_be_baked_copied_retimed_freed_and_saved(scene, tmp_path):
    bpy.ops.curve.primitive_bezier_curve_add()
    bpy.ops.aa_admm.apply_preset(preset="rope")
    rope = bpy.context.object
    rope.shape_key_add()
    bake(2)
    scene.collection.objects.link(rope.copy())
    rope.aa_admm.playback.offset = 1
    bpy.ops.aa_admm.export_bake(filepath=str(tmp_path / "rope.abc"))
    bpy.ops.aa_admm.free_bake()
    assert bpy.data.shape_keys[:] == [rope.data.shape_keys]
    reopen(tmp_path)


def test_a_rigid_bake_that_was_pushed_down_to_a_strip_is_replaced_and_freed(scene):
    box = add_box(0.2, (0, 0, 0))
    bake(4)
    baked = played(box)
    push_down_the_action(box)
    assert_array_equal(played(box), baked)
    bake()
    assert_array_equal(played(box), baked)
    push_down_the_action(box)
    bpy.ops.aa_admm.free_bake()
    assert_array_equal(played(box), baked[[0, 0, 0, 0]])
    assert not bpy.data.actions


def test_a_bake_that_has_lost_frames_is_not_gone_on_from(curtain, storage):
    bake(4)
    if storage == "MODIFIER":
        delete_the_stored_frames(curtain)
    else:
        curtain.shape_key_remove(curtain.data.shape_keys.key_blocks["AA-ADMM 2"])
    with pytest.raises(RuntimeError, match="Curtain has been altered by hand"):
        bpy.ops.aa_admm.bake(from_frame=3)
    assert bake(6).summary.startswith("Baked frames 1 to 6")
