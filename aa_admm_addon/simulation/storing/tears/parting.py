"""Nodes that part a mesh or strands frame by frame, so that nothing shows before it tears.

A table, which is a mesh of loose points with attributes, says what parts when. Stored points are
the mesh's own vertices and then the copies.
"""

from typing import Any

import numpy as np
from bpy.types import Material, NodeSocket, Object

from .....solver.arrays import Ints, pair_keys
from ....common.access import mesh_of
from .. import players
from ..nodes import Graph
from .frames import TornFrames, Wiring

NEVER = 2**30
"""The frame at which a whole edge parts."""


def new_table(name: str, torn: TornFrames, wiring: Wiring) -> Object:
    is_rope = torn.tears.corners.shape[1] == 2
    columns = edge_columns(torn, wiring) if is_rope else _corner_columns(torn, wiring)
    table = players.store_points(f"{name} Tears", np.zeros((len(columns["point"]), 3)))
    for label, values in columns.items():
        attribute: Any = mesh_of(table).attributes.new(label, "INT", "POINT")
        attribute.data.foreach_set("value", values.astype(np.int32))
    return table


def _corner_columns(torn: TornFrames, wiring: Wiring) -> dict[str, Ints]:
    """For each face corner, its stored point, and the frame at which its edge parts."""
    from .....solver.mesh.triangles import paired_sides, sides

    tears, count = torn.tears, int(wiring.vertex_map.max()) + 1
    points = wiring.corner_vertices.copy()
    is_copy = tears.corners >= count
    points[wiring.corners[is_copy]] = tears.corners[is_copy] - count + len(wiring.vertex_map)

    origins = tears.origins(count)
    hinges = paired_sides(origins[tears.corners])
    ends = sides(tears.corners)[hinges]
    has_parted = (np.sort(ends[:, 0]) != np.sort(ends[:, 1])).any(axis=1)
    hinges, ends = hinges[has_parted], ends[has_parted]
    frames = np.full(len(hinges), NEVER)
    for frame in np.unique(torn.births)[::-1]:
        then = np.sort(tears.ancestors(count, int((torn.births <= frame).sum()))[ends])
        frames[(then[:, 0] != then[:, 1]).any(axis=1)] = frame
    keys = pair_keys(*np.sort(origins[ends[:, 0]]).T)
    own = pair_keys(*np.sort(wiring.vertex_map[wiring.edges]).T)
    earliest = dict(sorted(zip(keys.tolist(), frames.tolist(), strict=True), reverse=True))
    of_edges = np.array([earliest.get(key, NEVER) for key in own.tolist()], np.int64)
    return {"point": points, "frame": of_edges[wiring.corner_edges]}


def edge_columns(torn: TornFrames, wiring: Wiring) -> dict[str, Ints]:
    """For both ends of each edge in turn, its stored point, and the frame from which it has it."""
    tears, count = torn.tears, int(wiring.vertex_map.max()) + 1
    points, frames = wiring.edges.copy(), np.full(wiring.edges.shape, NEVER)
    own, whole = wiring.vertex_map[wiring.edges], tears.origins(count)[tears.corners]
    for edge, end in np.argwhere(tears.corners >= count):
        copy = tears.corners[edge, end] - count
        is_there = (own == whole[edge, end]) & (own[:, ::-1] == whole[edge, 1 - end])
        points[is_there], frames[is_there] = len(wiring.vertex_map) + copy, torn.births[copy]
    return {"point": points.ravel(), "frame": frames.ravel()}


def has_begun(graph: Graph, place: NodeSocket, frame: NodeSocket | int) -> NodeSocket:
    """Whether the stored `frame` has a share in what shows at `place`."""
    return graph.math("GREATER_THAN", graph.math("ADD", place, 0.999), frame)


