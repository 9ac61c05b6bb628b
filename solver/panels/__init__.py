"""A mesh's faces as flat panels for the workshop: cutting files, schedules and models."""

from .files.dxf import dxf_text
from .files.ifc import ifc_text
from .files.obj import obj_text
from .files.revisions import Earlier
from .files.schedules import lath_schedule, member_schedule, panel_schedule, revisions
from .files.svg import svg_text
from .laths import Laths
from .members import Members
from .nesting import Nesting, Stock
from .panels import Panels
from .patterns import Patterns
from .seaming import LaySeams, Strips

__all__ = [
    "Earlier",
    "Laths",
    "LaySeams",
    "Members",
    "Nesting",
    "Panels",
    "Patterns",
    "Stock",
    "Strips",
    "dxf_text",
    "ifc_text",
    "lath_schedule",
    "member_schedule",
    "obj_text",
    "panel_schedule",
    "revisions",
    "svg_text",
]
