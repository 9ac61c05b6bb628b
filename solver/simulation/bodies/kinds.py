"""The `Part` of each kind of `Body`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Ints
from .body import Body
from .cloth.options import Cloth
from .cloth.part import ClothPart
from .part import Part
from .rigid.options import Rigid
from .rigid.part import RigidPart
from .rope.options import Rope
from .rope.part import RopePart
from .soft_body.options import SoftBody
from .soft_body.part import SolidPart

PARTS: dict[type[Body], Callable[[Any], Part]] = {
    Cloth: ClothPart,
    Rigid: RigidPart,
    Rope: RopePart,
    SoftBody: SolidPart,
}


def part_of(body: Body) -> Part:
    """The checked `body` as the step sees it."""
    return next(make for kind, make in PARTS.items() if isinstance(body, kind))(body)


def loose_vertices(body: Body) -> Ints:
    """Those that are no part of the `body`, and stay with their targets."""
    clean = body._checked()
    if np.bincount(clean._faces.ravel(), minlength=len(clean.positions)).all():
        return np.zeros(0, np.int64)
    return np.flatnonzero(part_of(clean).loose)
