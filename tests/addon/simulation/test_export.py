"""Export Bake, judged by importing each file again."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_rig,
    add_sheet,
    animate,
    bake,
    inventory,
    set_frames,
)
from prop_scenes import add_box, add_hair, add_rope
from scipy.spatial import cKDTree

IMPORTERS = {
    ".abc": lambda path: bpy.ops.wm.alembic_import(filepath=path),
    ".usdc": lambda path: bpy.ops.wm.usd_import(filepath=path),
    ".glb": lambda path: bpy.ops.import_scene.gltf(filepath=path),
    ".fbx": lambda path: bpy.ops.import_scene.fbx(filepath=path, anim_offset=0),
}
every_format = pytest.mark.parametrize("suffix", IMPORTERS)


def points_of(obj, frame):
    bpy.context.scene.frame_set(frame)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    if obj.type == "CURVES":
        return np.array([evaluated.matrix_world @ p.position for p in evaluated.data.points])
    return np.array([evaluated.matrix_world @ v.co for v in evaluated.to_mesh().vertices])


def export(objects, path):
    for obj in bpy.context.scene.objects:
        obj.select_set(obj in objects)
    assert bpy.ops.aa_admm.export_bake(filepath=str(path)) == {"FINISHED"}


def round_trip(objects, path, write=export):
    """The furthest that a vertex is from the nearest of the other side, in any frame.

    Importers split and reorder vertices.
    """
    scene = bpy.context.scene
    frames = range(scene.frame_start, scene.frame_end + 1)
    drawn = [obj for obj in objects if obj.type != "ARMATURE"]
    expected = {obj.name: [points_of(obj, frame) for frame in frames] for obj in drawn}
    assert all(np.abs(each[-1] - each[0]).max() > 0.02 for each in expected.values())
    scene.frame_set(frames[1])
    before = inventory(), bpy.context.object
    write(objects, path)
    assert (inventory(), bpy.context.object) == before
    if write is export:
        assert set(bpy.context.selected_objects) == set(objects)
        assert scene.frame_current == frames[1]

    fps = scene.render.fps
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = fps
    IMPORTERS[path.suffix](str(path))
    worst = 0
    for name, played in expected.items():
        # An importer may give the name to an Empty beside it.
        drawn = [obj for obj in bpy.data.objects if obj.type in ("MESH", "CURVE", "CURVES")]
        (found,) = [obj for obj in drawn if name in (obj.name, obj.data.name)]
        for frame, points in zip(frames, played, strict=True):
            again = points_of(found, frame)
            worst = max(worst, *cKDTree(points).query(again)[0], *cKDTree(again).query(points)[0])
    print(f"{path.suffix}: {1000 * worst:.4f} mm")
    return worst


@every_format
def test_a_rigged_garment_arrives_within_a_tenth_of_a_millimetre(scene, tmp_path, suffix):
    garment = add_curtain()
    garment.shape_key_add(name="Basis")
    garment.shape_key_add(name="Fit").data[7].co.z += 0.05
    rig = add_rig(garment, {11: (0, 0, 0), 18: (0.6, 0.9, 0)})
    garment.parent = rig
    animate(rig, "location", {11: (1, 2, 0), 18: (1.3, 2, 0.1)})
    garment.modifiers.new("Solidify", "SOLIDIFY")
    garment.modifiers.new("Subdivision", "SUBSURF")
    scene.render.fps = 30
    set_frames(11, 18)
    bake()
    assert round_trip([garment], tmp_path / f"shot{suffix}") < 1e-4


@every_format
def test_every_kind_of_bake_arrives_in_one_file_as_it_is_retimed(tmp_path, suffix):
    curtain = add_curtain()
    curtain.scale.x = -1
    box = add_box(0.2, (3, 0, 0))
    box.data.name = box.name
    box.rotation_euler = 0.3, 0.2, 0
    box.modifiers.new("Bevel", "BEVEL")
    box.parent = bpy.data.objects.new("Cart", None)
    bpy.context.scene.collection.objects.link(box.parent)
    animate(box.parent, "location", {1: (1, 0, 0), 6: (1, 0.2, 0)})
    bpy.ops.curve.primitive_bezier_curve_add(location=(0, 3, 0))
    cable = bpy.context.object
    cable.name = cable.data.name = "Cable"
    cable.data.bevel_depth = 0.01
    bpy.ops.aa_admm.apply_preset(preset="rope")
    cable.aa_admm.pin_group = "Start"
    line = add_rope(np.linspace((0, -3, 0), (1, -3, 0), 6))
    bake(6)
    animate(curtain.aa_admm.playback, "speed", {1: 0, 6: 2})
    box.aa_admm.playback.offset = 1
    assert round_trip([curtain, box, cable, line], tmp_path / f"shot{suffix}") < 1e-4


@every_format
@pytest.mark.parametrize("with_rig", [False, True])
def test_a_skinned_body_goes_along_with_its_clothes(tmp_path, suffix, with_rig):
    body = add_sheet(3, height=-2, name="Body", preset="collider")
    rig = add_rig(body, {1: (0, 0, 0), 5: (0.2, 0, 0.3)})
    body.parent = rig
    body.shape_key_add()
    body.shape_key_add(name="Smile").data[0].co.z += 0.1
    animate(body.data.shape_keys.key_blocks["Smile"], "value", {1: 0, 5: 1})
    curtain = add_curtain()
    bake(5)
    assert round_trip([curtain, body, *[rig] * with_rig], tmp_path / f"shot{suffix}") < 1e-4
    assert bool(bpy.data.armatures) == (with_rig and suffix in (".glb", ".fbx"))


@every_format
def test_hair_goes_where_it_can(tmp_path, suffix):
    hair = add_hair(np.outer(range(4), (0.1, 0, 0))[None])
    hair.aa_admm.rope.sag_free = False
    bake(5)
    if suffix in (".abc", ".usdc"):
        assert round_trip([hair], tmp_path / f"shot{suffix}") < 1e-4
    else:
        with pytest.raises(RuntimeError, match="Hair is hair"):
            export([hair], tmp_path / f"shot{suffix}")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("shot.obj", "must end in one of .abc"),
        ("gone/shot.abc", "no such folder"),
        ("shot.glb", "Curtain has another number of vertices at frame 1 than at the end"),
    ],
)
def test_a_refusal_leaves_the_scene_and_the_earlier_file(tmp_path, name, message):
    other, obj = add_sheet(height=2, name="Awning"), add_curtain()
    bake(3)
    animate(obj.modifiers.new("Array", "ARRAY"), "count", {2: 1, 3: 2})
    (tmp_path / "shot.glb").write_text("earlier")
    before = inventory()
    with pytest.raises(RuntimeError, match=message):
        export([other, obj], tmp_path / name)
    assert inventory() == before
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


BY_HAND = {
    ".abc": lambda path: bpy.ops.wm.alembic_export(filepath=path),
    ".usdc": lambda path: bpy.ops.wm.usd_export(
        filepath=path, export_animation=True, export_shapekeys=False, export_armatures=False
    ),
    ".glb": lambda path: bpy.ops.export_scene.gltf(filepath=path, use_selection=True),
    ".fbx": lambda path: bpy.ops.export_scene.fbx(
        filepath=path,
        use_selection=True,
        bake_anim_use_nla_strips=False,
        bake_anim_use_all_actions=False,
        bake_anim_simplify_factor=0,
    ),
}


@every_format
def test_the_manuals_steps_for_blenders_own_exporters_hold(tmp_path, suffix):
    garment = add_curtain()
    garment.parent = add_rig(garment, {1: (0, 0, 0), 6: (0.6, 0.9, 0)})
    bake(6)
    if suffix in (".glb", ".fbx"):
        bpy.ops.aa_admm.keyframed_copy()
    path = tmp_path / f"shot{suffix}"
    assert round_trip([bpy.context.object], path, lambda _, to: BY_HAND[suffix](str(to))) < 1e-4