def torn_faces(
    graph: Graph, mesh: NodeSocket, rows: NodeSocket, place: NodeSocket
) -> tuple[NodeSocket, NodeSocket]:
    """The `mesh` as it is torn at `place` by the table's `rows`, and each vertex's stored point."""
    mesh, own = _captured(graph, mesh, graph.node("GeometryNodeInputIndex")[0], "INT", "POINT")
    of_edge = graph.node("GeometryNodeCornersOfEdge")
    is_due = has_begun(graph, place, _looked_up(graph, rows, "frame", of_edge["Corner Index"]))
    parts = graph.math("MULTIPLY", is_due, of_edge["Total"])
    mesh = graph.node("GeometryNodeSplitEdges", {"Mesh": mesh, "Selection": parts})[0]
    of_vertex = graph.node("GeometryNodeCornersOfVertex")
    point = _looked_up(graph, rows, "point", of_vertex["Corner Index"])
    return mesh, graph.either(of_vertex["Total"], own, point, "INT")


def snapped_edges(
    graph: Graph, mesh: NodeSocket, rows: NodeSocket, place: NodeSocket
) -> tuple[NodeSocket, NodeSocket]:
    """The same for loose edges. All are parted, and the ends that share a point joined again."""
    index = graph.node("GeometryNodeInputIndex")[0]
    mesh, own = _captured(graph, mesh, index, "INT", "POINT")
    mesh, edge = _captured(graph, mesh, index, "INT", "EDGE")
    first = graph.node("GeometryNodeInputMeshEdgeVertices")["Vertex Index 1"]
    mesh, first = _captured(graph, mesh, first, "INT", "EDGE")
    mesh = graph.node("GeometryNodeSplitEdges", {"Mesh": mesh})[0]
    is_second = graph.integers(
        "ABSOLUTE", graph.integers("SIGN", graph.integers("SUBTRACT", own, first))
    )
    row = graph.integers("MULTIPLY_ADD", edge, 2, is_second)
    is_due = has_begun(graph, place, _looked_up(graph, rows, "frame", row))
    is_due = graph.math("MULTIPLY", is_due, graph.node("GeometryNodeEdgesOfVertex")["Total"])
    point = graph.either(is_due, own, _looked_up(graph, rows, "point", row), "INT")
    mesh, point = _captured(graph, mesh, point, "INT", "POINT")
    lined_up = graph.node("ShaderNodeCombineXYZ", {"X": point})[0]
    mesh = graph.node("GeometryNodeSetPosition", {"Geometry": mesh, "Position": lined_up})[0]
    return graph.node("GeometryNodeMergeByDistance", {"Geometry": mesh, "Distance": 0.1})[0], point


def as_edges(graph: Graph, curves: NodeSocket) -> tuple[NodeSocket, NodeSocket]:
    """A mesh of the points of `curves`, and the field of their radii."""
    radius = graph.node("GeometryNodeInputRadius")[0]
    curves, radius = _captured(graph, curves, radius, "FLOAT", "POINT")
    curves = graph.node("GeometryNodeCurveSplineType", {"Curve": curves}, spline_type="POLY")[0]
    return graph.node("GeometryNodeCurveToMesh", {"Curve": curves})[0], radius


def as_curves(
    graph: Graph, mesh: NodeSocket, radius: NodeSocket, material: Material | None
) -> NodeSocket:
    """The reverse of `as_edges`."""
    curves = graph.node("GeometryNodeMeshToCurve", {"Mesh": mesh})[0]
    curves = graph.node("GeometryNodeSetCurveRadius", {"Curve": curves, "Radius": radius})[0]
    return graph.node("GeometryNodeSetMaterial", {"Geometry": curves, "Material": material})[0]


def _captured(
    graph: Graph, geometry: NodeSocket, field: NodeSocket, kind: str, domain: str
) -> tuple[NodeSocket, NodeSocket]:
    node = graph.node("GeometryNodeCaptureAttribute", {0: geometry}, domain=domain)[0].node
    node.capture_items.new(kind, "Value")
    graph.tree.links.new(field, node.inputs["Value"])
    return node.outputs[0], node.outputs["Value"]


def _looked_up(graph: Graph, rows: NodeSocket, column: str, row: NodeSocket) -> NodeSocket:
    values = graph.node("GeometryNodeInputNamedAttribute", {"Name": column}, data_type="INT")[0]
    inputs = {"Geometry": rows, "Value": values, "Index": row}
    return graph.node("GeometryNodeSampleIndex", inputs, data_type="INT")[0]
