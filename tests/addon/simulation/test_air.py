"""Pressure, and air that is sealed in."""

import bpy
import numpy as np
import pytest
from blender_scenes import (
    add_floor,
    add_mesh,
    add_sheet,
    animate,
    bake,
    played,
    square,
    triangles_of,
)


def volumes(frames, triangles):
    return (
        np.linalg.det((frames - frames.mean(axis=1, keepdims=True))[:, triangles]).sum(axis=1) / 6
    )


def add_ball(preset):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, radius=0.15)
    bpy.ops.aa_admm.apply_preset(preset=preset)
    return bpy.context.object


def test_a_sealed_ball_that_is_squashed_by_a_third_keeps_its_volume():
    ball = add_ball("jersey")
    ball.aa_admm.cloth.sealed = True
    add_floor(-0.153)
    animate(add_floor(0.153), "location", {2: (0, 0, 0), 14: (0, 0, -0.1)})
    assert bake(20).warnings == []
    frames = played(ball)
    held = volumes(frames, triangles_of(ball))
    assert np.ptp(frames[-1, :, 2]) < 0.206
    assert held == pytest.approx(held[0], rel=0.03)


def test_a_sealed_ball_comes_to_rest_and_empties_when_its_pressure_is_keyed_down():
    ball = add_ball("cotton")
    ball.aa_admm.cloth.sealed = True
    add_floor(-0.2)
    animate(ball.aa_admm.cloth, "pressure", {30: 100, 31: 0, 44: -5})
    bake(44)
    frames = played(ball)
    held = volumes(frames, triangles_of(ball))
    assert 24 * np.abs(frames[29] - frames[28]).mean() < 0.01
    assert held[29] > held[0] > 2 * held[-1]


def test_an_open_sheet_cannot_be_sealed():
    add_sheet().aa_admm.cloth.sealed = True
    with pytest.raises(RuntimeError, match="Sheet is not closed"):
        bake(2)


def test_panels_that_are_sewn_together_fill_whichever_way_they_face(scene):
    scene.use_gravity = False
    points, faces = square(7, 0.5, 0.01)
    seams = [(k, 49 + k) for k in np.flatnonzero(np.abs(points).max(axis=1) > 0.24).tolist()]
    both = [*points, *(points * (1, 1, -1))]
    obj = add_mesh("Pillow", both, faces + np.add(faces, 49).tolist(), "cotton", seams)
    obj.aa_admm.cloth.sewing = True
    obj.aa_admm.cloth.pressure = 10
    bake(20)
    end = played(obj)[-1]
    assert np.abs(end.mean(axis=0)).max() < 0.01
    assert end[24, 2] - end[49 + 24, 2] > 0.15


@pytest.mark.parametrize("tip", [(0, 0, 0), (0.4, 0.4, 0)], ids=["inner wall", "outer flap"])
def test_a_face_with_the_same_air_on_both_sides_is_not_pushed(scene, tip):
    scene.use_gravity = False
    corners = 0.2 * np.vstack([np.eye(3), -np.eye(3)])
    faces = [(x, y, z) for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    obj = add_mesh("Bag", [*corners, tip], [*faces, (0, 1, 6)], "cotton")
    obj.aa_admm.cloth.pressure = 50
    bake(12)
    end = played(obj)[-1]
    assert np.abs(end[:6].mean(axis=0)).max() < 0.005
    assert np.linalg.norm(end[:3] - end[3:6], axis=1).min() > 0.4


def test_a_steady_pressure_feeds_no_motion():
    bpy.ops.mesh.primitive_cube_add(size=0.4)
    cushion = bpy.context.object
    cushion.scale.z = 0.25
    subdivision = cushion.modifiers.new("Subdivision", "SUBSURF")
    subdivision.subdivision_type, subdivision.levels = "SIMPLE", 3
    bpy.ops.aa_admm.apply_preset(preset="cotton")
    cushion.aa_admm.cloth.pressure = 300
    add_floor(-0.15)
    bake(104)
    landed = played(cushion, range(40, 49))
    assert 24 * np.linalg.norm(np.diff(landed, axis=0), axis=2).mean() < 0.02
    frames = played(cushion, range(96, 105))
    assert np.ptp(frames[-1, :, 2]) > 0.17
    assert 24 * np.linalg.norm(np.diff(frames, axis=0), axis=2).mean() < 0.005
