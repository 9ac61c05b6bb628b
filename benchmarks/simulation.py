"""Cloth and soft bodies: through Bake beside Blender's own, and the paper's scenes by iteration."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from aa_admm.aa_admm_addon.common.meshes import add_object, read_positions, select_only

from . import quality, scenes
from .meshes import Mesh, icosphere, sheet
from .timing import PLAIN, Case, Run, enabled, timed_bake


def _add(name: str, mesh: Mesh, quads: bool = False) -> bpy.types.Object:
    points, faces = mesh
    obj = add_object(
        bpy.context, name, points, faces.reshape(-1, 6)[:, [0, 1, 2, 5]] if quads else faces
    )
    select_only(bpy.context, obj)
    return obj


def _stage(shot: str, count: int) -> tuple[bpy.types.Object, list[bpy.types.Object]]:
    """The simulated object and the colliders, with no physics on them yet."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.frame_end = 72 if shot == "drape" else 48
    if shot == "curtain":
        obj = _add("Curtain", sheet(count), quads=True)
        obj.vertex_groups.new(name="Pins").add([0, count - 1], 1.0, "REPLACE")
        return obj, []
    floor = _add("Floor", sheet(2, 6.0))
    if shot == "ball":
        return _add("Ball", icosphere(count, 0.3, (0, 0, 0.8))), [floor]
    ball = _add("Ball", icosphere(4, 0.5, (0, 0, 0.5)))
    return _add("Cloth", sheet(count, 2.0, 1.1), quads=True), [ball, floor]


def _quality(shot: str, frames: np.ndarray, seconds: float, obj: Any, colliders: list[Any]) -> str:
    triangles = quality.triangles_of(obj)
    notes = [f"{1e3 * seconds / (len(frames) - 1):.1f} ms a frame"]
    if shot == "ball":
        volumes = np.linalg.det(frames[:, triangles]).sum(axis=1)
        return f"{notes[0]}, volume off by {np.abs(volumes / volumes[0] - 1).max():.1%}"
    notes.append(quality.stretch(frames, triangles))
    if shot == "curtain":
        notes.append(quality.fall(frames))
    else:
        ball = read_positions(colliders[0].data), quality.triangles_of(colliders[0])
        notes.append(quality.crossings(frames, triangles, ball))
    return ", ".join(notes)


def ours(shot: str, count: int, memory: int) -> Run:
    """Through the operator, with the presets' defaults."""
    obj, colliders = _stage(shot, count)
    with enabled():
        for each in [*colliders, obj]:
            select_only(bpy.context, each)
            own = "rubber" if shot == "ball" else "cotton"
            bpy.ops.aa_admm.apply_preset(preset=own if each is obj else "collider")
        if shot == "curtain":
            obj.aa_admm.pin_group, obj.aa_admm.cloth.air_drag = "Pins", 0
        obj.aa_admm.cloth.self_collision = shot == "drape"
        bpy.context.scene.aa_admm.solver.memory = memory
        seconds, iterations = timed_bake()
    return Run(seconds, _quality(shot, quality.played(obj), seconds, obj, colliders), iterations)


def blenders(shot: str, count: int, steps: int = 0, stiffness: float = 0.0) -> Run:
    """Blender's Cloth or Soft Body: its defaults, with 5 mm distances, unless tuned as given."""
    obj, colliders = _stage(shot, count)
    for collider in colliders:
        collider.modifiers.new("Collision", "COLLISION")
        collider.collision.thickness_outer = 0.005
    if shot == "ball":
        settings = obj.modifiers.new("Soft Body", "SOFT_BODY").settings
        # With its defaults the ball hangs in the air, or without the goal collapses flat.
        settings.use_goal, settings.bend, settings.pull, settings.push = False, 10, 0.99, 0.99
    else:
        cloth = obj.modifiers.new("Cloth", "CLOTH")
        settings, collision = cloth.settings, cloth.collision_settings
        settings.vertex_group_mass = "Pins" if shot == "curtain" else ""
        collision.distance_min = collision.self_distance_min = 0.005
        collision.use_self_collision = shot == "drape"
        if steps:
            settings.quality, settings.shear_stiffness = steps, stiffness / 3
            settings.tension_stiffness = settings.compression_stiffness = stiffness
    began = time.perf_counter()
    frames = quality.played(obj)
    seconds = time.perf_counter() - began
    return Run(seconds, _quality(shot, frames, seconds, obj, colliders))


def by_iteration(scene: scenes.Scene, steps: int) -> Run:
    """Whole steps through the solver alone, so an iteration bears its share of all other work."""
    began = time.perf_counter()
    simulation = scene.simulation()
    reports = [simulation.step(scene.duration, scene.drive(step + 1)) for step in range(steps)]
    seconds, missed = time.perf_counter() - began, sum(not r.converged for r in reports)
    loop = sum(r.history.seconds[-1] for r in reports) / sum(len(r.history) for r in reports)
    notes = f"{1e3 * loop:.3f} ms each in the loop alone, {missed} of {steps} frames missed"
    return Run(seconds, notes, sum(r.iterations for r in reports))


def rows(data: Path | None) -> Iterator[Case]:
    tuned = {("curtain", 33): (5, 2000), ("curtain", 65): (20, 10000)}
    for shot, count in [*tuned, ("drape", 65), ("ball", 4)]:
        name = "rubber ball" if shot == "ball" else f"{shot}, n = {count}"
        plain = {PLAIN: partial(ours, shot, count, 0)}
        yield Case(name, "ours", partial(ours, shot, count, 6), variants=plain)
        peer = "Blender Soft Body" if shot == "ball" else "Blender Cloth"
        yield Case(name, peer, partial(blenders, shot, count), repeats=1)
        if (shot, count) in tuned:
            run = partial(blenders, shot, count, *tuned[shot, count])
            yield Case(name, f"{peer}, tuned to 1%", run, repeats=1)
    prefix = "" if data else "generated "
    for make in (scenes.flag, scenes.horse, scenes.bars):
        scene = make(data)
        yield Case(prefix + make.__name__, "ours", partial(by_iteration, scene, scene.steps))
    for count in (65, 206):
        run = partial(by_iteration, scenes.curtain(count), 16)
        yield Case(f"cloth, {count} x {count}", "ours", run)
