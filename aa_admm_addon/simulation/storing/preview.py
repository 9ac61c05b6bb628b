"""Showing frames in the viewport while they are simulated, through a passing modifier."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import bpy
from bpy.app.handlers import persistent
from bpy.types import Object, Scene

from ....solver.arrays import Floats
from ...common.meshes import write_positions
from . import players, transform_bake
from .stack import place_of_result

NAME = "AA-ADMM Preview"
SHORTEST_SHOWING_SECONDS = 0.1
"""Blender redraws between a job's slices, so frames that come faster would not be seen."""


@contextmanager
def previewing(
    scene: Scene, objects: Sequence[Object]
) -> Iterator[Callable[[int, list[Floats]], None]]:
    """Gives a function that shows a frame, from its number and each object's local positions."""
    shown_at = 0.0

    def show(frame: int, positions: list[Floats]) -> None:
        nonlocal shown_at
        if not objects or time.monotonic() < shown_at + SHORTEST_SHOWING_SECONDS:
            return
        if scene.frame_current != frame:
            scene.frame_set(frame)
        for obj, points in zip(objects, positions, strict=True):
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
        players.remove_players(obj, players.PREVIEW)


def _show(obj: Object, points: Floats) -> None:
    if shown := players.players(obj, players.PREVIEW):
        write_positions(players.stores(shown[0].node_group)[0].data, points)
    else:
        store = players.store_points(NAME, points)
        tree = players.still_tree(NAME, players.PREVIEW, store, len(points), "Position")
        players.add_player(obj, NAME, tree, place_of_result(obj)).show_render = False
