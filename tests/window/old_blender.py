"""What Blender 3.4 lacks of the 4.5 API. Debian's 3.4 is the only Blender with a window on CI."""

import contextlib
import types

import blf
import bpy
import gpu
import imbuf
import numpy as np
from bpy_extras import anim_utils
from PIL import Image, ImageDraw, ImageFont


def bridge():
    """Call this before registering the add-on."""
    _bridge_meshes()
    _bridge_uv_maps()
    _bridge_actions()
    _bridge_lettering()
    _bridge_indices()
    _bridge_nodes()
    bpy.types.ID.session_uid = property(lambda datablock: datablock.as_pointer())
    builtin = gpu.shader.from_builtin
    gpu.shader.from_builtin = lambda name: builtin(name.removeprefix("POINT_"))
    bpy.types.Modifier.use_pin_to_last = False
    bpy.types.UILayout.progress = lambda layout, factor, text: layout.label(text=text)
    bpy.utils.extension_path_user = _no_extension


def _no_extension(package, path):
    raise ValueError(f"{package} is no extension")


def _bridge_meshes():
    from aa_admm.aa_admm_addon.common import meshes

    def write_positions(mesh, positions):
        mesh.vertices.foreach_set("co", np.asarray(positions, np.float32).ravel())
        mesh.update()

    def shade_smooth(mesh):
        mesh.polygons.foreach_set("use_smooth", [True] * len(mesh.polygons))

    meshes.read_positions = lambda mesh: meshes.read_array(mesh.vertices, "co", "f", 3).astype(
        float
    )
    meshes.write_positions = write_positions
    bpy.types.Mesh.shade_smooth = shade_smooth
    bpy.types.ShapeKey.points = property(lambda key: key.data)


def _bridge_uv_maps():
    """In 3.4 a layer's `uv` is its `data`, and their `vector` is `uv`."""

    class Corners:
        def __init__(self, layer):
            self.data = layer.data

        def __len__(self):
            return len(self.data)

        def foreach_get(self, _, values):
            self.data.foreach_get("uv", values)

    bpy.types.MeshUVLoopLayer.uv = property(Corners)


def _bridge_actions():
    def layers(action):
        strip = types.SimpleNamespace(channelbags=[action], channelbag=lambda slot: action)
        return [types.SimpleNamespace(strips=[strip])]

    anim_utils.action_get_channelbag_for_slot = lambda action, slot: action

    def ensure(action, _, path, index=0):
        return action.fcurves.find(path, index=index) or action.fcurves.new(path, index=index)

    class NoSlots(list):
        def remove(self, slot):
            pass

    bpy.types.AnimData.action_slot = types.SimpleNamespace(users=list)
    bpy.types.Action.slots = NoSlots()
    bpy.types.Action.layers = property(layers)
    bpy.types.Action.fcurve_ensure_for_datablock = ensure


def _bridge_nodes():
    """In 3.4 a node has a socket for each data type, and there is no Integer Math."""
    from aa_admm.aa_admm_addon.simulation.storing import nodes, players

    def new_tree(name):
        tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
        for sockets in (tree.inputs, tree.outputs):
            sockets.new("NodeSocketGeometry", "Geometry")
        return tree

    def position_at(graph, geometry, index):
        inputs = {"Geometry": geometry, 3: graph.node("GeometryNodeInputPosition")[0], 6: index}
        return graph.node("GeometryNodeSampleIndex", inputs, data_type="FLOAT_VECTOR")[2]

    def either(graph, switch, if_off, if_on):
        inputs = {1: switch, 14: if_off, 15: if_on}
        return graph.node("GeometryNodeSwitch", inputs, input_type="GEOMETRY")[6]

    def add_player(obj, *arguments, add=players.add_player):
        def move(index, place):  # 3.4 does not bind a collection's added methods.
            with bpy.context.temp_override(object=obj):
                name = obj.modifiers[index].name
                bpy.ops.object.modifier_move_to_index(modifier=name, index=place)

        bpy.types.ObjectModifiers.move = move
        return add(obj, *arguments)

    nodes.new_tree = players.new_tree = new_tree
    nodes.Graph.integers = nodes.Graph.math
    nodes.Graph.position_at = position_at
    nodes.Graph.either = either
    players.add_player = add_player
    bpy.types.NodesModifier.show_group_selector = property(bool, lambda modifier, value: None)


def _bridge_lettering():
    pen = types.SimpleNamespace(image=None, place=None)
    font = ImageFont.load_default(24)

    @contextlib.contextmanager
    def bind_imbuf(_, image):
        pen.image = image
        yield

    def draw_buffer(_, text):
        place = pen.place[0], pen.image.height - pen.place[1]
        ImageDraw.Draw(pen.image).text(place, text, "white", font, anchor="ls")

    blf.bind_imbuf, blf.draw_buffer = bind_imbuf, draw_buffer
    blf.position = lambda _, x, y, z: setattr(pen, "place", (x, y))
    imbuf.new = lambda size: Image.new("RGBA", size)
    imbuf.write = lambda image, filepath: image.save(filepath)


def _bridge_indices():
    """3.4 has no attributes for a mesh's edges and corners."""
    from aa_admm.aa_admm_addon.common import meshes

    def read_indices(mesh, name):
        if name == ".edge_verts":
            return meshes.read_array(mesh.edges, "vertices", "int32", 2).astype("int64")
        return meshes.read_array(mesh.loops, "vertex_index", "int32").astype("int64")

    meshes._read_indices = read_indices
