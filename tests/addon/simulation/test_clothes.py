"""Clothes and fabrics, from the operators to what Blender shows."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_mesh,
    add_sheet,
    animate,
    bake,
    largest_stretch,
    pin,
    played,
    shown,
    square,
    triangles_of,
)
from shots import crossed

from benchmarks.meshes import box, icosphere


def unwrap(obj, turn=0.0, scale=(1, 1)):
    """Its UVs are its X and Y, times `scale`, and turned by that angle."""
    points = np.array([obj.data.vertices[loop.vertex_index].co[:2] for loop in obj.data.loops])
    uv = (points * scale) @ (1, 1j) * np.exp(1j * turn)
    obj.data.uv_layers.new().uv.foreach_set("vector", np.column_stack([uv.real, uv.imag]).ravel())
    return obj


def test_the_dressed_character_walks_without_anything_crossing():
    bpy.ops.aa_admm.add_example(example="DRESSED_CHARACTER")
    assert bake(16).warnings == []
    objects = [bpy.data.objects[name] for name in ("Skirt", "Shirt", "Body")]
    for frame in range(1, 17, 3):
        assert not crossed(*((shown(obj, frame), triangles_of(obj)) for obj in objects))
    for garment in objects[:2]:
        moves = np.diff(played(garment, [1, 16]), axis=0)[0]
        assert np.abs(moves).max() > 0.1 and abs(moves[:, 2].mean()) < 0.06


@pytest.mark.parametrize("jump", [(0, 0, -1), (0, 0, 1), (1, 0, 0)])
@pytest.mark.parametrize(
    "mesh", [box((-0.4, -0.4, -0.3), (0.4, 0.4, 0)), icosphere(3, 0.4, (0, 0, -0.4))]
)
def test_a_sheet_is_unharmed_by_a_collider_that_jumps_for_two_frames(mesh, jump):
    support = add_mesh("Support", mesh[0], mesh[1].tolist(), "collider")
    cover = add_sheet(9, 0.6, 0.01)
    bake(20)
    undisturbed = shown(cover, 20)
    animate(support, "location", {12: (0, 0, 0), 13: jump, 14: jump, 15: (0, 0, 0)})
    assert bake().warnings == []
    assert largest_stretch(played(cover), triangles_of(cover)) < 0.011
    np.testing.assert_allclose(shown(cover, 20), undisturbed, atol=0.02)


def test_the_threads_follow_the_uv_map(scene):
    scene.gravity = (0, -300, 0)
    strips = []
    for turn in 0, np.pi / 4:
        strip = unwrap(add_sheet(9, 0.4, 10 * turn, preset="poplin"), turn)
        pin(strip, range(72, 81))
        strips.append(strip)
    assert bake(12).warnings == []
    grain, bias = (np.ptp(shown(strip, 12)[:, 1]) / 0.4 - 1 for strip in strips)
    assert 0 < grain < 0.022 and bias > 2 * grain


def test_woven_cloth_without_uvs_says_so():
    add_sheet(3, preset="poplin")
    assert "no UV map" in bake(2).warnings[0]


@pytest.mark.parametrize("source", ["key", "pattern"])
def test_cloth_relaxes_to_its_rest_shape(scene, source):
    scene.use_gravity = False
    sheet = unwrap(add_sheet(5, 0.5), scale=(1.21, 1))
    sheet.aa_admm.cloth.damping = 20
    if source == "key":
        sheet.shape_key_add()
        key = sheet.shape_key_add(name="Rest")
        key.data.foreach_set("co", (square(5, 0.5)[0] * (1.1, 1 / 1.1, 1)).ravel())
        key.value = 0
        sheet.aa_admm.cloth.rest_key = "Rest"
    sheet.aa_admm.cloth.flat_pattern = source == "pattern"
    bake(24)
    grid = shown(sheet, 24).reshape(5, 5, 3)
    across, along = (np.linalg.norm(np.diff(grid, axis=k), axis=2).mean() for k in (1, 0))
    np.testing.assert_allclose([4 * across, 4 * along], [0.55, 0.5 / 1.1], rtol=0.01)


def test_a_colliders_loose_edges_are_a_washing_line():
    add_mesh("Line", [(-1, 0.01, -0.02), (1, 0.01, -0.02)], [], "collider", edges=[(0, 1)])
    towel = add_sheet(10, 0.5)
    assert bake(24).warnings == []
    heights = shown(towel, 24)[:, 2]
    assert heights.max() > -0.02 and heights.min() < -0.2


def test_every_example_has_a_number_of_its_own():
    items = bpy.ops.aa_admm.add_example.get_rna_type().properties["example"].enum_items
    assert len({item.value for item in items}) == len(items)
