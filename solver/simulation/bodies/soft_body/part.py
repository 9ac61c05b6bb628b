"""A soft body as nodes, masses and terms."""

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints
from ....kernels.cholesky import Cholesky
from ....mesh.triangles import area_vectors, has_area, welded, wound_outward
from ....terms.term import Term
from ..part import Part, lumped, unused
from .elasticity import Elasticity
from .embedding import embed
from .options import SoftBody


class SolidPart(Part):
    is_solid = True
    longest_step = 1 / 48

    def __init__(self, solid: SoftBody) -> None:
        rest = solid._rest_shape
        count = len(rest)
        triangles = wound_outward(rest, solid.triangles[has_area(rest, solid.triangles)])
        material = solid.model, solid.young, solid.poisson
        if solid.tetrahedra is None:
            loose = unused(count, solid.triangles)
            # Loose vertices may lie anywhere, and must not stretch the grid.
            gathered = np.where(loose[:, None], rest[triangles[0, 0]], rest)
            volume = embed(gathered, solid.triangles, _resolution(solid, gathered, triangles))
            tetrahedra = volume.tetrahedra
            embedding = volume.weights
            elasticity = Elasticity(volume.nodes, tetrahedra, *material, volume.fill)
            moves = np.where(loose[:, None], 0.0, solid.positions - rest)
            nodes = volume.nodes + _carry(embedding, elasticity, gathered, moves, volume.nodes)
        else:
            tetrahedra = solid.tetrahedra
            embedding = sp.identity(count, format="csr")
            loose = unused(count, tetrahedra)
            nodes = solid.positions
            elasticity = Elasticity(rest, tetrahedra, *material)
        masses = solid.density * lumped(tetrahedra, elasticity.volumes, len(nodes))
        self.body = solid
        self.nodes = nodes
        self.masses = np.where(masses > 0, masses, masses.mean())
        self.elements = tetrahedra
        self.material = elasticity
        self.terms = [elasticity]
        self.quadratic = sp.csr_matrix((len(nodes), len(nodes)))
        self.embedding = embedding
        self.embedded = solid.tetrahedra is None
        self.triangles = triangles
        self.loose = loose
        self.joints = welded(rest)
        self.bounce = solid.bounce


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
