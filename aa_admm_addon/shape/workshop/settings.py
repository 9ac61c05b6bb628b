"""The settings of solid panels, beams and sheets. Needs no Blender."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from ....solver import InputError
from ....solver.panels import Stock
from ....solver.settings import Setting


def _length(label: str, description: str, metres: float = 0.0) -> Setting:
    return Setting(label, description, metres, (0, 1e9), "LENGTH", digits=4)


def _shrinking(label: str, description: str) -> Setting:
    return Setting(label, description, 0.0, (-0.25, 0.25), digits=3, needs="unroll")


SOLIDS = {
    "thickness": _length("Thickness", "Of the panels, which lie behind the mesh's faces", 0.02),
    "gap": _length("Joint Gap", "Between the edges of neighbouring panels", 0.005),
    "beam_width": _length("Beam Width", "Of the beams along the edges; 0 is no beams"),
    "beam_depth": _length("Beam Depth", "Of the beams, behind the panels", 0.15),
}
STOCK = {
    "sheet_width": _length("Sheet Width", "Of the stock to nest on; 0 lays the panels in rows"),
    "sheet_height": _length("Sheet Height", "Of the stock to nest on"),
    "kerf": _length("Kerf", "The least distance between two parts on a sheet", 0.003),
    "keep_grain": Setting(
        "Keep Grain", "Lay each panel's level direction along the sheet's width", False
    ),
    "join": Setting(
        "Join Faces",
        "Make one panel of the faces round a hole, and of triangles that were cut from one face",
        True,
    ),
    "unroll": Setting(
        "Unroll", "Lay each region between marked seams flat, as one cutting pattern", False
    ),
    "compensation": _shrinking("Compensation", "The share by which a pattern is made smaller"),
    "weft_compensation": _shrinking("More on Weft", "A further share, across its length"),
    "allowance": replace(_length("Seam Allowance", "Added all round each pattern"), needs="unroll"),
    "laths": Setting(
        "Whole Laths", "Write each line of edges as one straight lath; seams are edge beams", False
    ),
    "lath_width": replace(_length("Lath Width", "Of each lath's outline", 0.08), needs="laths"),
}
WORKSHOP = SOLIDS | STOCK
PATTERN = {name: STOCK[name] for name in ("compensation", "weft_compensation", "allowance")}


def pattern_arguments(options: SimpleNamespace) -> dict[str, Any]:
    """Those of `Patterns` among the values of `STOCK`."""
    return {name: getattr(options, name) for name in PATTERN}


def require_one_cut(options: SimpleNamespace) -> None:
    if options.unroll and options.laths:
        raise InputError("Unroll and Whole Laths make different parts; choose one")


def stock_of(options: SimpleNamespace, millimetres: float) -> Stock | None:
    """From the values of `STOCK`, whose unit is that many `millimetres`."""
    if not options.sheet_width and not options.sheet_height:
        return None
    if not options.sheet_width or not options.sheet_height:
        raise InputError("A sheet needs both a width and a height")
    sizes = (options.sheet_width, options.sheet_height, options.kerf)
    # Rounding recovers 3210 from its single-precision neighbour.
    width, height, kerf = (float(f"{millimetres * size:.7g}") for size in sizes)
    return Stock(width, height, kerf, options.keep_grain)
