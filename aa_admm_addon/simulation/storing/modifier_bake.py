"""A bake stored as a mesh of frames times points, and played by a Geometry Nodes modifier."""

from typing import Any

import numpy as np
from bpy.types import Curve, Mesh, NodeSocket, NodeTree, Object

from ....solver.arrays import Singles
from ...common.access import mesh_of
from ...common.meshes import read_positions
from . import baked_curve, players
from .keyframes import add_curve, remove_curves
from .nodes import Graph, new_tree
from .recording import FORMAT, FORMAT_KEY, Recording, Timing
from .strain import WORST_KEY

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
        baked_curve.animate(stores[1], recording.positions, recording.timing)
    tree = new_tree(f"{name} Bake")
    tree[FORMAT_KEY] = FORMAT
    _build(tree, stores, recording.positions.shape[1], recording.timing)
    return tree


def read(obj: Object) -> Singles:
    """(frames, n, 3) the stored positions."""
    return read_positions(_points(obj)).astype(np.float32).reshape(-1, _vertex_count(obj), 3)


def frame_count(obj: Object) -> int:
    """0 if the user has deleted an object that it reads."""
    tree = players.players(obj, players.BAKE)[-1].node_group
    if len(players.stores(tree)) < max(sum(node.type == "OBJECT_INFO" for node in tree.nodes), 1):
        return 0
    return len(_points(obj).vertices) // _vertex_count(obj)


def _points(obj: Object) -> Mesh:
    return mesh_of(players.stores(players.players(obj, players.BAKE)[-1].node_group)[0])


def _vertex_count(obj: Object) -> int:
    return len(players.players(obj, players.BAKE)[-1].node_group[WORST_KEY])


def unrecorded_timing(obj: Object) -> Timing:
    """Of a bake that has no record of its timing: the constants of its first two nodes."""
    nodes: Any = holder(obj).nodes
    pace, first_frame = (nodes[name].inputs[1].default_value for name in ("Math", "Math.001"))
    return Timing(round(first_frame), pace)


def retime(obj: Object, timing: Timing) -> None:
    modifier = players.players(obj, players.BAKE)[-1]
    if modifier.node_group.users > 1:  # A duplicate of the object keeps its own timing.
        modifier.node_group = modifier.node_group.copy()
    tree = modifier.node_group
    stores = players.stores(tree)
    if stores[-1].type == "CURVE":
        if stores[-1].users > 1:
            stores[-1] = players.new_store(baked_curve.copy_without_keys(stores[-1].data))
        baked_curve.animate(stores[-1], read(obj), timing)
    remove_curves(tree)
    tree.nodes.clear()
    _build(tree, stores, _vertex_count(obj), timing)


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
    frames = len(mesh_of(store).vertices) // count
    points = graph.geometry(store)
    time = _place_now(graph, timing)
    if not timing.loop:
        time = graph.math("MINIMUM", graph.math("MAXIMUM", time, 0), frames - 1)
    vertex = graph.node("GeometryNodeInputIndex")[0]

    def at(rounding: str) -> NodeSocket:
        frame = graph.math(rounding, time)
        if timing.loop:
            frame = graph.math("WRAP", frame, frames, 0)
        # In integers, because floats cannot count past 16.8 million points.
        return graph.position_at(points, graph.integers("MULTIPLY_ADD", frame, count, vertex))

    before = at("FLOOR")
    travel = graph.vectors("SUBTRACT", at("CEIL"), before)
    return graph.vectors("MULTIPLY_ADD", travel, graph.math("FRACT", time), before)


def _place_now(graph: Graph, timing: Timing) -> NodeSocket:
    """The index of the stored frame that shows, with its fraction."""
    if timing.schedule:
        place = graph.node("ShaderNodeValue")[0]
        add_curve(graph.tree, place.path_from_id("default_value"), *timing.schedule)
        return place
    now = graph.math("DIVIDE", graph.node("GeometryNodeInputSceneTime")["Frame"], timing.pace)
    time = graph.math("SUBTRACT", now, timing.first_frame + timing.offset)
    return graph.math("MULTIPLY", time, timing.speed)
