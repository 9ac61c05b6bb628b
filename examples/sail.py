"""Cut a sail's patterns, sew them together as cloth, and pull its corners to the supports.

python examples/sail.py
"""

import csv
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils.geometry import delaunay_2d_cdt

import aa_admm

ops = bpy.ops.aa_admm
CORNERS = [0, 24, 600, 624]
FRAMES = 200


def points_of(obj):
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([vertex.co for vertex in shown.data.vertices])


def patterns():
    """From the schedule alone: each part's nodes, and its outline in metres as x + i y."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "patterns.csv")
        ops.export_panels(filepath=str(path))
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
    for row in rows:
        nodes, edges, corners = (
            np.array(row[name].split("|"), float) for name in ("nodes", "edges_mm", "corners_deg")
        )
        sides = edges / 1000 * np.exp(1j * np.radians(180 - corners).cumsum())
        yield nodes.astype(int) - 1, np.cumsum(sides) - sides


def laid_out(form):
    """The parts side by side on one level floor, each turned as it is in the form's plan."""
    nodes, places, triangles = [], [], []
    for own, outline in patterns():
        plan = form[own] @ [1, 1j, 0]
        outline = outline - outline.mean()
        turn = np.exp(1j * np.angle(np.vdot(outline, plan)))
        places += list(1.05 * plan.mean() + turn * outline)
        flat = [(z.real, z.imag) for z in outline]
        _, _, faces, sources, *_ = delaunay_2d_cdt(flat, [], [range(len(flat))], 1, 1e-6)
        triangles += [[len(nodes) + sources[k][0] for k in face] for face in faces]
        nodes += list(own)
    points = [(z.real, z.imag, form[:, 2].mean()) for z in places]
    return np.array(nodes), points, triangles


def sewn():
    """The furthest that a seam or the rim ends from the form, as a share of the span."""
    ops.add_example(example="SAIL")
    ops.find_form()
    form = points_of(bpy.context.object)
    nodes, points, triangles = laid_out(form)
    threads = np.argwhere(np.triu(nodes == nodes[:, None], 1))
    mesh = bpy.data.meshes.new("Cloth")
    mesh.from_pydata(points, threads.tolist(), triangles)
    cloth = bpy.data.objects.new("Cloth", mesh)
    bpy.context.collection.objects.link(cloth)
    bpy.ops.object.select_all(action="DESELECT")
    cloth.select_set(True)
    bpy.context.view_layer.objects.active = cloth
    ops.apply_preset(preset="denim")
    held = np.flatnonzero(np.isin(nodes, CORNERS)).tolist()
    cloth.vertex_groups.new(name="Corners").add(held, 1, "REPLACE")
    cloth.aa_admm.pin_group = "Corners"
    cloth.aa_admm.cloth.sewing = True
    cloth.shape_key_add(name="Basis")
    pull = cloth.shape_key_add(name="Pull")
    for vertex in held:
        pull.data[vertex].co = form[nodes[vertex]]
    for frame, value in ((1, 0), (24, 1)):
        pull.value = value
        pull.keyframe_insert("value", frame=frame)
    scene = bpy.context.scene
    scene.frame_end, scene.use_gravity = FRAMES, False
    ops.bake()
    scene.frame_set(FRAMES)
    span = np.ptp(form, axis=0).max()
    return np.linalg.norm(points_of(cloth) - form[nodes], axis=1).max() / span


if __name__ == "__main__":
    aa_admm.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    print(f"The sewn sail is within {sewn():.2%} of its span of the form")
