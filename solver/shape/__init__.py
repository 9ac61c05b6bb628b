"""Architectural geometry: the mesh nearest a design that meets its constraints to a tolerance.

Lengths are in any one unit, and angles in radians.
"""

from ..mesh.mesh import Mesh, require_size
from .analysis import Analysis, Finding, analyse
from .constraint import Constraint
from .constraints import KINDS
from .constraints.angle_range import AngleRange
from .constraints.conical import Conical
from .constraints.edge_range import EdgeRange
from .constraints.equal_edges import EqualEdges
from .constraints.on_curve import OnCurve
from .constraints.on_plane import OnPlane
from .constraints.planar import Planar
from .design import Design
from .drag import Drag
from .layout.net import lay_net
from .optimise.optimisation import Optimisation, Result, optimise

__all__ = [
    "KINDS",
    "Analysis",
    "AngleRange",
    "Conical",
    "Constraint",
    "Design",
    "Drag",
    "EdgeRange",
    "EqualEdges",
    "Finding",
    "Mesh",
    "OnCurve",
    "OnPlane",
    "Optimisation",
    "Planar",
    "Result",
    "analyse",
    "lay_net",
    "optimise",
    "require_size",
]
