"""What users bring with them: node attributes, instances, mirrors, overrides and rigid bodies."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_floor,
    add_mesh,
    add_nodes,
    add_sheet,
    animate,
    bake,
    pin,
    played,
    reopen,
    set_frames,
    shown,
    square,
)
from numpy.testing import assert_allclose

from aa_admm.aa_admm_addon.simulation.reading.scene import SceneReader
from aa_admm.aa_admm_addon.simulation.staleness.notices import is_stale
from aa_admm.solver.slices import finish


def store_first_row(obj, name, **options):
    """Geometry Nodes that store an attribute, which is 1 at the first five vertices."""
    kinds = "GeometryNodeInputIndex", "ShaderNodeMath", "GeometryNodeStoreNamedAttribute"
    link, index, less, store = add_nodes(obj, *kinds)
    less.operation = "LESS_THAN"
    less.inputs[1].default_value = 4.5
    for option, value in options.items():
        setattr(store, option, value)
    store.inputs["Name"].default_value = name
    link(index.outputs[0], less.inputs[0])
    link(less.outputs[0], store.inputs["Value"])


@pytest.mark.parametrize("data_type", ["FLOAT", "BOOLEAN"])
def test_pins_may_be_an_attribute_from_geometry_nodes(data_type):
    obj = add_sheet()
    store_first_row(obj, "held", data_type=data_type)
    obj.aa_admm.pin_group = "held"
    bake(8)
    assert_allclose(shown(obj, 8)[:5], shown(obj, 1)[:5], atol=1e-6)
    assert shown(obj, 8)[5:, 2].max() < -0.01


def test_an_attribute_on_faces_is_refused_by_name():
    obj = add_sheet()
    store_first_row(obj, "held", domain="FACE")
    obj.aa_admm.pin_group = "held"
    with pytest.raises(RuntimeError, match="Sheet: the attribute 'held' must be a float on points"):
        bake(2)


def add_instancer(how):
    """A collider whose only faces are those of an instanced tile, 0.1 under its origin."""
    tile = add_sheet(2, 3, -0.1, "Tile", preset=None)
    owner = add_mesh("Owner", [(0, 0, 0)], [])
    if how == "vertices":
        tile.parent = owner
        owner.instance_type = "VERTS"
    elif how == "nodes":
        link, info, scatter = add_nodes(
            owner, "GeometryNodeObjectInfo", "GeometryNodeInstanceOnPoints"
        )
        info.inputs["Object"].default_value = tile
        link(info.outputs["Geometry"], scatter.inputs["Instance"])
    else:
        props = bpy.data.collections.new("Props")
        props.objects.link(tile)
        bpy.ops.object.collection_instance_add(collection="Props")
        owner = bpy.context.object
    bpy.ops.aa_admm.apply_preset(preset="collider")
    return owner


@pytest.mark.parametrize("how", ["vertices", "nodes", "collection"])
def test_moving_instances_collide(how):
    animate(add_instancer(how), "location", {1: (0, 0, 0), 6: (0, 0, -0.05)})
    sheet = add_sheet(3)
    assert bake(14).warnings == []
    assert shown(sheet, 14)[:, 2] == pytest.approx(-0.145, abs=0.004)


def test_instances_can_be_left_out_and_those_that_cannot_take_part_are_named():
    sheet = add_sheet(3)
    sheet.aa_admm.cloth.air_drag = 0
    floor = add_floor(-2)
    add_sheet(2, 9, 1.9, "Tile", preset=None).parent = floor
    floor.instance_type = "FACES"
    floor.aa_admm.use_instances = False
    assert bake(8).warnings == []
    assert shown(sheet, 8)[:, 2].max() < -0.3
    floor.aa_admm.use_instances = True
    floor.hide_viewport = True
    assert bake(2).warnings == ["The instances of Floor do not collide while it is hidden"]


def add_half_curtain():
    """Pinned at its two outer corners, so that it would swing away from the plane x = 0."""
    points, faces = square(5, 0.5)
    obj = add_mesh("Half", np.add(points, (0.25, 0, 0)), faces, "cotton")
    pin(obj, [4, 24])
    return obj


@pytest.mark.parametrize("how", ["unmerged", "on top"])
def test_a_mirrors_seam_holds(how):
    obj = add_half_curtain()
    if how == "on top":
        obj.aa_admm.simulate_after = obj.modifiers.new("Hook", "HOOK").name
    obj.modifiers.new("Mirror", "MIRROR").use_mirror_merge = how == "on top"
    seam = np.abs(shown(obj, 1)[:, 0]) < 1e-6
    bake(12)
    end = shown(obj, 12)
    assert len(end) == len(seam)
    assert np.abs(end[seam, 0]).max() < 0.01
    assert end[:, 2].min() > -0.15


def test_a_mesh_of_separate_faces_moves_as_one_unless_the_cuts_are_meant():
    whole = add_curtain()
    bake(8)
    corners = np.concatenate(square(5)[1])
    expected = shown(whole, 8)[corners]
    bpy.data.objects.remove(whole)
    split = add_mesh("Split", square(5)[0][corners], np.arange(64).reshape(-1, 4), "cotton")
    split.aa_admm.cloth.air_drag = 0
    pin(split, np.flatnonzero(np.isin(corners, [0, 4])))
    assert bake().summary.endswith("joined 39 doubles")
    assert_allclose(shown(split, 8), expected, atol=0.01)
    split.aa_admm.join_doubles = False
    bake()
    assert np.ptp(shown(split, 8)[corners == 6], axis=0).max() > 0.1


def test_two_layers_in_one_place_are_not_joined():
    points, faces = square(3)
    obj = add_mesh("Layers", [*points, *points], [*faces, *np.add(faces, 9).tolist()], "cotton")
    pin(obj, range(9))
    bake(4)
    assert shown(obj, 4)[9:, 2].max() < -0.01


def test_a_modifier_for_rendering_alone_is_named_and_cannot_hide_the_bake():
    obj = add_curtain()
    twin = obj.modifiers.new("Twin", "ARRAY")
    twin.show_viewport = False
    assert "'Twin' of Curtain" in bake(6).warnings[0]
    baked = shown(obj, 6)
    twin.show_viewport = True  # as a render evaluates it
    assert_allclose(shown(obj, 6), baked)


def test_a_collider_that_shows_through_the_smoothed_cloth_is_named():
    bpy.ops.mesh.primitive_cube_add(size=0.5, location=(0, 0, -0.27))
    bpy.ops.aa_admm.apply_preset(preset="collider")
    cloth = add_sheet(7)
    cloth.modifiers.new("Smoothing", "SUBSURF").levels = 2
    assert "Cube shows through Sheet once 'Smoothing'" in bake(14).warnings[0]
    cloth.aa_admm.thickness = 0.04
    cloth.location.z = 0.04
    assert not any("shows through" in warning for warning in bake().warnings)


def test_a_linked_and_overridden_garment_bakes_and_plays_after_reopening(scene, tmp_path):
    character = bpy.data.collections.new("Character")
    character.objects.link(add_curtain())
    character.objects.link(add_sheet(2, 6, -0.2, "Floor", preset=None))
    character.objects["Curtain"].modifiers.new("Solidify", "SOLIDIFY").thickness = 0.001
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {character})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.collections = ["Character"]
    context = bpy.context
    objects = (
        linked.collections[0]
        .override_hierarchy_create(context.scene, context.view_layer, do_fully_editable=True)
        .objects
    )
    context.view_layer.objects.active = objects["Floor"]
    bpy.ops.aa_admm.apply_preset(preset="collider")
    objects["Curtain"].aa_admm.cloth.density = 0.25
    bake(10)
    expected = played(objects["Curtain"])
    assert -0.21 < expected[..., 2].min() < -0.19

    reopen(tmp_path)
    objects = reopen(tmp_path)
    assert objects["Floor"].aa_admm.role == "COLLIDER"
    assert objects["Curtain"].aa_admm.cloth.density == 0.25
    assert objects["Curtain"].modifiers.keys() == ["AA-ADMM Bake", "Solidify"]
    assert_allclose(played(objects["Curtain"]), expected)
    assert not is_stale(bpy.context.scene)
    bpy.data.libraries[0].reload()
    objects = reopen(tmp_path)
    assert objects["Floor"].aa_admm.role == "COLLIDER"
    bake()
    bpy.ops.aa_admm.free_bake()
    assert objects["Curtain"].modifiers.keys() == ["Solidify"]


@pytest.mark.parametrize("hidden_floor", [False, True])
def test_a_rigid_body_is_met_where_it_plays_when_the_bake_starts_late(scene, hidden_floor):
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, -1.2))
    crate = bpy.context.object
    bpy.ops.rigidbody.object_add()
    bpy.ops.aa_admm.apply_preset(preset="collider")
    scene.gravity = (0, 0, 0.2)
    scene.rigidbody_world.effector_weights.gravity = 2
    add_floor(-9).hide_viewport = hidden_floor
    sheet = add_sheet(3)
    top = played(crate, set_frames(1, 45))[-1, :, 2].max()
    set_frames(20, 45)
    bake()
    assert shown(sheet, 45)[:, 2] == pytest.approx(top + 0.005, abs=0.01)
    assert shown(crate, 45)[:, 2].max() == pytest.approx(top)


def test_a_towel_hangs_on_a_long_thin_line():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.002, depth=5, rotation=(0, np.pi / 2, 0))
    bpy.ops.aa_admm.apply_preset(preset="collider")
    towel = add_sheet(8, 0.5, 0.02)
    bake(16)
    assert shown(towel, 16)[:, 2].max() > -0.03 > -0.15 > shown(towel, 16)[:, 2].min()


def test_a_body_that_touches_nothing_changes_nothing():
    curtain = add_curtain()
    bake(10)
    alone = played(curtain)
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1, radius=0.1, location=(20, 0, 0))
    bpy.ops.aa_admm.apply_preset(preset="rubber")
    bake()
    assert np.abs(played(curtain) - alone).max() < 1e-6


def test_a_seam_that_pins_hold_open_is_named():
    obj = add_mesh("Apron", *square(3), "cotton", edges=[(0, 2)])
    obj.vertex_groups.new(name="Pins").add([0, 2], 1, "REPLACE")
    obj.aa_admm.pin_group = "Pins"
    obj.aa_admm.cloth.sewing = True
    assert "unpin one side at vertices 0, 2" in bake(2).warnings[0]


def test_a_collider_under_a_mirroring_scale_is_not_inside_out():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.aa_admm.apply_preset(preset="collider")
    bpy.context.object.scale.x = -1
    add_sheet(height=2)
    (cube,) = finish(SceneReader(bpy.context).read_shot(1)).colliders
    assert np.linalg.det(cube.positions[cube.triangles]).sum() / 6 == pytest.approx(8)
