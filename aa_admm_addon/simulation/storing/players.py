"""The add-on's Geometry Nodes modifiers, which show stored points and need no add-on to do so.

A custom property on the node tree says what the points are, and gives their format's version.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Curve, Mesh, Modifier, NodesModifier, NodeTree, Object
from numpy.typing import ArrayLike

from ...common.access import mesh_of
from ...common.meshes import write_positions
from .keyframes import remove_curves
from .nodes import Graph, new_tree
from .recording import FORMAT, FORMAT_KEY

BAKE = FORMAT_KEY
PREVIEW = "aa_admm_preview_format"
SETTLED = "aa_admm_settled_format"


def is_player(modifier: Modifier) -> bool:
    tree: Any = modifier.node_group if isinstance(modifier, NodesModifier) else None
    return bool(tree and any(mark in tree for mark in (BAKE, PREVIEW, SETTLED)))


def players(obj: Object, mark: str) -> list[Any]:
    return [each for each in obj.modifiers if is_player(each) and mark in each.node_group]  # type: ignore[attr-defined]


def new_store(mesh: Mesh | Curve) -> Object:
    """Nodes reach a mesh only through an object, which need not be in any scene."""
    store = bpy.data.objects.new(mesh.name, mesh)
    store.hide_viewport = True  # Append does put it in the scene.
    store.hide_render = True
    return store


def store_points(name: str, points: ArrayLike) -> Object:
    """A store whose mesh is loose vertices at the (..., 3) `points`."""
    mesh = bpy.data.meshes.new(name)
    try:
        mesh.vertices.add(np.size(points) // 3)
        write_positions(mesh, points)
    except BaseException:
        bpy.data.meshes.remove(mesh)
        raise
    return new_store(mesh)


def stores(tree: NodeTree) -> list[Object]:
    """The objects that a player reads, with that of its points first."""
    readers: list[Any] = [node for node in tree.nodes if node.type == "OBJECT_INFO"]
    readers.sort(key=lambda node: node.name)
    return [store for node in readers if (store := node.inputs["Object"].default_value)]


def still_tree(name: str, mark: str, store: Object, count: int, socket: str) -> NodeTree:
    """A tree that gives `count` vertices the first points of `store`, as Position or Offset."""
    tree = new_tree(name)
    tree[mark] = FORMAT
    graph = Graph(tree)
    given = graph.node("NodeGroupInput")[0]
    point = graph.position_at(graph.geometry(store), graph.node("GeometryNodeInputIndex")[0])
    moved = graph.node("GeometryNodeSetPosition", {"Geometry": given, socket: point})[0]
    graph.node("NodeGroupOutput", {0: graph.either(graph.size_differs(given, count), moved, given)})
    return tree


def add_player(obj: Object, name: str, tree: NodeTree, place: int) -> Modifier:
    modifier: Any = obj.modifiers.new(name, "NODES")
    modifier.node_group = tree
    modifier.show_in_editmode = False
    modifier.show_group_selector = False
    obj.modifiers.move(obj.modifiers.find(modifier.name), place)
    return modifier


def remove_players(obj: Object, mark: str) -> None:
    """Remove the modifiers, and their data unless a duplicate of the object still plays it."""
    for modifier in players(obj, mark):
        tree = modifier.node_group
        if not tree.library:  # That of a linked object stays, under any of this file's.
            obj.modifiers.remove(modifier)
            remove_unused(tree)


def remove_unused(tree: NodeTree) -> None:
    if tree.users:
        return
    read = stores(tree)
    remove_curves(tree)
    bpy.data.node_groups.remove(tree)
    for store in read:
        if store.users == len(store.users_collection):
            remove_with_data(store)


def remove_with_data(obj: Object) -> None:
    """Remove an object of the add-on's, and its mesh or curve unless another object has that."""
    data = mesh_of(obj)
    is_shared = data.users > 1
    if data.shape_keys and not is_shared:
        remove_curves(data.shape_keys)
        obj.shape_key_clear()  # `batch_remove` would leave them, and saving then fails.
    bpy.data.batch_remove([obj] if is_shared else [obj, data])
