"""Do each of the architect's jobs, and leave the manual's picture of each in a folder.

python examples/architecture.py docs/images [court levels ...]
"""

import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import bpy
import numpy as np
from demo import material, quiet
from mathutils import Vector
from PIL import Image, ImageDraw, ImageOps

import aa_admm

ops = bpy.ops.aa_admm
ABOVE, SIDE, ASKEW = (0, 0, 1), (0.25, -1, 0.08), (0.6, -1, 0.75)


def surface(name, place, cells, *, is_tube=False):
    """Quads over u and v from 0 to 1, which `place` takes to x + i y and z."""
    columns, rows = cells
    v, u = np.indices((rows + 1, columns + (not is_tube)))
    plan, height = place(u.ravel() / columns, v.ravel() / rows)
    index = np.arange(u.size).reshape(u.shape)
    index = np.hstack([index, index[:, :1]]) if is_tube else index
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=2)
    mesh = bpy.data.meshes.new(name)
    points = np.column_stack([plan.real, plan.imag, height])
    mesh.from_pydata(points.tolist(), [], quads.reshape(-1, 4).tolist())
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    obj.hide_render = True
    return obj


def great_court(u, v):
    """The roof of the British Museum's Great Court, by the three terms of Williams (2001)."""
    drum, side, north, south = 22.245, 36.625, 46.025, 51.125
    east = np.array([side - 1j * south, side + 1j * north])
    wall = np.interp(4 * u, range(5), [*east, *-east[::-1].conj(), east[0]])
    plan = wall * (v + (1 - v) * drum / abs(wall))
    x, y, radius = plan.real, plan.imag, abs(plan)
    cosine, sine = x / radius, y / radius

    def walls(x, y):
        return (1 - (x / side) ** 2) * (1 - y / north) * (1 + y / south)

    psi = walls(x, y)
    step = 1.245 * psi / walls(drum * cosine, drum * sine)
    outward = radius / drum - 1
    alpha = outward * psi
    top, bottom = sine * (sine + 1), sine * (sine - 1)
    swell = (7.5 + 5 * psi) * cosine**2 + 6 * top + (3.75 + 6 * psi) * bottom - 0.8
    swell += 2.5 * (1 - 3 * alpha) * top**2 + 0.625 * (outward * bottom) ** 2
    across, along = (
        np.maximum(each, 1e-9) for each in ([side - x, side + x], [north - y, south + y])
    )
    beta = (1 - drum / radius) / np.hypot(1 / across[:, None], 1 / along).sum(axis=(0, 1))
    tips = np.exp(-14 * across / side).sum(axis=0) * np.exp(-14 * along / [[north], [south]]).sum(
        axis=0
    )
    cones = 1.75 * cosine**2 + 1.5 * sine**2 + 0.15 * sine + 1.05 * tips
    return plan, step + alpha * swell + beta * cones


def tower(u, v):
    """48 m tall. Its plan is a rounded square, which turns by 45 degrees."""
    angle = -2 * np.pi * u
    radius = 12 / (np.cos(angle) ** 4 + np.sin(angle) ** 4) ** 0.25
    return radius * np.exp(1j * (angle + np.pi / 4 * v)), 48 * v


def dome(u, v):
    radius = 3 + 9 * v
    return radius * np.exp(2j * np.pi * u), 6 - radius**2 / 24


def shell(u, v):
    x, y = 20 * v - 10, 14 * u - 7
    return x + 1j * y, 5 - x**2 / 40 - y**2 / 25


def glazed(obj, *, with_heat_map=False):
    """Panels in glass, or in the colours of their heat map, between dark bars."""
    glass = material("Glass", (0.35, 0.55, 0.7), 0.5)
    if with_heat_map:
        colours = glass.node_tree.nodes.new("ShaderNodeVertexColor")
        colours.layer_name = obj.data.color_attributes.active_color.name
        shader = glass.node_tree.nodes["Principled BSDF"]
        glass.node_tree.links.new(colours.outputs["Color"], shader.inputs["Base Color"])
    obj.data.materials.clear()
    for each in (glass, material("Steel", (0.02, 0.02, 0.03))):
        obj.data.materials.append(each)
    bars = obj.modifiers.new("Bars", "WIREFRAME")
    bars.thickness, bars.use_even_offset = max(obj.dimensions) / 330, False
    bars.use_replace, bars.use_boundary, bars.material_offset = False, True, 1
    return obj


def picture(obj, direction, path, size=(720, 480)):
    """Without perspective, on white, lit from the sky and by a soft sun."""
    scene = bpy.context.scene
    bpy.ops.object.light_add(type="SUN", rotation=(0.7, 0.5, 0))
    bpy.context.object.data.energy = 1.2
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = (1, 1, 1)
    if scene.world.node_tree:
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (1, 1, 1, 1)
    turn = Vector(direction).to_track_quat("Z", "Y")
    axes = np.array(turn.to_matrix())
    seen = np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices]) @ axes
    extents = np.ptp(seen, axis=0)
    middle = seen.min(axis=0) + extents * [0.5, 0.5, 2]
    bpy.ops.object.camera_add(location=axes @ middle, rotation=turn.to_euler())
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.clip_end = "ORTHO", 1000
    scene.camera.data.ortho_scale = 1.06 * max(size) * (extents[:2] / size).max()
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 24, False, 2
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.image_settings.file_format, scene.render.image_settings.quality = "JPEG", 85
    scene.render.filepath = str(path)
    with quiet():
        bpy.ops.render.render(write_still=True)


