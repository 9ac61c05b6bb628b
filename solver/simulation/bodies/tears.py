"""A body that has come apart. Where it tears, a vertex is copied, and some faces take the copy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Ints
from .body import Body

STRENGTH = 5.0
"""What can tear holds its stretch limit up to this many times the tension that its stiffness has at
the tear strain. A stronger limit could not be torn by a weight, only by what is animated."""


class Tears(NamedTuple):
    """Copies are numbered after the body's own vertices, in the order in which they came about."""

    corners: Ints
    """The body's triangles or edges, in their order, with the copies in place."""
    parents: Ints
    """(c,) the vertex, or earlier copy, that each copy parted from."""

    @classmethod
    def of(cls, damage: Mapping[str, Any], whole: Ints) -> "Tears":
        """Those in the `damage` of a body that has these triangles or edges while it is `whole`."""
        return cls(damage.get("corners", whole), damage.get("parents", np.zeros(0, np.int64)))

    def origins(self, count: int) -> Ints:
        """(count + c,) which of the body's `count` vertices each one is, or is a copy of."""
        return self.ancestors(count, 0)

    def ancestors(self, count: int, copies: int) -> Ints:
        """The same among its vertices and their first so many `copies`."""
        found = np.arange(count + len(self.parents), dtype=np.int64)
        for index, parent in enumerate(self.parents[copies:].tolist(), count + copies):
            found[index] = found[parent]
        return found

    def earlier(self, count: int, copies: int) -> "Tears":
        """As they were when the `count` vertices had only so many `copies`."""
        return Tears(self.ancestors(count, copies)[self.corners], self.parents[:copies])

    def require_fit(self, whole: Ints, count: int) -> None:
        """Refuse to be those of another body than one with `count` vertices in these elements."""
        total = count + len(self.parents)
        fits = ((self.parents >= 0) & (self.parents < np.arange(count, total))).all()
        fits &= ((self.corners >= 0) & (self.corners < total)).all()
        if not (fits and np.array_equal(self.origins(count)[self.corners], whole)):
            raise ValueError("its tears")


def vertex_arrays(body: Body, origins: Ints) -> dict[str, Any]:
    """The arrays of a `body` that have a row for each vertex, with rows for the copies too."""
    names = ["positions", "rest", *body._maps]
    return {n: getattr(body, n)[origins] for n in names if getattr(body, n) is not None}


def parted(twins: Ints, tears: Tears | None, pins: Flags) -> Ints:
    """(n,) the labels of coincident `twins`, with one of its own for each copy but the `pins`."""
    numbers = np.arange(len(twins))
    is_copy = numbers >= len(twins) - (len(tears.parents) if tears else 0)
    return np.where(is_copy & ~pins, numbers, twins)
