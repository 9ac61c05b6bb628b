"""Getting Blender to evaluate exactly the meshes that a simulation takes as input."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from bpy.types import Object, Scene

from ..storing import modifier_bake, shape_key_bake
from .cast import split_stack


def pace_of(scene: Scene) -> float:
    """Animation time for each frame: 1, unless the scene stretches time."""
    return scene.render.frame_map_old / scene.render.frame_map_new


@contextmanager
def showing_input(bodies: Sequence[Object]) -> Iterator[None]:
    """Switch off the earlier bake of each body, and the modifiers that follow the simulation.

    A job must not yield inside this: the user could save, or undo back to, the altered state.
    """
    with ExitStack() as restore:

        def switch(item: Any, name: str, value: bool) -> None:
            restore.callback(setattr, item, name, getattr(item, name))
            setattr(item, name, value)

        for obj in bodies:
            for modifier in [*modifier_bake.players(obj), *split_stack(obj)[1]]:
                switch(modifier, "show_viewport", False)
            for key in shape_key_bake.baked_keys(obj):
                switch(key, "mute", True)
        yield
