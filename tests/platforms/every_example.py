"""Presses the button of every Add Example, and checks the result. Needs only what Blender has.

As a script, `every_example.py ZIP` first installs the extension, and bakes whole shots.
"""

import csv
import os
import sys
import tempfile
import traceback
from pathlib import Path
from xml.etree import ElementTree

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

ops = bpy.ops.aa_admm


def examples():
    return [
        item.identifier for item in ops.add_example.get_rna_type().properties["example"].enum_items
    ]


def surface(obj):
    """The points and the triangles that Blender shows."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = shown.to_mesh()
    points = np.array([shown.matrix_world @ vertex.co for vertex in mesh.vertices])
    return points, np.array([face.vertices for face in mesh.loop_triangles]).reshape(-1, 3)


def crossings(surfaces):
    """How many pairs of triangles Blender finds cutting each other, among and within `surfaces`."""
    trees = [BVHTree.FromPolygons(x.tolist(), faces.tolist()) for x, faces in surfaces]
    between = sum(len(a.overlap(b)) for i, a in enumerate(trees) for b in trees[:i])
    within = (
        not set(faces[i]) & set(faces[j])
        for tree, (_, faces) in zip(trees[:-1], surfaces, strict=False)
        for i, j in tree.overlap(tree)
    )
    return between + sum(within)


def bake(example, frames):
    scene, obj = bpy.context.scene, bpy.context.object
    scene.frame_end = min(scene.frame_end, frames)
    start = surface(obj)[0]
    assert ops.bake() == {"FINISHED"}
    assert not scene.aa_admm.report.warnings, list(scene.aa_admm.report.warnings)
    for frame in range(1, scene.frame_end + 1):
        scene.frame_set(frame)
        if example == "DRESSED_CHARACTER":
            worn = [surface(bpy.data.objects[name]) for name in ("Skirt", "Shirt", "Body")]
            assert not crossings(worn), f"crossed in frame {frame}"
    end = surface(obj)[0]
    assert 0.001 < np.abs(end[: len(start)] - start).max() < 20
    assert (len(end) > len(start)) == (example == "TORN_FLAG" and frames > 24)
    return end


def solve(example, folder):
    obj = bpy.context.object
    if example in ("VAULT", "SAIL"):
        ops.find_form()
    if example == "SAIL":
        assert obj.aa_admm.report.figures["met"], obj.aa_admm.report.summary
        write_workshop_files(folder / "pièces", 6)
        return surface(obj)[0]
    assert ops.solve() == {"FINISHED"}
    assert obj.aa_admm.report.figures["met"], obj.aa_admm.report.summary
    points = surface(obj)[0]
    edges = points[[edge.vertices for edge in obj.data.edges]]
    spans = np.linalg.norm(edges[:, 0] - edges[:, 1], axis=1)
    if example == "GRIDSHELL":
        beams = np.unique([edge.vertices for edge in obj.data.edges if edge.use_seam])
        bars = np.array([edge.vertices for edge in obj.data.edges if not edge.use_seam])
        write_workshop_files(folder / "pièces", np.isin(bars, beams).sum() // 2)
        return points
    if example == "WIRE_NET":
        assert np.ptp(spans) < 0.02 * spans.mean()
        return points
    for face in obj.data.polygons:
        corners = points[list(face.vertices)]
        corners -= corners.mean(axis=0)
        assert np.abs(corners @ np.linalg.svd(corners)[2][2]).max() < 0.002 * spans.mean()
    write_workshop_files(folder / "pièces", len(obj.data.polygons))
    ops.build_panels(thickness=0.02)
    return points


def write_workshop_files(stem, faces):
    for suffix in ".csv", ".svg", ".dxf":
        assert ops.export_panels(filepath=str(stem.with_suffix(suffix))) == {"FINISHED"}
    with stem.with_suffix(".csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert len(rows) == faces + 1 and len({len(row) for row in rows}) == 1
    assert len(list(ElementTree.parse(stem.with_suffix(".svg")).iter())) > faces
    drawing = stem.with_suffix(".dxf").read_bytes()
    assert drawing.count(b"POLYLINE") >= faces and drawing.split()[-1] == b"EOF"
    assert b"\r\r" not in drawing


def press(example, frames):
    """(n, 3) the example's own object, after its button has done its work."""
    bpy.ops.wm.read_homefile(use_empty=True)
    ops.add_example(example=example)
    if ops.bake.poll():
        return bake(example, frames)
    with tempfile.TemporaryDirectory() as folder:
        return solve(example, Path(folder))


def main(archive):
    bpy.ops.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )
    bpy.ops.wm.save_userpref()
    failed = 0
    for example in examples():
        try:
            press(example, 48)
            print(f"ok {example}", flush=True)
        except Exception:
            failed += 1
            print(f"FAILED {example}\n{traceback.format_exc()}", flush=True)
    kernels = bpy.utils.extension_path_user("bl_ext.user_default.aa_admm", path="kernels")
    assert any(Path(kernels).rglob("*.nbc")) and "extensions" in sys.modules["numba"].__file__
    print(f"{sys.platform}: {len(examples()) - failed} passed, {failed} failed", flush=True)
    os._exit(failed)


if __name__ == "__main__":
    main(sys.argv[1])
