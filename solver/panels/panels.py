"""Each face laid flat in its own plane."""

from typing import Protocol

import numpy as np

from ..arrays import Floats, lengths, require_range
from ..mesh.mesh import Mesh
from ..mesh.planes import flattened


class Design(Protocol):
    """What panels need of a `shape.Design`."""

    @property
    def mesh(self) -> Mesh: ...

    @property
    def _allowed_warps(self) -> Floats: ...


class Panels:
    """The faces of a design's mesh, each seen from the side that its normal points to.

    `millimetres` is the length of the mesh's unit. `inside_out` turns every normal round, for a
    mesh that went through a mirroring transform. Panels, nodes and members are numbered from 1.
    """

    def __init__(
        self,
        design: Design,
        *,
        name: str = "",
        millimetres: float = 1000.0,
        inside_out: bool = False,
    ) -> None:
        require_range("millimetres", millimetres, 1e-12)
        self.name = name
        self._millimetres = millimetres
        self._mesh = design.mesh
        warps = design.mesh.warps()
        self.warps = millimetres * warps
        """(f,) millimetres from the best-fit plane."""
        self.not_flat = np.flatnonzero(warps > design._allowed_warps)
        """The faces that are warped by more than the tolerance and their allowance."""
        topology = design.mesh._topology
        corners = design.mesh.positions[topology.corners]
        self.centres = np.add.reduceat(corners, topology.starts[:-1]) / topology.sizes[:, None]
        """(f, 3) in the mesh's unit."""
        spokes = corners - self.centres[topology.face_of]
        for size in np.unique(topology.sizes):
            places = topology.starts[:-1][topology.sizes == size, None] + np.arange(size)
            spokes[places] = flattened(spokes[places])
        self.axes = _frames(design.mesh, spokes, -1.0 if inside_out else 1.0)
        """(f, 3, 3) each panel's x, which runs along its longest side, its y and its normal."""
        flat = millimetres * np.einsum("kac,kc->ka", self.axes[topology.face_of, :2], spokes)
        self.outlines: list[Floats] = np.split(flat, topology.starts[1:-1])
        """Each face's (k, 2) corners about its centre, in millimetres."""

    def _neighbours(self) -> list[list[int]]:
        """For the side that leaves each corner, the numbers of the other panels on it."""
        topology = self._mesh._topology
        sides = list(zip(topology.edge_of.tolist(), (topology.face_of + 1).tolist(), strict=True))
        sharing = self._panels_by_edge()
        return [[n for n in sharing[edge] if n != own] if edge >= 0 else [] for edge, own in sides]

    def _panels_by_edge(self) -> list[list[int]]:
        topology = self._mesh._topology
        sharing: list[list[int]] = [[] for _ in self._mesh.edges]
        for edge, face in zip(topology.edge_of.tolist(), topology.face_of.tolist(), strict=True):
            if edge >= 0:
                sharing[edge].append(face + 1)
        return sharing


def signed_area(outline: Floats) -> float:
    x, y = outline.T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1] + x[-1] * y[0] - x[0] * y[-1]) / 2


def _frames(mesh: Mesh, spokes: Floats, sense: float) -> Floats:
    topology = mesh._topology
    sides = spokes[topology.following] - spokes
    along = _unit(sides[topology.largest_per_face(lengths(sides))], (1.0, 0.0, 0.0))
    # Any two directions in the plane give its normal; the winding only says which way is up.
    spans = np.cross(along[topology.face_of], spokes)
    normals = spans[topology.largest_per_face(lengths(spans))]
    facing = np.einsum("fc,fc->f", normals, mesh.area_vectors())
    normals = _unit(normals * np.where(facing < 0, -sense, sense)[:, None], (0.0, 0.0, 1.0))
    return np.stack([along, np.cross(normals, along), normals], axis=1)


def _unit(vectors: Floats, otherwise: tuple[float, float, float]) -> Floats:
    sizes = lengths(vectors)[:, None]
    return np.where(sizes > 0, vectors / (sizes + 1e-300), otherwise)
