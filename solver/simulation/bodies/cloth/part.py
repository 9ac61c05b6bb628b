"""Cloth as nodes, masses and terms."""

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats
from ....mesh.triangles import (
    area_vectors,
    components,
    has_area,
    hinges,
    sides,
    vertex_areas,
    vertex_normals,
    welded,
    wound_outward,
)
from ....terms.term import Term
from ..part import Part, lumped, unused
from .bending import bending
from .drag import Drag
from .membrane import Membrane
from .options import Cloth
from .threads import Threads


class ClothPart(Part):
    body: Cloth
    material: Membrane
    yield_strain = 0.005

    def __init__(self, cloth: Cloth) -> None:
        rest = cloth._rest_shape
        count, sound = len(rest), has_area(rest, cloth.triangles)
        triangles = wound_outward(rest, cloth.triangles[sound])
        areas = lumped(triangles, np.linalg.norm(area_vectors(rest, triangles), axis=1), count)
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
        self.body = cloth
        self.nodes = cloth.positions
        self.masses = cloth.density * np.where(areas > 0, areas, 0.01 * areas.mean())
        self.elements = self.triangles = triangles
        self.material = Membrane(
            rest, triangles, painted * cloth.stiffness, limits, painted * rigidity
        )
        self.embedding = sp.identity(count, format="csr")
        self.loose = unused(count, triangles, ties, seams)
        self.joints = components(np.vstack([seams, coincident]), count)
        self.quadratic = flat
        self._seams = Threads(cloth.positions, seams, cloth.stiffness)
        self._drag = Drag(cloth.air_drag * areas) if cloth.air_drag > 0 else None
        terms = [
            self.material,
            self._seams,
            self._drag,
            Threads(rest, ties, cloth.stiffness),
            curved if cloth.bending > 0 else None,
        ]
        self.terms = [term for term in terms if term is not None and term.shape[0]]

    def prepare(
        self, nodes: Floats, velocity: Floats, wind: Floats, time: float, h: float
    ) -> Floats | float:
        if self._drag is not None:
            self._drag.aim(nodes, velocity, vertex_normals(nodes, self.triangles), wind, h)
        self._seams.draw_in(min(time / max(self.body.sewing_time, h), 1.0))
        if not self.body.pressure:
            return 0.0
        return self.body.pressure * vertex_areas(nodes, self.triangles) / self.masses[:, None]

    def weights(self, h: float) -> dict[Term, Floats]:
        if self._drag is None:
            return {}
        return {self._drag: 0.2 * self._drag.stiffness + 0.01 * self.masses / h**2}

    def allowed_errors(self, edge: float) -> dict[Term, float]:
        allowed: dict[Term, float] = {t: 0.01 * edge for t in self.terms if isinstance(t, Threads)}
        return {self.material: 0.8 * self.material.tolerance, **allowed}

    def strain_limit(self) -> Membrane:
        return self.material
