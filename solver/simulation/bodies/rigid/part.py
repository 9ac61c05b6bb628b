"""A rigid body as four nodes that have its mass and its inertia."""

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats
from ....mesh.rotations import rigid_fit
from ....mesh.triangles import has_area, welded, wound_outward
from ..part import Part
from .mass import moments
from .options import Rigid
from .rigidity import CORNERS, Rigidity

THINNEST = 0.005
"""Its mass is spread along each axis at least this share as far as along the longest."""
TOLERANCE = (1e-5, 1e-3)
"""In sizes: how far from rigid a step may leave it. Between these, a tenth of its thickness."""


class RigidPart(Part):
    is_solid = True
    is_rigid = True
    embedded = True
    longest_step = 1 / 48

    def __init__(self, rigid: Rigid) -> None:
        points = rigid.positions
        self.body = rigid
        self.restitution, self.rolling_resistance = rigid.bounce, rigid.rolling_resistance
        self.triangles = wound_outward(points, rigid.triangles[has_area(points, rigid.triangles)])
        volume, centre, covariance = moments(points, self.triangles, rigid.wall)
        variances, axes = np.linalg.eigh(covariance)
        axes[:, 0] *= np.linalg.det(axes)
        spreads = np.sqrt(np.maximum(variances, THINNEST**2 * variances[-1]))
        mass = rigid.density * volume

        self.nodes = centre + CORNERS * spreads @ axes.T
        self.masses = np.full(4, mass / 4)
        self.elements = np.arange(4)[None]
        self.embedding = sp.csr_matrix((1 + (points - centre) @ axes / spreads @ CORNERS.T) / 4)
        tolerance = np.clip(0.1 * rigid.thickness, *np.multiply(TOLERANCE, self.size))
        self.material = rigidity = Rigidity.of(mass, spreads, self.size, tolerance)
        self.terms = [rigidity]
        self.limits = [rigidity]
        self.quadratic = sp.csr_matrix((4, 4))
        self.loose = np.zeros(len(points), bool)
        self.joints = welded(points)

    def per_vertex(self, amounts: Floats) -> Floats:
        """Any one vertex may have to stop the whole body, so each has more than an even share."""
        count = len(self.loose)
        return np.full(count, amounts.sum() / np.sqrt(8 * count))

    def nodes_under(self, vertices: Floats) -> Floats:
        turn, shift = rigid_fit(self.body.positions, vertices)
        return self.nodes @ turn + shift
