"""Bounce three balls and shake two heads of hair, and leave the manual's pictures in a folder.

python examples/props.py docs/images
"""

import sys
from pathlib import Path

import bpy
import numpy as np
from demo import material, render

import aa_admm

ops = bpy.ops.aa_admm


def given(preset, colour):
    obj = bpy.context.object
    ops.apply_preset(preset=preset)
    obj.data.materials.append(material(preset, colour))
    return obj


def bounce(path):
    """Each ball is thrown at frame 2, and shown at every frame."""
    scene = bpy.context.scene
    scene.frame_end = 34
    bpy.ops.mesh.primitive_plane_add(size=30)
    given("collider", (0.5, 0.5, 0.5))
    colours = {0: (0.1, 0.2, 0.6), 0.5: (0.8, 0.55, 0.05), 0.8: (0.6, 0.05, 0.04)}
    balls = []
    for restitution, colour in colours.items():
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, radius=0.035)
        bpy.ops.object.shade_smooth()
        balls.append(ball := given("steel", colour))
        ball.aa_admm.rigid.bounce, ball.aa_admm.rigid.rolling_resistance = restitution, 0.05
        ball.aa_admm.starts_later, ball.aa_admm.start_frame = True, 2
        for frame in 0, 3:
            ball.location = 0.08 * frame, 1.2 * restitution, 0.7
            ball.keyframe_insert("location", frame=frame)
    ops.bake()
    traces = []
    for frame in range(2, scene.frame_end + 1):
        scene.frame_set(frame)
        for ball in balls:
            traces.append(bpy.data.objects.new("Trace", ball.data))
            traces[-1].matrix_world = ball.matrix_world
    for ball in balls:
        ball.hide_render = True
    for trace in traces:
        scene.collection.objects.link(trace)
    render(traces, (0, -1, 0.35), path)


def strands(count=300, points=10):
    """(count, points, 3) a quiff on a head of radius 0.1."""
    heights = np.linspace(0.35, 1, count)
    around = np.sqrt(1 - heights**2) * np.exp(2.4j * np.arange(count))
    outward = np.column_stack([around.real, around.imag, heights])[:, None]
    along = np.linspace(0, 0.13, points)[:, None]
    return outward * (0.099 + 0.6 * along) + along**2 * (0, 4, 2)


def tubes(obj):
    """A mesh of the hair as it is shown."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    curve = bpy.data.curves.new("Tubes", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", 0.0012
    curve.materials.append(material("Hair", (0.25, 0.08, 0.02)))
    for strand in shown.data.curves:
        line = curve.splines.new("POLY").points
        line.add(len(strand.points) - 1)
        for point, own in zip(line, strand.points, strict=True):
            point.co = *(shown.matrix_world @ own.position), 1
    made = bpy.data.objects.new("Tubes", curve)
    bpy.context.scene.collection.objects.link(made)
    mesh = bpy.data.meshes.new_from_object(
        made.evaluated_get(bpy.context.evaluated_depsgraph_get())
    )
    bpy.data.objects.remove(made)
    bpy.context.scene.collection.objects.link(made := bpy.data.objects.new("Tubes", mesh))
    return made


def sag_free(path):
    """One style after a shake of the head, without Sag-Free and with it."""
    scene, combed = bpy.context.scene, strands()
    scene.frame_end = 36
    heads, hairs = [], []
    for place in 0, 1:
        bpy.ops.mesh.primitive_uv_sphere_add(radius=0.1, location=(0, 0.36 * place, 0))
        bpy.ops.object.shade_smooth()
        heads.append(head := given("collider", (0.6, 0.42, 0.32)))
        for frame, angle in (1, 0), (6, 0.8), (12, 0):
            head.rotation_euler.z = angle
            head.keyframe_insert("rotation_euler", frame=frame)
        curves = bpy.data.hair_curves.new("Hair")
        curves.add_curves([combed.shape[1]] * len(combed))
        curves.attributes["position"].data.foreach_set("vector", combed.ravel())
        hairs.append(hair := bpy.data.objects.new("Hair", curves))
        scene.collection.objects.link(hair)
        hair.parent, hair.hide_render = head, True
        bpy.context.view_layer.objects.active = hair
        ops.apply_preset(preset="hair")
        hair.aa_admm.rope.sag_free = bool(place)
    ops.bake()
    scene.frame_set(scene.frame_end)
    render([*heads, *map(tubes, hairs)], (1, 0, 0.2), path)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    aa_admm.register()
    for job in bounce, sag_free:
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.context.scene.render.image_settings.file_format = "JPEG"
        job(folder / f"{job.__name__}.jpg")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "output").resolve())