def court(path):
    surface("Court", great_court, (192, 24), is_tube=True)
    ops.panelise(size=3)
    picture(glazed(bpy.context.object), ABOVE, path, (480, 620))


def levels(path):
    surface("Tower", tower, (96, 48), is_tube=True)
    ops.panelise(size=1.5, levels=4)
    picture(glazed(bpy.context.object), SIDE, path, (420, 620))


def types(path):
    surface("Dome", dome, (96, 24), is_tube=True)
    ops.panelise(size=1.5)
    ops.analyse(measure="TYPE")
    picture(glazed(bpy.context.object, with_heat_map=True), ASKEW, path)


def hexagons(path):
    surface("Shell", shell, (42, 60))
    ops.panelise(size=1, pattern="HEXAGONS")
    picture(glazed(bpy.context.object), ASKEW, path)


def changes(path):
    design = surface("Court", great_court, (192, 24), is_tube=True)
    ops.panelise(size=3)
    with tempfile.TemporaryDirectory() as folder:
        schedule = str(Path(folder, "panels.csv"))
        ops.export_panels(filepath=schedule)
        for vertex in design.data.vertices:
            away = (vertex.co.xy - Vector((0, 35))).length
            vertex.co.z += 0.2 * np.cos(np.pi / 2 * min(away / 6, 1)) ** 2
        ops.solve()
        ops.show_changes(since=schedule)
    picture(glazed(bpy.context.object, with_heat_map=True), ABOVE, path, (480, 620))


def vault(path):
    ops.add_example(example="VAULT")
    ops.find_form()
    picture(glazed(bpy.context.object, with_heat_map=True), ASKEW, path)


def net(path):
    ops.add_example(example="WIRE_NET")
    ops.solve()
    ops.analyse(measure="DISTANCE")
    picture(glazed(bpy.context.object, with_heat_map=True), ASKEW, path)


def parts(path):
    surface("Shell", shell, (42, 60))
    ops.panelise(size=2.5)
    ops.build_panels(thickness=0.08, gap=0.04, beam_width=0.12, beam_depth=0.4)
    solids = bpy.context.object
    solids.data.materials.append(material("Glass", (0.35, 0.55, 0.7)))
    solids.children[0].data.materials.append(material("Timber", (0.6, 0.35, 0.15)))
    picture(solids, (0.5, -1, -0.45), path, (720, 400))


def cutting_file(**options):
    """The file itself, drawn by Pillow."""
    with tempfile.TemporaryDirectory() as folder:
        drawing = Path(folder, "panels.svg")
        ops.export_panels(filepath=str(drawing), **options)
        root = ElementTree.parse(drawing).getroot()
    size = np.array(root.get("viewBox").split()[2:], float)
    scale = 2400 / size[0]
    image = Image.new("RGB", (scale * size).astype(int).tolist(), "white")
    for layer in root:
        for line in (each for each in layer if each.get("points")):
            points = scale * np.array([p.split(",") for p in line.get("points").split()], float)
            points = np.vstack([points, points[:1]]) if line.tag.endswith("polygon") else points
            ImageDraw.Draw(image).line(points.ravel().tolist(), layer.get("stroke"), 2)
    return image.reduce(3)


def sheets(path):
    surface("Dome", dome, (96, 24), is_tube=True)
    ops.panelise(size=2.5)
    cutting_file(sheet_width=12, sheet_height=7).save(path, quality=85)


def patterns(path):
    ops.add_example(example="SAIL")
    ops.find_form()
    sail = bpy.context.object
    drawing = cutting_file(sheet_width=21.5, sheet_height=2.5, keep_grain=True)
    over_drawing(glazed(sail, with_heat_map=True), drawing, path)


def gridshell(path):
    ops.add_example(example="GRIDSHELL")
    net = bpy.context.object
    drawing = cutting_file()
    net.data.materials.append(material("Timber", (0.6, 0.35, 0.15)))
    # Each edge becomes a plank that stands along the normals of its ends.
    points = [v.co + side * v.normal for v in net.data.vertices for side in (-0.075, 0.075)]
    ends = (edge.vertices for edge in net.data.edges)
    planks = [(2 * a, 2 * b, 2 * b + 1, 2 * a + 1) for a, b in ends]
    net.data.clear_geometry()
    net.data.from_pydata(points, [], planks)
    net.modifiers.new("Timber", "SOLIDIFY").thickness = 0.03
    over_drawing(net, drawing.crop((0, 0, drawing.width, 380)), path, (1, -0.3, 0.9))


def over_drawing(obj, drawing, path, direction=ASKEW):
    drawing = drawing.crop((0, ImageOps.invert(drawing).getbbox()[1] - 10, *drawing.size))
    picture(obj, direction, path, (drawing.width, 400))
    both = Image.new("RGB", (drawing.width, 400 + drawing.height))
    both.paste(Image.open(path))
    both.paste(drawing, (0, 400))
    both.save(path, quality=85)


def main(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    aa_admm.register()
    jobs = court, levels, types, hexagons, changes, vault, net, parts, sheets, patterns, gridshell
    for job in jobs:
        if job.__name__ in names or not names:
            bpy.ops.wm.read_homefile(use_empty=True)
            job(folder / f"{job.__name__}.jpg")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "output").resolve(), sys.argv[2:])
