"""Bakes that tear, dent and crease: how they play, go on and export."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_mesh,
    add_sheet,
    animate,
    bake,
    inventory,
    pin,
    played,
    reopen,
    run_python,
    shown,
    square,
)
from prop_scenes import add_data, add_hair, add_rope, drawn
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from aa_admm.aa_admm_addon.simulation.storing import preview


def evaluated(obj, frame):
    bpy.context.scene.frame_set(frame)
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


def pieces(obj, frame):
    geometry = evaluated(obj, frame).evaluated_geometry()
    if not geometry.mesh:
        return len(geometry.curves.curves)
    edges = np.array([edge.vertices[:] for edge in geometry.mesh.edges])
    links = coo_matrix((np.ones(len(edges)), edges.T), shape=(len(geometry.mesh.vertices),) * 2)
    return connected_components(links, directed=False)[0]


def corners(obj, frame):
    points = shown(obj, frame)
    return points[[loop.vertex_index for loop in evaluated(obj, frame).data.loops]]


def area(obj, frame):
    return sum(face.area for face in evaluated(obj, frame).data.polygons) * abs(obj.scale.x)


def add_torn_sheet(sign=1):
    """Its ends are drawn apart, so that it tears in frame 4."""
    obj = add_sheet(6, 0.5)
    obj.data.uv_layers.new().uv.foreach_set("vector", np.random.default_rng(0).random(200))
    for name in "AB":
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.data.polygons.foreach_set("material_index", np.arange(25, dtype=np.int32) % 2)
    pin(obj, np.flatnonzero(abs(square(6)[0][:, 0]) > 0.49))
    obj.aa_admm.cloth.tear_strain = 0.1
    animate(obj, "scale", {2: (sign, 1, 1), 8: (1.4 * sign, 1, 1)})
    return obj


@pytest.mark.parametrize("sign", [1, -1])
def test_the_mesh_is_whole_until_it_tears_and_keeps_its_uvs_and_materials(scene, sign):
    obj = add_torn_sheet(sign)
    before = inventory()
    assert not bake(8).warnings
    assert [pieces(obj, frame) for frame in (1, 3, 8)] == [1, 1, 2]
    assert len(shown(obj, 3)) == 36
    assert area(obj, 8) == pytest.approx(0.25, rel=0.1)
    mesh = evaluated(obj, 8).data
    assert [each.vector[:] for each in mesh.uv_layers[0].uv] == [
        each.vector[:] for each in obj.data.uv_layers[0].uv
    ]
    assert [face.material_index for face in mesh.polygons] == [k % 2 for k in range(25)]

    last = corners(obj, 8)
    obj.aa_admm.playback.offset = 10
    assert pieces(obj, 13) == 1 and np.allclose(corners(obj, 18), last)
    bpy.ops.aa_admm.free_bake()
    assert inventory() == before


def test_a_torn_bake_plays_without_the_add_on_and_exports(scene, tmp_path):
    obj = add_torn_sheet()
    obj.modifiers.new("Subdivision", "SUBSURF")
    bake(8)
    counts, poses = [len(shown(obj, f)) for f in (1, 8)], [corners(obj, f) for f in (1, 8)]
    assert counts[0] < counts[1]
    bpy.ops.aa_admm.keyframed_copy()
    copy = bpy.data.objects["Sheet Keyframed"]
    assert np.allclose([corners(copy, frame) for frame in (1, 8)], poses, atol=1e-5)
    reopen(tmp_path)
    code = """
        import bpy, sys
        bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
        for frame in 1, 8:
            bpy.context.scene.frame_set(frame)
            sheet = bpy.data.objects["Sheet"].evaluated_get(bpy.context.evaluated_depsgraph_get())
            print("count", len(sheet.data.vertices))
    """
    printed = run_python(code, tmp_path / "shot.blend").split("\n")
    assert [int(line.split()[1]) for line in printed if line.startswith("count")] == counts


def test_a_bake_goes_on_with_its_tears_from_its_end_or_any_frame(scene, tmp_path):
    obj = add_torn_sheet()
    bake(8)
    whole = [corners(obj, frame) for frame in range(1, 9)]
    bpy.ops.aa_admm.free_bake()
    bake(5)
    obj = reopen(tmp_path)["Sheet"]
    assert "kept frames 1 to 5" in bake(8).summary
    assert np.array_equal([corners(obj, frame) for frame in range(1, 9)], whole)

    obj.aa_admm.cloth.tear_strain = 0
    bpy.ops.aa_admm.bake(from_frame=6)
    assert np.array_equal(corners(obj, 6), whole[5]) and pieces(obj, 8) == 2
    assert np.abs(corners(obj, 7) - whole[6]).max() < 0.03
    bpy.ops.aa_admm.bake(from_frame=3)
    assert len(shown(obj, 8)) == 36


def test_the_viewport_shows_the_tears_while_they_are_baked(scene, monkeypatch):
    from aa_admm.aa_admm_addon.simulation.baking import job

    monkeypatch.setattr(preview, "SHORTEST_SHOWING_SECONDS", 0)
    obj = add_torn_sheet()
    bake(8)
    before = inventory()
    animate(obj, "scale", {5: (1, 1, 1)})
    seen = {}
    for progress in job.bake(bpy.context, watched=True):
        if progress and obj.modifiers.get(preview.NAME):
            seen[scene.frame_current] = pieces(obj, scene.frame_current)
    assert (seen[5], seen[7]) == (1, 2)
    assert inventory()["Sheet"] == before["Sheet"]


def test_what_tears_cannot_loop(scene):
    add_torn_sheet()
    scene.aa_admm.loop = True
    with pytest.raises(RuntimeError, match="Sheet tears at frame 4"):
        bake(8)


def add_strand(kind):
    points = np.linspace((0, 0, 0), (1, 0, 0), 9)
    if kind == "MESH":
        return add_rope(points)
    if kind == "HAIR":
        hair = add_hair(points[None])
        hair.data.attributes.new("radius", "FLOAT", "POINT").data.foreach_set("value", [0.25] * 9)
        return hair
    curve = bpy.data.curves.new("Cord", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", 0.005
    line = curve.splines.new("POLY").points
    line.add(8)
    line.foreach_set("co", np.column_stack([points, np.ones(9)]).ravel())
    return add_data("Cord", curve, "rope")


@pytest.mark.parametrize("kind", ["MESH", "HAIR", "CURVE"])
def test_a_rope_of_any_kind_snaps(scene, kind):
    obj = add_strand(kind)
    scene.use_gravity = False
    obj.aa_admm.pin_group, obj.aa_admm.rope.tear_strain = "Ends", 0.1
    animate(obj, "scale", {2: (1, 1, 1), 6: (1.3, 1, 1)})
    bake(6)
    assert [pieces(obj, frame) for frame in (1, 3, 6)] == [1, 1, 2]
    assert np.ptp(drawn(obj, 6)[:, 0]) == pytest.approx(1.3, abs=0.02)
    obj.aa_admm.playback.offset = 4
    assert [pieces(obj, frame) for frame in (7, 10)] == [1, 2]
    if kind == "HAIR":
        geometry = evaluated(obj, 10).evaluated_geometry()
        assert {point.radius for point in geometry.curves.points} == {0.25}


def add_marked(kind):
    """Pins bend a card, or press a block, and let go in frame 6."""
    if kind == "CARD":
        points, faces = square(7, 0.1)
        obj = add_mesh("Card", points[:, [0, 2, 1]], faces, "paper")
        pin(obj, range(49), 0.99)
        bend = obj.modifiers.new("Bend", "SIMPLE_DEFORM")
        bend.deform_method, bend.deform_axis = "BEND", "Z"
        obj.aa_admm.cloth.crease_radius, obj.aa_admm.cloth.damping = 0.2, 50
        animate(bend, "angle", {1: 0, 4: 2.0})
    else:
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, radius=0.05)
        obj = bpy.context.object
        bpy.ops.aa_admm.apply_preset(preset="clay")
        pin(obj, range(42))
        animate(obj, "scale", {1: (1, 1, 1), 4: (1.2, 1.2, 0.7)})
    animate(obj.aa_admm, "pin_strength", {5: 1, 6: 0})
    bpy.context.scene.use_gravity = False
    return obj


@pytest.mark.parametrize("kind", ["CARD", "BLOCK"])
def test_a_bake_goes_on_with_its_creases_and_dents(scene, tmp_path, kind):
    name = add_marked(kind).name
    bake(8)
    obj = reopen(tmp_path)[name]
    bake(12)
    first = played(obj)
    marked = np.abs(first[-1] - first[0]).max()
    assert marked > 0.005 and np.abs(first[-1] - first[7]).max() < 0.1 * marked
    bpy.ops.aa_admm.bake(from_frame=8)
    assert np.abs(played(obj) - first).max() < 0.1 * marked


def test_creased_edges_fold_one_way_and_sharp_ones_the_other(scene):
    points = [(0.02 * x, 0.02 * y, 0) for y in range(2) for x in range(4)]
    obj = add_mesh("Pleat", points, [(x, x + 1, x + 5, x + 4) for x in range(3)], "paper")
    creases = obj.data.attributes.new("crease_edge", "FLOAT", "EDGE")
    for edge in obj.data.edges:
        creases.data[edge.index].value = edge.key in ((1, 5), (2, 6))
    next(edge for edge in obj.data.edges if edge.key == (2, 6)).use_edge_sharp = True
    obj.aa_admm.cloth.fold_angle, obj.aa_admm.cloth.crease_radius = np.pi / 2, 0
    scene.use_gravity = False
    bake(12)
    spans = np.diff(shown(obj, 12)[:4], axis=0)
    assert np.degrees(np.diff(np.arctan2(spans[:, 2], spans[:, 0]))) == pytest.approx(
        [-90, 90], abs=3
    )
