"""Solve a glass roof and dress a walking figure, and leave demo.blend and pictures in a folder."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

import aa_admm

SKY = (0.2, 0.27, 0.38)


def material(name, colour, roughness=0.6, metallic=0.0):
    made = bpy.data.materials.new(name)
    if not made.node_tree:
        made.use_nodes = True
    made.diffuse_color = (*colour, 1)
    inputs = made.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = (*colour, 1)
    inputs["Roughness"].default_value = roughness
    inputs["Metallic"].default_value = metallic
    return made


def corners(objects):
    """(n, 3) world positions of what the objects show now."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    shown = [obj.evaluated_get(depsgraph) for obj in objects]
    return np.array([obj.matrix_world @ v.co for obj in shown for v in obj.data.vertices])


@contextmanager
def quiet():
    """Hide the progress lines that Cycles prints from C, which would bury the reports."""
    sys.stdout.flush()
    with open(os.dup(1), "wb") as shown, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(shown.fileno(), 1)


def render(objects, direction, path, width=960):
    """A picture of the objects in daylight, seen from `direction`."""
    scene = bpy.context.scene
    bpy.ops.object.light_add(type="SUN", rotation=(0.8, 0, 0.1))
    bpy.context.object.data.energy = 4
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = SKY
    if scene.world.node_tree:
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*SKY, 1)

    scene.render.resolution_x, scene.render.resolution_y = width, 600
    bpy.ops.object.camera_add(rotation=Vector(direction).to_track_quat("Z", "Y").to_euler())
    camera = scene.camera = bpy.context.object
    points = corners(objects)
    roomy = points + 0.15 * (points - points.mean(axis=0))
    camera.location = camera.camera_fit_coords(
        bpy.context.evaluated_depsgraph_get(), roomy.ravel()
    )[0]

    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising = 20, False
    scene.view_settings.view_transform = "Standard"
    scene.render.filepath = str(path)
    with quiet():
        bpy.ops.render.render(write_still=True)


def save_plot(report, path):
    path.write_bytes(report.plot.packed_file.data)


def roof(folder):
    bpy.ops.aa_admm.add_example(example="GLASS_ROOF")
    glass = bpy.context.object
    bpy.ops.aa_admm.solve()
    save_plot(glass.aa_admm.report, folder / "roof_residuals.png")

    glass.data.materials.clear()
    glass.data.materials.append(material("Glass", (0.1, 0.35, 0.55), 0.3, 0.5))
    glass.data.materials.append(material("Steel", (0.85, 0.85, 0.85)))
    bars = glass.modifiers.new("Bars", "WIREFRAME")
    bars.thickness = max(glass.dimensions) / 200
    bars.use_replace, bars.use_boundary, bars.material_offset = False, True, 1
    render([glass], (0.7, -1, 0.55), folder / "roof.png")


def character(folder):
    scene = bpy.context.scene
    bpy.ops.aa_admm.add_example(example="DRESSED_CHARACTER")
    scene.frame_end = 32
    bpy.ops.aa_admm.bake()
    save_plot(scene.aa_admm.report, folder / "character_residuals.png")

    colours = {"Body": (0.5, 0.42, 0.36), "Shirt": (0.75, 0.55, 0.1), "Skirt": (0.5, 0.05, 0.04)}
    for name, colour in colours.items():
        scene.objects[name].data.materials.clear()
        scene.objects[name].data.materials.append(material(name, colour, 0.9))
    scene.frame_set(30)
    figure = [scene.objects[name] for name in colours]
    render(figure, (0.6, -1, 0.1), folder / "character.png", width=480)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    aa_admm.register()
    bpy.context.scene.name = "Roof"
    roof(folder)
    bpy.context.window.scene = bpy.data.scenes.new("Character")
    character(folder)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"), compress=True)
    print(f"Open {folder / 'demo.blend'} in Blender, or look at the pictures beside it.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "output").resolve())
