"""Building a Geometry Nodes tree."""

from typing import Any

import bpy
from bpy.types import NodeSocket, NodeTree, Object


def new_tree(name: str) -> NodeTree:
    """A tree that takes a geometry and gives one."""
    tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="INPUT", socket_type="NodeSocketGeometry")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    return tree


class Graph:
    """Adds nodes as if calling functions, and lays them out in the order they were added.

    An operand is a socket to link or a constant.
    """

    def __init__(self, tree: NodeTree) -> None:
        self.tree = tree

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **options: Any) -> Any:
        """The outputs of a new node."""
        column, row = divmod(len(self.tree.nodes), 3)
        node: Any = self.tree.nodes.new(kind)
        node.location = 220 * column, -260 * row
        for name, value in options.items():
            setattr(node, name, value)
        for name, value in (inputs or {}).items():
            if isinstance(value, NodeSocket):
                self.tree.links.new(value, node.inputs[name])
            else:
                node.inputs[name].default_value = value
        return node.outputs

    def math(self, operation: str, *operands: Any, kind: str = "ShaderNodeMath") -> NodeSocket:
        return self.node(kind, dict(enumerate(operands)), operation=operation)[0]

    def integers(self, operation: str, *operands: Any) -> NodeSocket:
        return self.math(operation, *operands, kind="FunctionNodeIntegerMath")

    def vectors(self, operation: str, *operands: Any) -> NodeSocket:
        return self.math(operation, *operands, kind="ShaderNodeVectorMath")

    def geometry(self, obj: Object) -> NodeSocket:
        return self.node("GeometryNodeObjectInfo", {"Object": obj})["Geometry"]

    def size_differs(self, geometry: NodeSocket, count: int) -> NodeSocket:
        """Zero if its mesh and its curves have `count` points between them."""
        sizes = [
            self.node("GeometryNodeAttributeDomainSize", {"Geometry": geometry}, component=kind)
            for kind in ("MESH", "CURVE")
        ]
        size = self.integers("ADD", *(each["Point Count"] for each in sizes))
        return self.integers("ABSOLUTE", self.integers("SUBTRACT", size, count))

    def position_at(self, geometry: NodeSocket, index: NodeSocket) -> NodeSocket:
        position = self.node("GeometryNodeInputPosition")[0]
        inputs = {"Geometry": geometry, "Value": position, "Index": index}
        return self.node("GeometryNodeSampleIndex", inputs, data_type="FLOAT_VECTOR")[0]

    def either(
        self, switch: NodeSocket, if_off: NodeSocket, if_on: NodeSocket, kind: str = "GEOMETRY"
    ) -> NodeSocket:
        inputs = {"Switch": switch, "False": if_off, "True": if_on}
        return self.node("GeometryNodeSwitch", inputs, input_type=kind)[0]
