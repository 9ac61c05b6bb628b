"""What a solve leaves with its mesh, so that the next starts from the design and not the result."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Floats, lengths
from .constraint import Constraint


@dataclass(frozen=True, eq=False)
class Record:
    """Each array is (n, 3), in the space of the mesh."""

    solved: Floats
    """Where the solve left the vertices. One that is elsewhere has been moved since."""
    anchor: Floats
    """Where they were designed."""
    feet: Floats
    """The nearest points of the reference. Where these have left it, it has been changed."""
    aims: frozenset[str]
    """A word for each thing that was asked. There are none if the tolerance was missed."""

    def transformed(self, matrix: Floats) -> "Record":
        """Under a (4, 4) or (3, 4) `matrix`."""
        solved, anchor, feet = (
            points @ matrix[:3, :3].T + matrix[:3, 3]
            for points in (self.solved, self.anchor, self.feet)
        )
        return Record(solved, anchor, feet, self.aims)

    def carried_to(self, positions: Floats, within: float) -> "Record | None":
        """For the same mesh at other `positions`, or None if most of it has been modelled anew.

        Applying an object's transform, or setting its origin, moves every vertex but changes none.
        """
        if self.solved.shape != positions.shape:
            return None
        if np.mean(lengths(self.solved - positions) > within) < 0.5:
            return self
        old, new = self.solved.mean(axis=0), positions.mean(axis=0)
        change = np.linalg.lstsq(self.solved - old, positions - new - self.solved + old, 1e-6)[0]
        linear = np.eye(3) + change.T
        carried = self.transformed(np.column_stack([linear, new - linear @ old]))
        return carried if lengths(carried.solved - positions).max() <= within else None


def word_for(values: Iterable[object]) -> str:
    """A checksum of numbers, words and arrays, as far as single precision keeps them."""
    parts = (
        repr(each).encode() if isinstance(each, str | None) else np.asarray(each, "<f4").tobytes()
        for each in values
    )
    return f"{zlib.crc32(b'|'.join(parts)):08x}"


def word_for_constraint(constraint: Constraint) -> str:
    """A hard one leaves out its vertices and its target: a change to those shows as an error."""
    values = {each.name: getattr(constraint, each.name) for each in fields(constraint) if each.repr}
    if constraint.weight is None:
        values = {name: each for name, each in values.items() if np.isscalar(each)}
    elif constraint.vertices is None or np.all(constraint.vertices):
        del values["vertices"]
    return word_for([constraint.kind.key, *values.values()])
