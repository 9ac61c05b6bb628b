"""Small shots, from the preset to the meshes that Blender shows."""

import math

import bpy
import ipctk
import numpy as np
import pytest
from blender_scenes import (
    add_curtain,
    add_floor,
    add_rig,
    add_sheet,
    bake,
    largest_stretch,
    pin,
    played,
    set_frames,
    triangles_of,
)


def crossed_frames(*objects):
    """The frames, counted from 0, in which any two triangles of the objects cross."""
    frames = [played(obj) for obj in objects]
    offsets = np.cumsum([0] + [points.shape[1] for points in frames])
    triangles = np.vstack([triangles_of(obj) + offsets[i] for i, obj in enumerate(objects)])
    frames = np.concatenate(frames, axis=1)
    mesh = ipctk.CollisionMesh(frames[0], ipctk.edges(triangles), triangles)
    return [i for i, points in enumerate(frames) if ipctk.has_intersections(mesh, points)]


@pytest.mark.parametrize("n", [17, 33, 65])
def test_the_curtain_keeps_its_limit_and_falls_freely(n):
    obj = add_curtain(n)
    figures = bake(48).figures
    frames = played(obj)
    stretch = largest_stretch(frames, triangles_of(obj))
    assert stretch <= 0.011
    assert frames[:15, :, 2].min() < -0.9
    assert figures["worst_stretch"] == pytest.approx(stretch, abs=2e-4)
    assert len(figures["per_frame"]["iterations"]) == 47


def test_a_drape_crosses_nothing():
    floor = add_floor()
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, radius=0.5, location=(0, 0, 0.5))
    bpy.ops.aa_admm.apply_preset(preset="collider")
    ball = bpy.context.object
    cloth = add_sheet(21, 2, 1.1)
    cloth.aa_admm.cloth.self_collision = True
    floor.location.z = -1e-4
    bake(36)
    frames = played(cloth)
    assert crossed_frames(cloth, ball, floor) == []
    assert largest_stretch(frames, triangles_of(cloth)) < 0.015
    assert frames[-1, :, 2].min() < 0.3
    assert frames[-1, :, 2].max() > 0.99


def test_a_cape_flipped_through_a_full_turn_stays_out_of_a_thin_collider():
    cape = add_sheet(11, 0.6)
    for vertex in cape.data.vertices:
        vertex.co = vertex.co.x, 0.06, vertex.co.y + 0.5
    pin(cape, range(110, 121))
    back = add_sheet(2, name="Back", preset="collider")
    for vertex in back.data.vertices:
        vertex.co = vertex.co.x * 2, 0, vertex.co.y * 2 + 0.5
    turns = {1001: (0, 0, 0), 1006: (0, 0, 0), 1018: (2 * math.pi, 0, 0)}
    add_rig(cape, turns)
    add_rig(back, turns)
    skinned = played(cape, set_frames(1001, 1024))
    bake()
    frames, corners = played(cape), played(back)
    assert np.abs(frames[:, 110:] - skinned[:, 110:]).max() < 1e-4
    # The cape cannot reach round the collider, so every vertex has to stay on its side.
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 1] - corners[:, 0])
    assert np.einsum("fvc,fc->fv", frames - corners[:, :1], normals).min() > 0


@pytest.mark.parametrize("friction", [0.2, 0.6])
def test_a_patch_on_a_slope_slides_or_sticks_as_coulomb_says(friction):
    angle, slope, patch = math.radians(25), add_floor(size=10), add_sheet(9, 0.3, 0.005)
    patch.aa_admm.cloth.air_drag = 0
    for obj in slope, patch:
        obj.rotation_euler.y, obj.aa_admm.friction = angle, friction
    bake(37)
    centres = played(patch).mean(axis=1)
    slid = np.linalg.norm(centres - centres[0], axis=1)
    wanted = 9.81 * (math.sin(angle) - friction * math.cos(angle))
    if wanted > 0:
        assert (slid[28] - 2 * slid[16] + slid[4]) * 4 == pytest.approx(wanted, rel=0.1)
    else:
        assert slid.max() < 0.002


def test_a_rubber_ball_lands_and_keeps_its_volume():
    add_floor()
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, radius=0.2, location=(0, 0, 0.7))
    bpy.ops.aa_admm.apply_preset(preset="rubber")
    ball = bpy.context.object
    ball.aa_admm.soft_body.resolution = 6
    bake(20)
    frames = played(ball)
    volumes = np.linalg.det(frames[:, triangles_of(ball)]).sum(axis=1)
    assert 0 < frames[..., 2].min() < 0.03
    assert np.abs(volumes / volumes[0] - 1).max() < 0.05


@pytest.mark.parametrize("example", ["FLAG", "DRAPE", "SOFT_BODY"])
def test_an_example_bakes_without_a_warning(example):
    bpy.ops.aa_admm.add_example(example=example)
    obj = bpy.context.object
    assert bake(12).warnings == []
    frames = played(obj, [1, 12])
    assert np.abs(frames[1] - frames[0]).max() > 0.05
