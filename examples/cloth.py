"""Hang the fabrics side by side and dress a figure in a bought shirt, for the manual's pictures.

python examples/cloth.py docs/images [fabrics bought]
"""

import sys
from pathlib import Path

import bpy  # isort: skip
import bmesh
import numpy as np
from demo import material, quiet
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree
from PIL import Image, ImageDraw
from scipy.spatial import Delaunay

import aa_admm

ops = bpy.ops.aa_admm
FABRICS = ("chiffon", "silk", "jersey", "poplin", "cotton", "twill", "denim", "leather")


def photograph(target, direction, width, size, path):
    """Without perspective: `width` metres about the `target`, on white."""
    scene = bpy.context.scene
    if not scene.world:
        bpy.ops.object.light_add(type="SUN", rotation=(1.0, -0.6, 0))
        bpy.context.object.data.energy = 2
        scene.world = bpy.data.worlds.new("Sky")
        scene.world.color = (0.8, 0.8, 0.8)
        if scene.world.node_tree:
            scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = [0.8] * 4
    turn = Vector(direction).to_track_quat("Z", "Y").to_euler()
    bpy.ops.object.camera_add(location=Vector(target) + 3 * Vector(direction), rotation=turn)
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.sensor_fit = "ORTHO", "HORIZONTAL"
    scene.camera.data.ortho_scale = width
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 16, False, 1
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.image_settings.file_format, scene.render.image_settings.quality = "JPEG", 95
    scene.render.filepath = str(path)
    with quiet():
        bpy.ops.render.render(write_still=True)
    return Image.open(path).convert("RGB")


def drape_meter(fabric, place):
    """Cusick's test: a circle of 30 cm, held on one of 18 cm. Returns it, and its rim in order."""
    rings = [
        r * np.exp(2j * np.pi * (np.arange(n := round(2 * np.pi * r / 0.006)) + k % 2 / 2) / n)
        for k, r in enumerate(np.linspace(0.006, 0.15, 25))
    ]
    plan = np.concatenate([[0], *rings])
    points = np.column_stack([plan.real, plan.imag, np.zeros(len(plan))])
    triangles = Delaunay(points[:, :2]).simplices
    mesh = bpy.data.meshes.new(fabric)
    mesh.from_pydata(points.tolist(), [], triangles.tolist())
    mesh.uv_layers.new().uv.foreach_set("vector", points[triangles, :2].ravel())
    mesh.shade_smooth()
    obj = bpy.data.objects.new(fabric, mesh)
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    ops.apply_preset(preset=fabric)
    obj.vertex_groups.new(name="Disc").add(np.flatnonzero(abs(plan) < 0.0901).tolist(), 1, "ADD")
    obj.location, obj.aa_admm.pin_group, obj.aa_admm.thickness = place, "Disc", 0.0005
    return obj, slice(-len(rings[-1]), None)


