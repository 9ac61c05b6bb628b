"""Clothes on moving people, through Bake and beside Blender's Cloth.

The shots and their judge are those of shots.py, beside the `data` folder. Without it there is only
the Dressed Character example.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy
import numpy as np

import bmesh  # isort: skip


from . import quality
from .timing import PLAIN, Case, Run, baked_iterations, baked_pace, enabled, on_one_core

DRESS_FRAMES = 24
FINE_DRESS_FRAMES = 12
EXAMPLE_FRAMES = 48
PROXY_SIZE = 0.02
"""Metres: the manual's advice for a shot."""
ON_A_PROXY = "ours, subdivided, on a proxy"
ONE_CORE = "ours, one core"
BOTH_AT_ONCE = "ours, one core, beside another"


def _registered(run: Callable[..., Run], *arguments: Any, **options: Any) -> Run:
    bpy.ops.wm.read_homefile(use_empty=True)
    with enabled():
        return run(*arguments, **options)


def _subdivide(obj: bpy.types.Object) -> None:
    """Each face into four. The seams stay between the vertices that they had."""
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    edges = [edge for edge in mesh.edges if edge.link_faces]
    bmesh.ops.subdivide_edges(mesh, edges=edges, cuts=1, use_grid_fill=True)
    mesh.to_mesh(obj.data)


def _cut_out_crossings(garment: Any, shots: Any) -> None:
    """A clean start. Beside its seams, a few faces of the subdivided dress cut each other."""
    points, triangles = shots.surface(garment.obj)
    crossed = np.array(sorted(shots.cut(points, triangles)))
    crossed = crossed[~np.isin(triangles[crossed], garment.seams).any(axis=1)]
    mesh = bmesh.new()
    mesh.from_mesh(garment.obj.data)
    mesh.faces.ensure_lookup_table()
    bmesh.ops.delete(mesh, geom=[mesh.faces[face] for face in crossed], context="FACES")
    mesh.to_mesh(garment.obj.data)


def _shot(folder: Path, name: str, *, memory: int = 6, in_blender: bool = False) -> Run:
    sys.path.append(str(folder))
    shots = import_module("shots")
    if name == "dress":
        staged = shots.dress(last=DRESS_FRAMES)
    elif name == "proxy dress":
        staged = shots.dress(last=DRESS_FRAMES)
        dress = staged[0][0].obj
        _subdivide(dress)
        dress.aa_admm.cloth.proxy_size = PROXY_SIZE
    elif name == "fine dress":
        staged = shots.dress(last=FINE_DRESS_FRAMES)
        _subdivide(staged[0][0].obj)
        _cut_out_crossings(staged[0][0], shots)
    else:
        staged = shots.build(name)
    if in_blender:
        seconds, iterations = shots.bake_in_blender(*staged), 0
    else:
        bpy.context.scene.aa_admm.solver.memory = memory
        seconds, iterations = shots.bake(*staged), baked_iterations()
    found = shots.judge(*staged)
    notes = (
        f"{found['vertices']} vertices, {seconds / found['frames']:.3f} s a frame, "
        f"{found['starts crossed']} triangles start crossed, "
        f"{found['frames self-crossed']} frames self-crossed, "
        f"{found['worst share through body']:.1%} through the body, "
        f"threads {found['thread stretch']:.1%}"
    )
    if not in_blender:
        notes += f", then {baked_pace():.3f} s a frame"
    return Run(seconds, notes, iterations)


def _example(in_blender: bool) -> Run:
    bpy.ops.aa_admm.add_example(example="DRESSED_CHARACTER")
    bpy.context.scene.frame_end = EXAMPLE_FRAMES
    garments = [bpy.data.objects[name] for name in ("Skirt", "Shirt")]
    if in_blender:
        body = bpy.data.objects["Body"]
        body.modifiers.new("Collision", "COLLISION")
        body.collision.thickness_outer = 0.0025
        for garment in garments:
            cloth = garment.modifiers.new("Cloth", "CLOTH")
            cloth.settings.quality = 12
            cloth.settings.vertex_group_mass = garment.aa_admm.pin_group
            contact = cloth.collision_settings
            contact.use_self_collision, contact.collision_quality = True, 5
            contact.distance_min = contact.self_distance_min = 0.0025
    began = time.perf_counter()
    if not in_blender:
        bpy.ops.aa_admm.bake()
    frames = quality.played(*garments)
    seconds = time.perf_counter() - began
    crossed = quality.crossings(frames, quality.triangles_of(*garments))
    notes = f"{seconds / EXAMPLE_FRAMES:.3f} s a frame, {crossed}"
    return Run(seconds, notes, 0 if in_blender else baked_iterations())


def rows(data: Path | None) -> Iterator[Case]:
    if not (data and (data.parent / "shots.py").exists()):
        name = "dressed character"
        yield Case(name, "ours", partial(_registered, _example, False))
        yield Case(name, "Blender Cloth", partial(_registered, _example, True), repeats=1)
        return
    shot = partial(partial, _registered, _shot, data.parent)
    for name in "skirt:Sprint_Loop", "shirt:Dance_Loop":
        yield Case(name, "ours", shot(name), variants={PLAIN: shot(name, memory=0)})
        yield Case(name, "Blender Cloth", shot(name, in_blender=True), repeats=1)
    alone = partial(on_one_core, shot("dress"))
    variants = {ONE_CORE: alone, ON_A_PROXY: shot("proxy dress")}
    yield Case("dress", "ours", shot("dress"), repeats=1, variants=variants)
    yield Case("dress", "Blender Cloth", shot("dress", in_blender=True), repeats=1)
    yield Case("dress", BOTH_AT_ONCE, alone, repeats=1, copies=2)
    yield Case("dress, subdivided", "ours, a few frames", shot("fine dress"), repeats=1)
