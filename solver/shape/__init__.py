"""Architectural geometry: the mesh nearest a design that meets its constraints to a tolerance.

Lengths are in any one unit, and angles in radians.
"""

from ..mesh.mesh import Mesh, require_size
from .analysis import Analysis, Finding, analyse
from .constraint import Constraint
from .constraints import KINDS
from .constraints.angle_range import AngleRange
from .constraints.balance import Balance
from .constraints.conical import Conical
from .constraints.edge_range import EdgeRange
from .constraints.equal_edges import EqualEdges
from .constraints.fits_stock import FitsStock
from .constraints.flat_lines import FlatLines
from .constraints.fold_range import FoldRange
from .constraints.kept_joints import KeptJoints
from .constraints.laths.asymptotic import Asymptotic
from .constraints.laths.geodesic import Geodesic
from .constraints.near_reference import NearReference
from .constraints.on_curve import OnCurve
from .constraints.on_plane import OnPlane
from .constraints.panel_types import PanelTypes
from .constraints.planar import Planar
from .constraints.symmetric import Symmetric
from .design import Design
from .drag import Drag
from .form.finding import FindForm, FormOptions
from .form.statics import Form
from .layout.panelise import Panelise, Panelling, panelise
from .nets.laying import LayNet, Net, lay_net
from .optimise.attempt import Ending
from .optimise.optimisation import Optimisation, Result, optimise
from .record import Record

__all__ = [
    "KINDS",
    "Analysis",
    "AngleRange",
    "Asymptotic",
    "Balance",
    "Conical",
    "Constraint",
    "Design",
    "Drag",
    "EdgeRange",
    "Ending",
    "EqualEdges",
    "FindForm",
    "Finding",
    "FitsStock",
    "FlatLines",
    "FoldRange",
    "Form",
    "FormOptions",
    "Geodesic",
    "KeptJoints",
    "LayNet",
    "Mesh",
    "NearReference",
    "Net",
    "OnCurve",
    "OnPlane",
    "Optimisation",
    "PanelTypes",
    "Panelise",
    "Panelling",
    "Planar",
    "Record",
    "Result",
    "Symmetric",
    "analyse",
    "lay_net",
    "optimise",
    "panelise",
    "require_size",
]
