"""What a bake holds besides its frames, once the object has torn."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .....solver.arrays import Ints, Singles
from .....solver.simulation import Tears

KEY = "aa_admm_tears"


class Wiring(NamedTuple):
    """How a body's triangles or edges lie in its mesh."""

    vertex_map: Ints
    """(n,) the body's vertex for each of the mesh's."""
    edges: Ints
    """(e, 2) the mesh's vertices. Those of hair are in the order of their first."""
    corners: Ints
    """(t, 3) the mesh's face corners, for those of the body's triangles."""
    corner_edges: Ints
    """The edge that leads on from each face corner."""
    corner_vertices: Ints


@dataclass(frozen=True, eq=False)
class TornFrames:
    tears: Tears
    """In the last frame."""
    copies: Singles
    """(frames, c, 3) in the object's space. Until it parts, a copy is where its parent is."""
    births: Ints
    """(c,) the index of the first frame in which each has parted."""

    @classmethod
    def of(cls, tears: Tears, copies: list[Singles], vertices: Singles) -> Self:
        """From the `copies` that each frame has, and the body's own (frames, n, 3) `vertices`."""
        count, counts = vertices.shape[1], [len(each) for each in copies]
        sources = {own: tears.ancestors(count, own)[count:] for own in set(counts)}
        frames = zip(vertices, copies, strict=True)
        filled = [np.vstack([own, more])[sources[len(more)]] for own, more in frames]
        births = np.searchsorted(counts, np.arange(len(tears.parents)), side="right")
        return cls(tears, np.array(filled, np.float32), births.astype(np.int64))

    def first(self, frames: int, count: int) -> "TornFrames | None":
        """Of the first so many `frames`, for a body of `count` vertices."""
        born = int((self.births < frames).sum())
        tears = self.tears.earlier(count, born)
        return TornFrames(tears, self.copies[:frames, :born], self.births[:born]) if born else None

    def write(self, holder: Any) -> None:
        """All but the `copies`, which are stored with the other points."""
        arrays = self.tears._asdict() | {"births": self.births}
        holder[KEY] = {name: each.astype(np.int32).ravel() for name, each in arrays.items()}
        holder[KEY]["width"] = self.tears.corners.shape[1]

    @classmethod
    def read(cls, holder: Any, copies: Singles) -> Self:
        names = "corners", "parents", "births"
        corners, parents, births = (np.array(holder[KEY][name], np.int64) for name in names)
        return cls(Tears(corners.reshape(-1, holder[KEY]["width"]), parents), copies, births)


def copy_count(holder: Any) -> int:
    return len(holder[KEY]["parents"]) if holder and KEY in holder else 0
