"""A body's settled pose, stored as offsets from its input, which a modifier shows."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ....solver import InputError
from ....solver.arrays import Floats
from ...common.meshes import read_positions
from . import players
from .recording import FORMAT

NAME = "AA-ADMM Settled"


class Offsets(NamedTuple):
    """Each (n, 3), in the object's space, from the input mesh at the start frame."""

    start: Floats
    rest: Floats
    """To the unstressed shape. Zero, unless a hook was moved while the body settled."""


def read(obj: Object) -> Offsets | None:
    """None unless the object has a settled pose."""
    for modifier in reversed(players.players(obj, players.SETTLED)):
        version = modifier.node_group[players.SETTLED]
        if version > FORMAT:
            raise InputError(f"{obj.name} has a settled pose of format {version}; update AA-ADMM")
        if stores := players.stores(modifier.node_group):
            return Offsets(*np.split(read_positions(stores[0].data), 2))
    return None


def write(obj: Object, offsets: Offsets, place: int) -> None:
    """Replace the object's settled pose, with its modifier at `place` in the stack."""
    store = players.store_points(f"{obj.name} Settled Points", offsets)
    count = len(offsets.start)
    tree = players.still_tree(f"{obj.name} Settled", players.SETTLED, store, count, "Offset")
    earlier = players.players(obj, players.SETTLED)
    if earlier and not earlier[-1].node_group.library:
        replaced = earlier[-1].node_group
        earlier[-1].node_group = tree
        players.remove_unused(replaced)
    else:
        players.add_player(obj, NAME, tree, place)
