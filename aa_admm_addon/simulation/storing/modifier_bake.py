"""A bake stored as a mesh of frames times points, and played by a Geometry Nodes modifier."""

from typing import Any

import numpy as np
from bpy.types import Curve, Mesh, NodeSocket, NodeTree, Object

from ....solver.arrays import Singles
from ...common.access import mesh_of
from ...common.meshes import read_positions
from . import players, shape_key_bake
from .nodes import Graph, new_tree
from .recording import FORMAT, FORMAT_KEY, Recording, Timing

NAME = "AA-ADMM Bake"


def holder(obj: Object) -> NodeTree | None:
    """The node tree that plays the bake of `obj`, or else None."""
    found = players.players(obj, players.BAKE)
    return found[-1].node_group if found else None


def new_player(name: str, recording: Recording, surface: Mesh | Curve | None) -> NodeTree:
    """A tree that plays `recording`.

    Where it receives another number of vertices than were baked, it animates `surface` instead,
    or without one passes its input on. A Subdivision with more levels for rendering does that.
    The `surface` of a curve is its `baked_curve`.
    """
    stores = [players.store_points(f"{name} Baked Frames", recording.positions)]
    if surface:
        stores.append(players.new_store(surface))
    if isinstance(surface, Curve):
        stores[1].shape_key_clear()
        shape_key_bake.add_keys(stores[1], recording.positions, 0, shape_key_bake.DRAFT_PREFIX)
        shape_key_bake.adopt_draft(stores[1], recording.timing)
    tree = new_tree(f"{name} Bake")
    tree[FORMAT_KEY] = FORMAT
    _build(tree, stores, recording.positions.shape[1], recording.timing)
    return tree


def read(obj: Object, count: int) -> Singles:
    """(frames, count, 3) the stored positions."""
    points = players.stores(players.players(obj, players.BAKE)[-1].node_group)[0]
    return read_positions(points.data).astype(np.float32).reshape(-1, count, 3)


def unrecorded_timing(obj: Object) -> Timing:
    """Of a bake that has no record of its timing: the constants of its first two nodes."""
    nodes: Any = holder(obj).nodes
    pace, first_frame = (nodes[name].inputs[1].default_value for name in ("Math", "Math.001"))
    return Timing(round(first_frame), pace)


def retime(obj: Object, count: int, timing: Timing) -> None:
    modifier = players.players(obj, players.BAKE)[-1]
    if modifier.node_group.users > 1:  # A duplicate of the object keeps its own timing.
        modifier.node_group = modifier.node_group.copy()
    tree = modifier.node_group
    stores = players.stores(tree)
    if stores[-1].type == "CURVE":
        if stores[-1].users > 1:
            stores[-1] = players.new_store(mesh_of(stores[-1]).copy())
        shape_key_bake.retime(stores[-1], timing)
    tree.nodes.clear()
    _build(tree, stores, count, timing)


def _build(tree: NodeTree, stores: list[Object], count: int, timing: Timing) -> None:
    graph = Graph(tree)
    if stores[-1].type == "CURVE":
        graph.geometry(stores[0])  # Keeps the points, for a bake that goes on from a frame.
        graph.node("NodeGroupOutput", {0: graph.geometry(stores[1])})
        return
    given = graph.node("NodeGroupInput")[0]
    position = _position_now(graph, stores[0], count, timing)

    def moved(geometry: NodeSocket) -> NodeSocket:
        inputs = {"Geometry": geometry, "Position": position}
        return graph.node("GeometryNodeSetPosition", inputs)[0]

    otherwise = moved(graph.geometry(stores[1])) if stores[1:] else given
    result = graph.either(graph.size_differs(given, count), moved(given), otherwise)
    graph.node("NodeGroupOutput", {0: result})


def _position_now(graph: Graph, store: Object, count: int, timing: Timing) -> NodeSocket:
    """Each vertex's position, between the two nearest frames. The ends hold, or else loop."""
    frame_count = len(mesh_of(store).vertices) // count
    points = graph.geometry(store)
    now = graph.math("DIVIDE", graph.node("GeometryNodeInputSceneTime")["Frame"], timing.pace)
    time = graph.math("SUBTRACT", now, timing.first_frame + timing.offset)
    time = graph.math("MULTIPLY", time, timing.speed)
    if not timing.loop:
        time = graph.math("MINIMUM", graph.math("MAXIMUM", time, 0), frame_count - 1)
    vertex = graph.node("GeometryNodeInputIndex")[0]

    def at(rounding: str) -> NodeSocket:
        frame = graph.math(rounding, time)
        if timing.loop:
            frame = graph.math("WRAP", frame, frame_count, 0)
        # In integers, because floats cannot count past 16.8 million points.
        return graph.position_at(points, graph.integers("MULTIPLY_ADD", frame, count, vertex))

    before = at("FLOOR")
    travel = graph.vectors("SUBTRACT", at("CEIL"), before)
    return graph.vectors("MULTIPLY_ADD", travel, graph.math("FRACT", time), before)
