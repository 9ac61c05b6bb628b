"""A mesh's faces as flat panels for the workshop: cutting files and schedules, in millimetres."""

from .dxf import dxf_text
from .members import Members
from .nesting import Nesting, Stock
from .panels import Panels
from .schedules import member_schedule, panel_schedule
from .svg import svg_text

__all__ = [
    "Members",
    "Nesting",
    "Panels",
    "Stock",
    "dxf_text",
    "member_schedule",
    "panel_schedule",
    "svg_text",
]
