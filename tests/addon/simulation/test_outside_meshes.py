"""Other people's meshes, from the preset to what Blender shows."""

import bpy
import numpy as np
from blender_scenes import (
    add_floor,
    add_mesh,
    animate,
    bake,
    largest_stretch,
    pin,
    played,
    shown,
    triangles_of,
)
from mathutils.bvhtree import BVHTree
from scipy.spatial.transform import Rotation
from shots import stretches

from benchmarks.scenes import read_triangles


def upright(path):
    points, triangles = read_triangles(path)
    return points[:, [0, 2, 1]] * (1, -1, 1), triangles


def tree(points, triangles):
    return BVHTree.FromPolygons(points.tolist(), triangles.tolist())


def add_above_floor(path, preset, height, size=None):
    points, triangles = upright(path)
    points *= size / np.ptp(points, axis=0).max() if size else 1
    points[:, 2] += height - points[:, 2].min()
    return add_mesh(path.stem, points, triangles.tolist(), preset)


def test_the_papers_flag_keeps_both_limits_in_wind(shared_data):
    points, triangles = upright(shared_data / "flag.obj")
    flag = add_mesh("Flag", points, triangles.tolist(), "flag")
    pin(flag, [0, 20])
    cloth = flag.aa_admm.cloth
    cloth.density, cloth.stiffness, cloth.bending = 1.0, 50 / 2.4, 0.0
    cloth.max_stretch = cloth.max_compression = 0.05
    bpy.ops.object.effector_add(type="WIND", rotation=(0, np.pi / 2, 0.3))
    bpy.context.object.field.strength = 10
    bpy.context.scene.render.fps = 30
    assert bake(90).warnings == []
    values = stretches(played(flag), triangles)
    assert 0.945 <= values.min() < 0.951 and 1.049 < values.max() <= 1.055


def test_spot_lands_and_keeps_its_volume(shared_data):
    add_floor()
    spot = add_above_floor(shared_data / "spot.obj", "rubber", 0.5)
    assert bake(24).warnings == []
    frames = played(spot)
    volumes = np.linalg.det(frames[:, triangles_of(spot)]).sum(axis=1)
    assert np.abs(volumes / volumes[0] - 1).max() < 0.05
    assert 0 < frames[..., 2].min() < 0.01


def test_a_finger_bends_without_its_neighbours(shared_data):
    hand = add_above_floor(shared_data / "hand.obj", "jelly", 0.0, 0.2)
    rest = shown(hand, 1)
    tip = np.linalg.norm(rest - rest[rest[:, 2].argmax()], axis=1) < 0.01
    pin(hand, np.flatnonzero(tip | (rest[:, 2] < 0.13)))
    hand.shape_key_add()
    bent = hand.shape_key_add()
    bent.data.foreach_set("co", (rest + tip[:, None] * (0, 0.04, -0.01)).ravel())
    animate(bent, "value", {1: 0.0, 8: 1.0})
    bpy.context.scene.use_gravity = False
    bake(12)
    moves = np.linalg.norm(shown(hand, 12) - rest, axis=1)
    neighbours = (rest[:, 2] > 0.16) & (np.abs(rest[:, 0] - rest[tip, 0].mean()) > 0.018)
    assert neighbours.sum() > 20 and moves[neighbours].max() < 0.25 * moves[tip].min()


def test_a_leather_hat_keeps_its_shape(shared_data):
    add_floor()
    hat = add_above_floor(shared_data / "hat.obj", "leather", 0.02, 0.35)
    assert bake(24).warnings == []
    start, end = (frame - frame.mean(axis=0) for frame in played(hat, [1, 24]))
    misfit = Rotation.align_vectors(end, start)[1] / len(start) ** 0.5
    assert misfit < 0.01 * 0.35


def test_a_shirt_that_starts_crossed_stays_on_a_turning_body(shared_data):
    """The hips can come out. The arms miss the sleeves, and the limit gives a little there."""
    skin, skin_faces = upright(shared_data / "body.obj")
    body = add_mesh("Body", skin, skin_faces.tolist(), "collider")
    animate(body, "rotation_euler", {1: (0, 0, 0), 100: (0, 0, np.pi)})
    points, triangles = upright(shared_data / "tshirt.obj")
    points = (points - (points.min(axis=0) + points.max(axis=0)) / 2) * 0.72 / np.ptp(points[:, 2])
    points[:, 2] += skin[:, 2].max() - 0.2 - points[:, 2].max()
    shirt = add_mesh("Shirt", points, triangles.tolist(), "cotton")
    shirt.aa_admm.cloth.self_collision = True
    assert "Shirt passes through Body" in bake(100).warnings[0]
    frames = played(shirt)
    hips = triangles[(points[triangles, 2] < 1.1).all(axis=1)]
    assert tree(frames[0], hips).overlap(tree(skin, skin_faces))
    assert not tree(frames[-1], hips).overlap(tree(shown(body, 100), skin_faces))
    assert largest_stretch(frames, triangles) < 0.02
    assert np.abs(frames[-1].mean(axis=0) - frames[0].mean(axis=0)).max() < 0.1
    assert frames[-1, points[:, 0].argmax(), 0] < -0.15, "the sleeve must have turned with the arm"
