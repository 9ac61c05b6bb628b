"""A soft body as nodes, masses and terms."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from ....arrays import Flags, Floats, Ints
from ....mesh.triangles import area_vectors, has_area, welded, wound_outward
from ..part import Part, lumped, painted_scale, unused
from .dents import dented
from .elasticity import Elasticity
from .embedding import embed
from .options import SoftBody


class SolidPart(Part):
    body: SoftBody
    material: Elasticity
    is_solid = True
    longest_step = 1 / 48

    def __init__(self, solid: SoftBody) -> None:
        rest = solid._rest_shape
        count = len(rest)
        triangles = wound_outward(rest, solid.triangles[has_area(rest, solid.triangles)])
        material = solid.model, solid.young, solid.poisson
        if solid.tetrahedra is None:
            loose = unused(count, solid.triangles) & ~_is_core(solid, triangles)
            # Loose vertices may lie anywhere, and must not stretch the grid.
            gathered = np.where(loose[:, None], rest[triangles[0, 0]], rest)
            volume = embed(gathered, solid.triangles, _resolution(solid, gathered, triangles))
            tetrahedra = volume.tetrahedra
            embedding = volume.weights
            nodes, fill = volume.nodes, volume.fill
        else:
            tetrahedra = solid.tetrahedra
            embedding = sp.identity(count, format="csr")
            loose = unused(count, tetrahedra)
            nodes, fill = rest, np.ones(len(tetrahedra))
        stiffness, density = _painted(solid, nodes, tetrahedra, loose)
        # An energy goes with its element's volume, so a stiffer element is a fuller one.
        elasticity = Elasticity(nodes, tetrahedra, *material, stiffness * fill)
        elasticity.yield_strain = solid.yield_strain
        masses = solid.density * lumped(
            tetrahedra, density / stiffness * elasticity.volumes, len(nodes)
        )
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
        self.keeps_marks = solid.yield_strain > 0
        self.tune()
        if solid.rest is not None:
            self.nodes = self.nodes_under(solid.positions)

    def new_damage(self, nodes: Floats, time: float) -> dict[str, Any]:
        if not self.body.yield_strain:
            return {}
        values = self.values_of(self.material, nodes)
        dents = self.damage.get("dents", np.broadcast_to(np.eye(3), values.shape))
        dents = dented(dents, values, self.material.stretches(values), self.body.yield_strain)
        return {} if dents is None else {"dents": dents}

    def with_damage(self, damage: Mapping[str, Any]) -> Self:
        other = super().with_damage(damage)
        other.material = self.material.dented(damage.get("dents", np.eye(3)))
        other.terms[0], other._operators[0] = other.material, other.material.operator
        return other


def _painted(solid: SoftBody, nodes: Floats, tetrahedra: Ints, loose: Flags) -> Floats:
    """(2, e) each tetrahedron's factors on the stiffness and on the density."""
    maps = solid.stiffness_scale, solid.density_scale
    scales = np.array([painted_scale(each, len(loose)) for each in maps])
    if (scales == 1).all():
        return np.ones((2, len(tetrahedra)))
    if solid.tetrahedra is not None:
        return scales[:, tetrahedra].mean(axis=2)
    tree = KDTree(solid._rest_shape[~loose])
    return scales[:, ~loose][:, tree.query(nodes[tetrahedra].mean(axis=1))[1]]


def _is_core(solid: SoftBody, triangles: Ints) -> Flags:
    """(n,) the vertices that have no face but lie inside the surface, such as a pinned spine's."""
    rest = solid._rest_shape
    inside = np.zeros(len(rest), bool)
    corners = rest[triangles.ravel()]
    boxed = ((rest > corners.min(axis=0)) & (rest < corners.max(axis=0))).all(axis=1)
    for vertex in np.flatnonzero(unused(len(rest), solid.triangles) & boxed):
        arms = rest[triangles] - rest[vertex]
        a, b, c = (arms / (np.linalg.norm(arms, axis=2, keepdims=True) + 1e-300)).swapaxes(0, 1)
        spans = 1 + (a * b + b * c + c * a).sum(axis=1)
        solid_angle = 2 * np.arctan2((a * np.cross(b, c)).sum(axis=1), spans).sum()
        inside[vertex] = solid_angle > 2 * np.pi
    return inside


def _resolution(solid: SoftBody, rest: Floats, triangles: Ints) -> int:
    """Cells no smaller than the surface's own spacing.

    Only the surface collides. A plain cube would stand on four small cells, and crush them.
    """
    area = np.linalg.norm(area_vectors(rest, triangles), axis=1).sum()
    spacing = np.sqrt(area / len(np.unique(welded(rest)[triangles])))
    return int(np.clip(round(np.ptp(rest, axis=0).max() / spacing), 1, solid.resolution))
