"""Showing what a simulation starts from, in place of its earlier results."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from bpy.types import Object

from ...common.evaluation import switch
from ..storing import shape_key_bake, transform_bake
from ..storing.stack import split_stack
from ..storing.stored_bake import follow_speed
from .strands import FLAT_CURVE


@contextmanager
def showing_input(bodies: Sequence[Object]) -> Iterator[None]:
    """Switch off the earlier results of each body, and the modifiers that follow the simulation.

    A job must not yield inside this: the user could save, or undo back to, the altered state.
    """
    with ExitStack() as restore:
        for obj in bodies:
            follow_speed(obj)  # Now, or a change of frame would replace the curves muted below.
            inputs = split_stack(obj)[0]
            for modifier in obj.modifiers:
                if modifier not in inputs:
                    switch(restore, modifier, "show_viewport", False)
            for key in shape_key_bake.baked_keys(obj):
                switch(restore, key, "mute", True)
            if transform_bake.holder(obj):
                for curve in transform_bake.baked_curves(obj):
                    switch(restore, curve, "mute", True)
                for name, own in transform_bake.own_deltas(obj).items():
                    restore.callback(setattr, obj, name, getattr(obj, name)[:])
                    setattr(obj, name, own)
            for name, value in FLAT_CURVE.items() if obj.type == "CURVE" else ():
                switch(restore, obj.data, name, value)
        yield
