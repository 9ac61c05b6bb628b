"""Short ways to build and run a simulation without Blender, and independent measures of it."""

import tomllib
from pathlib import Path

import ipctk
import numpy as np

from aa_admm.solver.simulation import Cloth, Collider, Drive, SoftBody
from benchmarks.meshes import sheet
from benchmarks.scenes import Scene

WEIGHTLESS = Drive(gravity=(0, 0, 0))


def fabric(name):
    """A shipped preset, as arguments of `Cloth`."""
    preset = tomllib.loads((PRESETS / f"{name}.toml").read_text("utf-8"))
    return preset["cloth"] | {key: preset[key] for key in ("friction", "thickness")}


PRESETS = Path(__file__).parents[1] / "presets"
POPLIN = fabric("poplin")


def cloth(mesh, **options):
    return Cloth(positions=mesh[0], triangles=mesh[1], **options)


def solid(mesh, **options):
    return SoftBody(positions=mesh[0], triangles=mesh[1], **{"resolution": 4, **options})


def collider(mesh, **options):
    return Collider(positions=mesh[0], triangles=mesh[1], **options)


def floor(**options):
    return collider(sheet(2, 20.0), name="floor", **options)


def play(scene, **options):
    """Per body (steps + 1, n, 3) positions, and the reports."""
    simulation = scene.simulation(**options)
    frames, reports = [simulation.positions], []
    for step in range(1, scene.steps + 1):
        reports.append(simulation.step(scene.duration, scene.drive(step)))
        frames.append(simulation.positions)
    return [np.array(body) for body in zip(*frames, strict=True)], reports


def shoot(bodies, colliders=(), steps=24, drive=lambda step: Drive(), duration=1 / 24, **options):
    scene = Scene(bodies=bodies, colliders=colliders, drive=drive, steps=steps, duration=duration)
    return play(scene, **options)


def warnings(reports):
    return {warning for report in reports for warning in report.warnings}


def stretches(frames, triangles):
    """(frames, t, 2) singular values of each triangle's map from the first frame."""
    sides = frames[:, triangles[:, 1:]] - frames[:, triangles[:, :1]]
    metric = sides @ sides.swapaxes(-1, -2)
    return np.sqrt(np.abs(np.linalg.eigvals(np.linalg.solve(metric[:1], metric))))


def volumes(frames, triangles):
    return np.linalg.det(frames[:, triangles]).sum(axis=1) / 6


def top_speed(frames):
    """Of the last frame, in m/s at 24 frames a second."""
    return 24 * np.linalg.norm(frames[-1] - frames[-2], axis=1).max()


def crossed(*meshes):
    """Whether the meshes, rounded as Blender stores them, cross themselves or each other."""
    firsts = np.cumsum([0, *(len(points) for points, _ in meshes)])
    points = np.vstack([points for points, _ in meshes]).astype(np.float32).astype(float)
    faces = np.vstack([faces + first for (_, faces), first in zip(meshes, firsts, strict=False)])
    return ipctk.has_intersections(ipctk.CollisionMesh(points, ipctk.edges(faces), faces), points)
