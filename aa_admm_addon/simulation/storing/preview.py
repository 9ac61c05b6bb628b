"""Showing frames in the viewport while they are simulated, through a passing modifier."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.app.handlers import persistent
from bpy.types import NodeTree, Object, Scene

from ....solver.arrays import Floats
from ...common.meshes import write_positions
from . import modifier_bake, players, transform_bake
from .recording import Recording, Timing
from .stack import place_of_result
from .tears.frames import TornFrames, Wiring, copy_count

NAME = "AA-ADMM Preview"
HIDES_KEY = "aa_admm_hides_bake"
SHORTEST_SHOWING_SECONDS = 0.1
"""Blender redraws between a job's slices, so frames that come faster would not be seen."""


@contextmanager
def previewing(
    scene: Scene, objects: Sequence[Object], wirings: Sequence[Wiring] = ()
) -> Iterator[Callable[..., None]]:
    """Gives a function that shows a frame, from its number and each object's local positions.

    With the objects' `wirings`, it takes each one's tears too.
    """
    shown_at = 0.0

    def show(frame: int, positions: list[Floats], torn: Sequence[TornFrames | None] = ()) -> None:
        nonlocal shown_at
        if not objects or time.monotonic() < shown_at + SHORTEST_SHOWING_SECONDS:
            return
        if scene.frame_current != frame:
            scene.frame_set(frame)
        for index, (obj, points) in enumerate(zip(objects, positions, strict=True)):
            if torn and torn[index] and obj.type != "CURVE":
                frames = points[None].astype(np.float32)
                _show_torn(obj, Recording(frames, Timing(frame), torn[index], wirings[index]))
            else:
                _show(obj, transform_bake.under_bake(obj, points))
        shown_at = time.monotonic()

    try:
        yield show
    finally:
        remove_previews()


@persistent
def remove_previews(*_arguments: object) -> None:
    """Also before saving, and after an undo to a step that was taken during a bake."""
    for obj in [obj for obj in bpy.data.objects if players.players(obj, players.PREVIEW)]:
        _remove(obj)


def _remove(obj: Object) -> None:
    if any(HIDES_KEY in each.node_group for each in players.players(obj, players.PREVIEW)):
        for bake in players.players(obj, players.BAKE):
            bake.show_viewport = True
    players.remove_players(obj, players.PREVIEW)


def _add(obj: Object, tree: NodeTree) -> None:
    """An earlier bake that tears is hidden meanwhile, since it would hand on other vertices."""
    players.add_player(obj, NAME, tree, place_of_result(obj)).show_render = False
    for bake in players.players(obj, players.BAKE):
        if bake.show_viewport and copy_count(bake.node_group):
            bake.show_viewport, tree[HIDES_KEY] = False, True


def _show_torn(obj: Object, frame: Recording) -> None:
    _remove(obj)
    tree = modifier_bake.new_player(obj, frame, None)
    tree[players.PREVIEW] = tree.pop(players.BAKE)
    _add(obj, tree)


def _show(obj: Object, points: Floats) -> None:
    if shown := players.players(obj, players.PREVIEW):
        write_positions(players.stores(shown[0].node_group)[0].data, points)
    else:
        store = players.store_points(NAME, points)
        tree = players.still_tree(NAME, players.PREVIEW, store, len(points), "Position")
        _add(obj, tree)
