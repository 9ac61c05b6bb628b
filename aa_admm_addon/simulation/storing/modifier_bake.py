"""A bake stored as a mesh of frames times points, and played by a Geometry Nodes modifier."""

from typing import Any

import bpy
from bpy.types import Mesh, Object

from ...common.meshes import write_positions
from .recording import FORMAT, FORMAT_KEY, Recording

NAME = "AA-ADMM Bake"


def plays_bake(modifier: Any) -> bool:
    return modifier.type == "NODES" and FORMAT_KEY in (modifier.node_group or ())


def players(obj: Object) -> list[Any]:
    return [modifier for modifier in obj.modifiers if plays_bake(modifier)]


def write(obj: Object, recording: Recording, place: int, surface: Mesh | None) -> None:
    """Add the modifier at `place` in the stack.

    Where it receives another number of vertices than were baked, it animates `surface` instead,
    or without one passes its input on. A Subdivision with more levels for rendering does that.
    """
    points = bpy.data.meshes.new(f"{obj.name} Baked Frames")
    points.vertices.add(recording.positions.size // 3)
    write_positions(points, recording.positions)
    tree: Any = bpy.data.node_groups.new(f"{obj.name} Bake", "GeometryNodeTree")
    tree[FORMAT_KEY] = FORMAT
    _build_player(tree, recording, points, surface)
    modifier: Any = obj.modifiers.new(NAME, "NODES")
    modifier.node_group = tree
    modifier.show_in_editmode = modifier.show_group_selector = False
    obj.modifiers.move(obj.modifiers.find(modifier.name), place)


def remove(obj: Object) -> None:
    """Remove the modifier, and its data unless a duplicate of the object still plays it."""
    for modifier in players(obj):
        tree = modifier.node_group
        obj.modifiers.remove(modifier)
        if not tree.users:
            readers = [node for node in tree.nodes if node.type == "OBJECT_INFO"]
            stores = [node.inputs["Object"].default_value for node in readers]
            bpy.data.node_groups.remove(tree)
            for store in stores:
                if store and store.users == len(store.users_collection):
                    mesh = store.data
                    bpy.data.objects.remove(store)
                    if not mesh.users:
                        bpy.data.meshes.remove(mesh)


class _Graph:
    """Adds nodes as if calling functions, and lays them out in the order they were added."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **options: Any) -> Any:
        """The outputs of a new node. An input is a socket to link or a constant."""
        column, row = divmod(len(self.tree.nodes), 3)
        node = self.tree.nodes.new(kind)
        node.location = 220 * column, -260 * row
        for name, value in options.items():
            setattr(node, name, value)
        for name, value in (inputs or {}).items():
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[name])
            else:
                node.inputs[name].default_value = value
        return node.outputs

    def math(self, operation: str, *operands: Any, kind: str = "ShaderNodeMath") -> Any:
        return self.node(kind, dict(enumerate(operands)), operation=operation)[0]

    def integers(self, operation: str, *operands: Any) -> Any:
        return self.math(operation, *operands, kind="FunctionNodeIntegerMath")

    def vectors(self, operation: str, *operands: Any) -> Any:
        return self.math(operation, *operands, kind="ShaderNodeVectorMath")

    def geometry(self, mesh: Mesh) -> Any:
        """Nodes reach a mesh only through an object, which need not be in any scene."""
        store = bpy.data.objects.new(mesh.name, mesh)
        store.hide_viewport = store.hide_render = True  # Append does put it in the scene.
        return self.node("GeometryNodeObjectInfo", {"Object": store})["Geometry"]

    def size_differs(self, geometry: Any, count: int) -> Any:
        size = self.node("GeometryNodeAttributeDomainSize", {"Geometry": geometry})["Point Count"]
        return self.integers("ABSOLUTE", self.integers("SUBTRACT", size, count))


def _build_player(tree: Any, recording: Recording, points: Mesh, surface: Mesh | None) -> None:
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    graph = _Graph(tree)
    given = graph.node("NodeGroupInput")[0]
    position = _position_now(graph, recording, graph.geometry(points))

    def moved(geometry: Any) -> Any:
        inputs = {"Geometry": geometry, "Position": position}
        return graph.node("GeometryNodeSetPosition", inputs)[0]

    choice = {
        "Switch": graph.size_differs(given, recording.positions.shape[1]),
        "False": moved(given),
        "True": moved(graph.geometry(surface)) if surface else given,
    }
    result = graph.node("GeometryNodeSwitch", choice, input_type="GEOMETRY")[0]
    graph.node("NodeGroupOutput", {0: result})


def _position_now(graph: _Graph, recording: Recording, points: Any) -> Any:
    """Each vertex's position, between the two nearest frames, held before and after the bake."""
    last, count = len(recording.positions) - 1, recording.positions.shape[1]
    now = graph.math("DIVIDE", graph.node("GeometryNodeInputSceneTime")["Frame"], recording.pace)
    time = graph.math("SUBTRACT", now, recording.first_frame)
    time = graph.math("MINIMUM", graph.math("MAXIMUM", time, 0), last)
    vertex = graph.node("GeometryNodeInputIndex")[0]
    stored = graph.node("GeometryNodeInputPosition")[0]

    def at(frame: Any) -> Any:
        # In integers, because floats cannot count past 16.8 million points.
        index = graph.integers("MULTIPLY_ADD", frame, count, vertex)
        inputs = {"Geometry": points, "Value": stored, "Index": index}
        return graph.node("GeometryNodeSampleIndex", inputs, data_type="FLOAT_VECTOR")[0]

    before, after = at(graph.math("FLOOR", time)), at(graph.math("CEIL", time))
    travel = graph.vectors("SUBTRACT", after, before)
    return graph.vectors("MULTIPLY_ADD", travel, graph.math("FRACT", time), before)
