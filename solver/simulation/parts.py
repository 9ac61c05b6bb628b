"""One body turned into nodes, masses and terms."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Flags, Floats, Ints
from ..kernels.cholesky import Cholesky
from ..mesh.triangles import (
    area_vectors,
    components,
    has_area,
    hinges,
    sides,
    welded,
    wound_outward,
)
from ..terms.term import Term
from .bodies.cloth.bending import bending
from .bodies.cloth.drag import Drag
from .bodies.cloth.membrane import Membrane
from .bodies.cloth.threads import Threads
from .bodies.soft_body.elasticity import Elasticity
from .bodies.soft_body.embedding import embed
from .scene import Body, Cloth, SoftBody

EXACT_PIN = 0.999
SPRING_RATE = 1000.0
"""1/s²: a pin of weight w has stiffness SPRING_RATE (w / (1 - w))² times its share of the body's
mass. So at 0.5 the body sags 1 cm, whether one pin carries it or a thousand.
"""


@dataclass(kw_only=True, eq=False)
class Part:
    """Nodes are what the solver moves; vertices are what the user sees and what collides."""

    body: Body
    nodes: Floats
    """(m, 3) at the start."""
    masses: Floats
    elements: Ints
    """The triangles or tetrahedra of `material`."""
    material: Membrane | Elasticity
    embedding: sp.csr_matrix
    """(n, m) from nodes to vertices."""
    embedded: bool = False
    """Whether the vertices are other than the nodes."""
    triangles: Ints
    """The faces that have an area, wound alike."""
    loose: Flags
    """(n,) vertices that belong to nothing. They stay with their targets."""
    joints: Ints
    """(n,) the same for vertices that coincide or are sewn together."""
    flat_bending: sp.csr_matrix | None = None
    seams: Threads | None = None
    drag: Drag | None = None
    others: list[Term] = field(default_factory=list)

    @property
    def terms(self) -> list[Term]:
        terms = [self.material, self.seams, self.drag, *self.others]
        return [term for term in terms if term is not None and term.shape[0]]

    @property
    def pins(self) -> Flags:
        """(n,) the vertices that follow their targets exactly."""
        weights = self.body.pin_weights
        return self.loose if weights is None else self.loose | (weights >= EXACT_PIN)

    @property
    def bounce(self) -> float:
        return self.body.bounce if isinstance(self.body, SoftBody) else 0.0

    @cached_property
    def size(self) -> float:
        """Metres: the longest side of the box around it, at the start."""
        return float(np.ptp(self.nodes[self.elements.ravel()], axis=0).max())

    def per_vertex(self, amounts: Floats) -> Floats:
        """(n,) each node's mass or stiffness, shared among the vertices that it carries."""
        carried = np.asarray(self.embedding.sum(axis=0)).ravel()
        return self.embedding @ (amounts / np.maximum(carried, 1))

    def node_stiffness(self) -> Floats:
        """(m,) N/m: the diagonal of the material's matrix."""
        squares = self.material.operator.power(2)
        return squares.T @ self.material.stiffness.repeat(self.material.shape[1])

    def springs(self) -> Floats:
        """(n,) N/m toward each vertex's target. An embedded pin is a spring that barely gives."""
        given = self.body.pin_weights
        weights = np.zeros(len(self.loose)) if given is None else np.minimum(given, EXACT_PIN)
        own = self.per_vertex(self.masses)
        carried = own * self.masses.sum() / (own[weights > 0].sum() or 1.0)
        soft = carried * SPRING_RATE * (weights / (1 - weights)) ** 2
        firm = soft + 1e3 * self.per_vertex(self.node_stiffness()) if self.embedded else 0.0
        return np.where(self.pins, firm, soft) * ~self.loose


def make_part(body: Body) -> Part:
    rest = body.positions if body.rest is None else body.rest
    if isinstance(body, Cloth):
        return _cloth(body, rest)
    assert isinstance(body, SoftBody)
    return _solid(body, rest)


def _lumped(elements: Ints, amounts: Floats, count: int) -> Floats:
    corners = elements.shape[1]
    return np.bincount(elements.ravel(), amounts.repeat(corners) / corners, count).astype(float)


def _unused(count: int, *elements: Ints) -> Flags:
    return np.bincount(np.concatenate([e.ravel() for e in elements]), minlength=count) == 0


