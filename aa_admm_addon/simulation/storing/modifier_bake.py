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
from .recording import FORMAT, FORMAT_KEY, TORN_FORMAT, Recording, Timing
from .strain import WORST_KEY
from .tears import parting
from .tears.frames import KEY, TornFrames, copy_count

NAME = "AA-ADMM Bake"


def holder(obj: Object) -> NodeTree | None:
    """The node tree that plays the bake of `obj`, or else None."""
    found = players.players(obj, players.BAKE)
    return found[-1].node_group if found else None


def new_player(obj: Object, recording: Recording, surface: Mesh | Curve | None) -> NodeTree:
    """A tree that plays `recording`.

    Where it receives another number of vertices than were baked, it animates `surface` instead,
    or without one passes its input on. A Subdivision with more levels for rendering does that.
    The `surface` of a curve is its `baked_curve`.
    """
    name, points, torn = obj.name, recording.positions, recording.torn
    if torn:
        points = np.concatenate([points, torn.copies], axis=1)
    stores = [players.store_points(f"{name} Baked Frames", points)]
    if surface:
        stores.append(players.new_store(surface))
    tree = new_tree(f"{name} Bake")
    tree[FORMAT_KEY] = FORMAT
    if torn:
        assert recording.wiring
        tree[FORMAT_KEY] = TORN_FORMAT
        torn.write(tree)
        if isinstance(surface, Curve):
            ends = parting.edge_columns(torn, recording.wiring)["point"].reshape(-1, 2)
            snapped = baked_curve.snapped_copy(surface, recording.wiring.edges, ends)
            stores.append(players.new_store(snapped))
        else:
            stores.append(parting.new_table(name, torn, recording.wiring))
    for store in stores[1:] if isinstance(surface, Curve) else ():
        baked_curve.animate(store, points, recording.timing)
    _build(tree, stores, recording.positions.shape[1], recording.timing, obj)
    return tree


def read(obj: Object) -> Singles:
    """(frames, n, 3) the stored positions."""
    return _frames(obj)[:, : _vertex_count(obj)]


def read_torn(obj: Object) -> TornFrames | None:
    """The rest of what is stored, if the object has torn."""
    tree = holder(obj)
    return (
        TornFrames.read(tree, _frames(obj)[:, _vertex_count(obj) :]) if copy_count(tree) else None
    )


def _frames(obj: Object) -> Singles:
    count = _vertex_count(obj) + copy_count(holder(obj))
    return read_positions(_points(obj)).astype(np.float32).reshape(-1, count, 3)


def frame_count(obj: Object) -> int:
    """0 if the user has deleted an object that it reads."""
    tree = players.players(obj, players.BAKE)[-1].node_group
    if len(players.stores(tree)) < max(sum(node.type == "OBJECT_INFO" for node in tree.nodes), 1):
        return 0
    return len(_points(obj).vertices) // (_vertex_count(obj) + copy_count(tree))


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
    for place, store in enumerate(stores):
        if store.type == "CURVE":
            if store.users > 1:
                stores[place] = players.new_store(baked_curve.copy_without_keys(store.data))
            baked_curve.animate(stores[place], _frames(obj), timing)
    remove_curves(tree)
    tree.nodes.clear()
    _build(tree, stores, _vertex_count(obj), timing, obj)


def _build(tree: Any, stores: list[Object], count: int, timing: Timing, obj: Object) -> None:
    """The `stores` are the points, perhaps a surface, and last that of the tears if it has any."""
    graph = Graph(tree)
    points, *others = [graph.geometry(store) for store in stores]
    stride = count + copy_count(tree)
    frames = len(mesh_of(stores[0]).vertices) // stride
    if stores[-1].type == "CURVE" and KEY not in tree:
        graph.node("NodeGroupOutput", {0: others[0]})  # The points serve a bake that goes on.
        return
    time = _place_now(graph, timing)
    if not timing.loop:
        time = graph.math("MINIMUM", graph.math("MAXIMUM", time, 0), frames - 1)

    def moved(geometry: NodeSocket, point: NodeSocket | None = None) -> NodeSocket:
        point = point or graph.node("GeometryNodeInputIndex")[0]
        position = _position(graph, points, point, stride, time, frames * timing.loop)
        return graph.node("GeometryNodeSetPosition", {0: geometry, "Position": position})[0]

    if KEY in tree:
        has_torn = parting.has_begun(graph, time, tree[KEY]["births"][0])
        if stores[-1].type == "CURVE":
            graph.node("NodeGroupOutput", {0: graph.either(has_torn, others[0], others[1])})
            return
        table = others.pop()
    given = graph.node("NodeGroupInput")[0]
    differs = graph.size_differs(given, count)
    whole = graph.either(differs, given, others[0]) if others else given
    result = moved(whole)
    if KEY in tree:
        is_rope = tree[KEY]["width"] == 2
        part = parting.snapped_edges if is_rope else parting.torn_faces
        mesh, radius = parting.as_edges(graph, whole) if obj.type == "CURVES" else (whole, None)
        torn = moved(*part(graph, mesh, table, time))
        if radius:
            torn = parting.as_curves(graph, torn, radius, obj.active_material)
        result = graph.either(has_torn, result, torn)
    graph.node("NodeGroupOutput", {0: result if others else graph.either(differs, result, given)})


def _position(
    graph: Graph, points: NodeSocket, point: NodeSocket, count: int, time: NodeSocket, lap: int
) -> NodeSocket:
    """That of a `point`, between the two nearest frames of `count`. A loop has `lap` frames."""

    def at(rounding: str) -> NodeSocket:
        frame = graph.math(rounding, time)
        if lap:
            frame = graph.math("WRAP", frame, lap, 0)
        # In integers, because floats cannot count past 16.8 million points.
        return graph.position_at(points, graph.integers("MULTIPLY_ADD", frame, count, point))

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
