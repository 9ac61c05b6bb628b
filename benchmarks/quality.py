"""What a baked shot looks like, measured without the solver. Frames are (frames, n, 3)."""

from importlib.util import find_spec

import bpy
import numpy as np

from aa_admm.aa_admm_addon.common.meshes import read_positions
from aa_admm.solver.arrays import Floats, Ints

from .meshes import Mesh


def played(*objects: bpy.types.Object) -> Floats:
    """The scene's frames, with the vertices of the `objects` one after another."""
    frames = []
    for frame in range(1, bpy.context.scene.frame_end + 1):
        bpy.context.scene.frame_set(frame)
        graph = bpy.context.evaluated_depsgraph_get()
        frames.append(np.vstack([read_positions(obj.evaluated_get(graph).data) for obj in objects]))
    return np.array(frames, float)


def triangles_of(*objects: bpy.types.Object) -> Ints:
    firsts = np.cumsum([0, *(len(obj.data.vertices) for obj in objects)])
    own = [np.array([t.vertices[:] for t in obj.data.loop_triangles]) for obj in objects]
    return np.vstack([each + first for each, first in zip(own, firsts, strict=False)])


def stretch(frames: Floats, triangles: Ints) -> str:
    sides = frames[:, triangles[:, 1:]] - frames[:, triangles[:, :1]]
    metric = sides @ sides.swapaxes(-1, -2)
    squares = np.linalg.eigvals(np.linalg.solve(metric[:1], metric)).real
    return f"stretch {np.sqrt(squares.max()) - 1:.2%}"


def fall(frames: Floats) -> str:
    fallen = np.flatnonzero(frames[..., 2].min(axis=1) < -0.9)
    return f"falls at frame {fallen[0] + 1}" if len(fallen) else "never falls"


def crossings(frames: Floats, triangles: Ints, still: Mesh | None = None) -> str:
    """By ipctk: the frames in which the surface cuts itself, or the `still` one."""
    if not find_spec("ipctk"):
        return "crossings not counted"
    import ipctk

    points, faces = still or (np.zeros((0, 3)), np.zeros((0, 3), int))
    faces = np.vstack([triangles, faces + frames.shape[1]])
    mesh = ipctk.CollisionMesh(np.vstack([frames[0], points]), ipctk.edges(faces), faces)
    count = sum(ipctk.has_intersections(mesh, np.vstack([frame, points])) for frame in frames)
    return f"{count} frames cross"