def fabrics(path):
    scene = bpy.context.scene
    places = [(0.32 * (k % 4), -0.4 * (k // 4), 0) for k in range(len(FABRICS))]
    samples = list(map(drape_meter, FABRICS, places))
    scene.frame_end = 48
    ops.bake()
    scene.frame_set(48)
    blue, labels = material("Cloth", (0.1, 0.25, 0.5), 0.9), []
    for obj, rim in samples:
        obj.data.materials.append(blue)
        shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices
        outline = np.array([complex(*vertex.co.xy) for vertex in shown[rim]])
        shadow = (outline.conj() * np.roll(outline, -1)).imag.sum() / (2 * np.pi)
        labels.append(f"{obj.name.title()}, {(shadow - 0.09**2) / (0.15**2 - 0.09**2):.0%}")
    print(*labels, sep="; ")
    picture = photograph((0.48, -0.23, -0.02), (0, -1, 0.85), 1.28, (960, 420), path)
    for k, label in enumerate(labels):
        place = 120 + 240 * (k % 4), 190 + 195 * (k // 4)
        ImageDraw.Draw(picture).text(place, label, "black", anchor="mm", font_size=17)
    picture.save(path, quality=85)


def as_bought(shirt):
    """Give it overlapping fronts, a pocket, four times the faces, two walls, and buttons."""
    mesh = bmesh.new()
    mesh.from_mesh(shirt.data)
    surface = BVHTree.FromBMesh(mesh)

    def on_chest(x, z, height):
        point, normal, *_ = surface.ray_cast((x, -1, z), (0, 1, 0))
        return point + height * normal, normal

    everything = [*mesh.verts, *mesh.edges, *mesh.faces]
    bmesh.ops.bisect_plane(mesh, geom=everything, plane_no=(1, 0, 0), dist=0.005)
    front = [e for e in mesh.edges if all(abs(v.co.x) <= 0.005 and v.co.y < 0 for v in e.verts)]
    split = bmesh.ops.split_edges(mesh, edges=front)["edges"]
    left = [edge for edge in split if edge.link_faces[0].calc_center_median().x > 0]
    for vertex in {vertex for edge in left for vertex in edge.verts}:
        vertex.co.y -= 0.003
    for each in bmesh.ops.extrude_edge_only(mesh, edges=left)["geom"]:
        if isinstance(each, bmesh.types.BMVert):
            each.co.x -= 0.025
    for vertex in bmesh.ops.create_grid(mesh, x_segments=6, y_segments=6, size=0.035)["verts"]:
        vertex.co = on_chest(0.075 + vertex.co.x, 1.32 + vertex.co.y, 0.003)[0]
        for face in vertex.link_faces:
            face.material_index = 1
    mesh.to_mesh(shirt.data)
    shirt.modifiers.new("Fine", "SUBSURF").boundary_smooth = "PRESERVE_CORNERS"
    walls = shirt.modifiers.new("Walls", "SOLIDIFY")
    walls.thickness, walls.offset = 0.0015, 0
    mesh.clear()
    mesh.from_object(shirt, bpy.context.evaluated_depsgraph_get())
    shirt.modifiers.clear()
    for face in mesh.faces:
        face.smooth = True
    for edge in mesh.edges:
        edge.smooth = edge.calc_face_angle(0) < 1
    for z in np.linspace(1.15, 1.43, 5):
        place, normal = on_chest(-0.012, z, 0.006)
        pose = Matrix.LocRotScale(place, normal.to_track_quat("Z", "Y"), None)
        button = bmesh.ops.create_cone(
            mesh, cap_ends=True, segments=16, radius1=0.007, radius2=0.006, depth=0.003, matrix=pose
        )
        for face in {face for vertex in button["verts"] for face in vertex.link_faces}:
            face.material_index = 2
    mesh.to_mesh(shirt.data)


def bought(path):
    scene = bpy.context.scene
    ops.add_example(example="DRESSED_CHARACTER")
    shirt = scene.objects["Shirt"]
    colours = {
        "Body": [(0.5, 0.42, 0.36)],
        "Skirt": [(0.5, 0.05, 0.04)],
        "Shirt": [(0.1, 0.25, 0.5), (0.15, 0.33, 0.6), (0.8, 0.75, 0.6)],
    }
    for name, own in colours.items():
        for colour in own:
            scene.objects[name].data.materials.append(material(name, colour, 0.9))
    as_bought(shirt)
    bpy.context.view_layer.objects.active = shirt
    ops.apply_preset(preset="poplin")
    shirt.aa_admm.cloth.proxy_size = 0.015

    ops.show_proxy()
    (proxy,) = shirt.children
    proxy.data.materials.append(material("Wire", (0.02, 0.02, 0.02)))
    wire = proxy.modifiers.new("Wire", "WIREFRAME")
    wire.thickness, wire.use_boundary, wire.use_even_offset = 0.0015, True, False
    proxy.hide_render, shirt.hide_render = False, True
    views = [photograph((0, 0, 1.28), (0, -1, 0.1), 0.5, (400, 460), path)]
    shirt.hide_render = False
    bpy.context.view_layer.objects.active = shirt
    ops.hide_proxy()

    scene.frame_end = 30
    ops.bake()
    scene.frame_set(30)
    shown = shirt.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices
    button = shown[-33].co.copy()
    ahead = Vector((button.x, button.y, 0.01)).normalized()
    views.append(photograph((0, 0, 1.28), ahead, 0.5, (400, 460), path))
    views.append(photograph(button, ahead + Vector((0.4, 0, 0.1)), 0.18, (400, 460), path))
    Image.fromarray(np.hstack(views)).save(path, quality=85)


def main(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    aa_admm.register()
    for job in (fabrics, bought):
        if job.__name__ in names or not names:
            bpy.ops.wm.read_homefile(use_empty=True)
            job(folder / f"{job.__name__}.jpg")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "output").resolve(), sys.argv[2:])
