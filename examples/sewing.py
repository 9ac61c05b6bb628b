"""Sew the example dress, and leave the manual's picture of it in a folder.

python examples/sewing.py docs/images
"""

import sys
from pathlib import Path

import bpy
from demo import material, render
from mathutils import Matrix

import aa_admm

FRAMES = (1, 8, 24)
"""As placed, half sewn, and worn."""
COLOURS = {"Body": (0.6, 0.6, 0.6), "Dress": (0.55, 0.04, 0.06), "Threads": (1, 0.8, 0.1)}


def still(obj, place):
    """A copy of what `obj` shows now."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return add(obj.name, bpy.data.meshes.new_from_object(shown), place)


def threads(mesh, place):
    """The loose edges as something that renders."""
    curve = bpy.data.curves.new("Threads", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", 0.0015
    for edge in mesh.edges:
        if edge.is_loose:
            points = curve.splines.new("POLY").points
            points.add(1)
            for point, vertex in zip(points, edge.vertices, strict=True):
                point.co = (*mesh.vertices[vertex].co, 1)
    return add("Threads", curve, place)


def add(name, data, place):
    data.materials.clear()
    data.materials.append(material(name, COLOURS[name]))
    obj = bpy.data.objects.new(name, data)
    obj.matrix_world = place
    bpy.context.collection.objects.link(obj)
    return obj


def main(folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    aa_admm.register()
    scene = bpy.context.scene
    bpy.ops.aa_admm.add_example(example="SEWN_DRESS")
    dress, body = bpy.context.object, scene.objects["Body"]
    scene.frame_end = FRAMES[-1]
    bpy.ops.aa_admm.bake()

    shown = []
    for column, frame in enumerate(FRAMES):
        scene.frame_set(frame)
        place = Matrix.Translation((1.25 * column, 0, 0)) @ Matrix.Rotation(-0.6, 4, "Z")
        shown += still(body, place), still(dress, place)
        threads(shown[-1].data, place)
        shown[-1].modifiers.new("Subdivision", "SUBSURF").render_levels = int(frame == FRAMES[-1])
    dress.hide_render = body.hide_render = True
    scene.render.image_settings.file_format = "JPEG"
    render(shown, (0, -1, 0.12), folder.resolve() / "sewing.jpg", width=1200)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
