"""The settings of Panelise, Lay Wire Net and Lay Seams. Needs no Blender."""

import math
from typing import Any

from ....solver.settings import Choice, Setting

PANELISE = {
    "size": Setting(
        "Size", "The length of a panel's side; 0 chooses one", 0.0, (0, 1e12), "LENGTH", digits=3
    ),
    "second_size": Setting(
        "Second Size",
        "The length of the sides that cross the guide, or that climb; 0 is the same as Size",
        0.0,
        (0, 1e12),
        "LENGTH",
        digits=3,
    ),
    "tolerance": Setting(
        "Tolerance", "The largest warp; 0 is 1 mm", 0.0, (0, 1e9), "LENGTH", digits=5
    ),
    "levels": Setting(
        "Levels",
        "Put joints on level planes this far apart, from the lowest point; 0 is none",
        0.0,
        (0, 1e12),
        "LENGTH",
        digits=3,
    ),
    "pattern": Setting(
        "Pattern",
        "The shape of the panels",
        "QUADS",
        choices=(
            Choice("QUADS", "Quads", "Quads along the curvature", 0),
            Choice("HEXAGONS", "Hexagons", "Convex on a dome, and bow ties on a saddle", 1),
        ),
    ),
    "quads_only": Setting(
        "Quads Only", "Allow no triangle or pentagon, at an irregular node or at the rim", False
    ),
    "symmetry": Setting(
        "Symmetry", "Give the panels the surface's upright mirrors, and its turns", True
    ),
    "weld": Setting(
        "Weld",
        "Join patches whose rims are no further apart; 0 is a fiftieth of a panel",
        0.0,
        (0, 1e12),
        "LENGTH",
        digits=5,
    ),
}
NET = {
    "kind": Setting(
        "Kind",
        "How the laths run",
        "EQUAL",
        choices=(
            Choice("EQUAL", "Equal Bars", "Crossings are one length apart, as in a wire mesh", 0),
            Choice("GEODESIC", "Geodesic", "For straight planks that are laid flat", 1),
            Choice("ASYMPTOTIC", "Asymptotic", "For straight planks on edge, on a saddle", 2),
        ),
    ),
    "edge_length": Setting(
        "Edge Length",
        "The length of every bar, or about how far apart planks are; 0 chooses one",
        0.0,
        (0, 1e12),
        "LENGTH",
        digits=5,
    ),
    "smallest_angle": Setting(
        "Smallest Angle",
        "A net of equal bars ends where its cells would shear to less; geodesics try to keep to it",
        math.pi / 4,
        (math.radians(5), math.radians(89)),
        "ROTATION",
        digits=1,
    ),
    "turn": Setting(
        "Turn", "The angle of the laths to the X axis", 0.0, (-7, 7), "ROTATION", digits=1
    ),
    "to_rim": Setting("To the Rim", "Run equal bars out to the rim, with shorter last bars", True),
    "at_cursor": Setting(
        "Start at Cursor", "Start nearest the 3D cursor, not in the middle", False
    ),
}
SEAMS = {
    "width": Setting(
        "Roll Width",
        "Of the cloth. No pattern is wider, with its allowance",
        2.5,
        (1e-9, 1e12),
        "LENGTH",
        digits=3,
    ),
    "turn": Setting(
        "Turn", "The angle of the seams to the warp", 0.0, (-7, 7), "ROTATION", digits=1
    ),
}
MILLIMETRE = 0.001


def panelise_arguments(options: Any, metres: float) -> dict[str, Any]:
    """Those of `Panelise` beside its size, from the values of `PANELISE` in units of `metres`."""
    given = {name: getattr(options, name) for name in PANELISE if name != "size"}
    return given | {
        "tolerance": options.tolerance or MILLIMETRE / metres,
        "weld": options.weld or None,
    }
