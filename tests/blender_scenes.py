"""Building small scenes in Blender and reading what they show, with none of the add-on's code."""

import subprocess
import sys
import textwrap

import bpy
import numpy as np


def add_mesh(name, points, faces, preset=None, edges=()):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(points, float).tolist(), list(edges), [list(f) for f in faces])
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    if preset:
        bpy.ops.aa_admm.apply_preset(preset=preset)
    return obj


def square(n, size=1.0, height=0.0):
    """Points and quads of a level n x n grid about the z axis. Row 0 is at the lowest y."""
    steps = np.linspace(-size / 2, size / 2, n)
    points = [(x, y, height) for y in steps for x in steps]
    firsts = [row * n + column for row in range(n - 1) for column in range(n - 1)]
    return np.array(points), [(i, i + 1, i + n + 1, i + n) for i in firsts]


def add_sheet(n=5, size=1.0, height=0.0, name="Sheet", preset="cotton"):
    return add_mesh(name, *square(n, size, height), preset)


def add_curtain(n=5, size=1.0):
    """A level cotton square in a vacuum, pinned at the two ends of one side."""
    obj = add_sheet(n, size, name="Curtain")
    pin(obj, [0, n - 1])
    obj.aa_admm.cloth.air_drag = 0
    return obj


def add_floor(height=0.0, size=6.0):
    return add_sheet(2, size, height, "Floor", "collider")


def pin(obj, vertices, weight=1.0):
    group = obj.vertex_groups.get("Pins") or obj.vertex_groups.new(name="Pins")
    group.add([int(vertex) for vertex in vertices], weight, "REPLACE")
    obj.aa_admm.pin_group = group.name


def animate(owner, path, values):
    """Keyframe `values`, a dict by frame, with straight lines between them."""
    for frame, value in values.items():
        setattr(owner, path, value)
        owner.keyframe_insert(path, frame=frame)
    animation = owner.id_data.animation_data
    for curve in animation.action.layers[0].strips[0].channelbag(animation.action_slot).fcurves:
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"


def add_rig(obj, turns):
    """Skin all of `obj` to one bone at the origin, whose Euler rotation is `turns`, by frame."""
    bpy.ops.object.armature_add(location=(0, 0, 0))
    rig = bpy.context.object
    bone = rig.pose.bones[0]
    bone.rotation_mode = "XYZ"
    animate(bone, "rotation_euler", turns)
    obj.vertex_groups.new(name=bone.name).add(range(len(obj.data.vertices)), 1.0, "REPLACE")
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    bpy.context.view_layer.objects.active = obj
    return rig


def add_nodes(obj, *kinds):
    """A Geometry Nodes modifier whose geometry goes through the last of these nodes.

    Returns a function that links two sockets, and then the nodes.
    """
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    given, *nodes, result = map(tree.nodes.new, ("NodeGroupInput", *kinds, "NodeGroupOutput"))
    tree.links.new(given.outputs[0], nodes[-1].inputs[0])
    tree.links.new(nodes[-1].outputs[0], result.inputs[0])
    obj.modifiers.new("Nodes", "NODES").node_group = tree
    return tree.links.new, *nodes


def reopen(folder):
    """Save the file and open it again. Returns the scene's objects."""
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))
    return bpy.context.scene.objects


def set_frames(first, last):
    scene = bpy.context.scene
    scene.frame_end, scene.frame_start = last, first
    return range(first, last + 1)


def bake(last=None):
    """Bake, from frame 1 to `last` if that is given, and return the report."""
    if last:
        set_frames(1, last)
    assert bpy.ops.aa_admm.bake() == {"FINISHED"}
    return bpy.context.scene.aa_admm.report


def shown(obj, frame):
    """(n, 3) world positions of the evaluated mesh, at a frame that need not be whole."""
    bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    local = np.empty(len(evaluated.data.vertices) * 3, np.float32)
    evaluated.data.vertices.foreach_get("co", local)
    matrix = np.array(evaluated.matrix_world, np.float64)
    return local.reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]


def played(obj, frames=None):
    """(frames, n, 3), over the scene's range by default."""
    scene = bpy.context.scene
    frames = frames or range(scene.frame_start, scene.frame_end + 1)
    return np.array([shown(obj, frame) for frame in frames])


def triangles_of(obj):
    obj.data.calc_loop_triangles()
    return np.array([triangle.vertices[:] for triangle in obj.data.loop_triangles])


def largest_stretch(frames, triangles):
    """The largest singular value of any triangle's map from the first frame, less one."""
    sides = frames[:, triangles[:, 1:]] - frames[:, triangles[:, :1]]
    metric = sides @ sides.swapaxes(-1, -2)
    return np.sqrt(np.linalg.eigvals(np.linalg.solve(metric[:1], metric)).real.max()) - 1


def inventory():
    """What a bake adds to a file, and what it switches while it reads."""
    kinds = ("objects", "meshes", "actions", "node_groups", "shape_keys", "images")
    found = {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds}
    for obj in bpy.context.scene.objects:
        keys = obj.data.shape_keys if obj.type == "MESH" else None
        found[obj.name] = (
            [(modifier.name, modifier.show_viewport) for modifier in obj.modifiers],
            keys and [(key.name, key.mute) for key in keys.key_blocks],
            obj.type == "MESH" and [vertex.co[:] for vertex in obj.data.vertices],
            obj.type == "MESH" and [a.name for a in obj.data.attributes if not a.is_internal],
        )
    return found


def run_python(code, *arguments, **options):
    """Run `code` in a new process, which must succeed, and return what it printed."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