def _cloth(cloth: Cloth, rest: Floats) -> Part:
    count, sound = len(rest), has_area(rest, cloth.triangles)
    triangles = wound_outward(rest, cloth.triangles[sound])
    areas = _lumped(triangles, np.linalg.norm(area_vectors(rest, triangles), axis=1), count)
    scale = np.ones(count) if cloth.stiffness_scale is None else cloth.stiffness_scale
    scale = np.maximum(scale, 1e-4)
    limits = 1.0 - cloth.max_compression, 1.0 + cloth.max_stretch
    # Cloth whose compression is limited is not meant to wrinkle out of it.
    rigidity = cloth.bending if cloth.max_compression == 1 else np.inf
    painted = scale[triangles].mean(axis=1)
    folds = hinges(triangles)
    flat, curved = bending(rest, folds, cloth.bending * scale[folds[:, :2]].mean(axis=1))
    # A face without area has no strain to measure, but still holds its corners together.
    ties = sides(cloth.triangles[~sound])
    ties = ties[ties[:, 0] != ties[:, 1]]
    assert cloth.seams is not None
    seams = cloth.seams[cloth.seams[:, 0] != cloth.seams[:, 1]]
    coincident = np.column_stack([np.arange(count), welded(rest)])
    return Part(
        body=cloth,
        nodes=cloth.positions,
        masses=cloth.density * np.where(areas > 0, areas, 0.01 * areas.mean()),
        elements=triangles,
        material=Membrane(rest, triangles, painted * cloth.stiffness, limits, painted * rigidity),
        embedding=sp.identity(count, format="csr"),
        triangles=triangles,
        loose=_unused(count, triangles, ties, seams),
        joints=components(np.vstack([seams, coincident]), count),
        flat_bending=flat,
        seams=Threads(cloth.positions, seams, cloth.stiffness),
        drag=Drag(cloth.air_drag * areas) if cloth.air_drag > 0 else None,
        others=[Threads(rest, ties, cloth.stiffness), *([curved] if cloth.bending > 0 else [])],
    )


def _solid(solid: SoftBody, rest: Floats) -> Part:
    count = len(rest)
    triangles = wound_outward(rest, solid.triangles[has_area(rest, solid.triangles)])
    material = solid.model, solid.young, solid.poisson
    if solid.tetrahedra is None:
        loose = _unused(count, solid.triangles)
        # Loose vertices may lie anywhere, and must not stretch the grid.
        gathered = np.where(loose[:, None], rest[triangles[0, 0]], rest)
        volume = embed(gathered, solid.triangles, _resolution(solid, gathered, triangles))
        tetrahedra, embedding = volume.tetrahedra, volume.weights
        elasticity = Elasticity(volume.nodes, tetrahedra, *material, volume.fill)
        moves = np.where(loose[:, None], 0.0, solid.positions - rest)
        nodes = volume.nodes + _carry(embedding, elasticity, gathered, moves, volume.nodes)
    else:
        tetrahedra, embedding = solid.tetrahedra, sp.identity(count, format="csr")
        loose, nodes = _unused(count, tetrahedra), solid.positions
        elasticity = Elasticity(rest, tetrahedra, *material)
    masses = solid.density * _lumped(tetrahedra, elasticity.volumes, len(nodes))
    return Part(
        body=solid,
        nodes=nodes,
        masses=np.where(masses > 0, masses, masses.mean()),
        elements=tetrahedra,
        material=elasticity,
        embedding=embedding,
        embedded=solid.tetrahedra is None,
        triangles=triangles,
        loose=loose,
        joints=welded(rest),
    )


def _resolution(solid: SoftBody, rest: Floats, triangles: Ints) -> int:
    """Cells no smaller than the surface's own spacing.

    Only the surface collides. A plain cube would stand on four small cells, and crush them.
    """
    area = np.linalg.norm(area_vectors(rest, triangles), axis=1).sum()
    spacing = np.sqrt(area / len(np.unique(welded(rest)[triangles])))
    return int(np.clip(round(np.ptp(rest, axis=0).max() / spacing), 1, solid.resolution))


def _carry(
    embedding: sp.csr_matrix, material: Term, rest: Floats, moves: Floats, nodes: Floats
) -> Floats:
    """Node moves that give the vertices' `moves`: their affine part, and the rest smoothly."""
    if not moves.any():
        return np.zeros_like(nodes)
    centre = rest.mean(axis=0)
    affine = np.linalg.lstsq(rest - centre, moves - moves.mean(axis=0), rcond=None)[0]
    rough = moves.mean(axis=0) + (nodes - centre) @ affine
    smooth = material.operator.T @ material.operator
    normal = sp.csr_matrix(embedding.T @ embedding + smooth * (1e-3 / smooth.diagonal().mean()))
    factor = Cholesky(normal)
    factor.factorise(normal.data)
    return rough + factor.solve(embedding.T @ (moves - embedding @ rough))
