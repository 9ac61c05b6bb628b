"""The settings of Panelise. Needs no Blender."""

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
MILLIMETRE = 0.001


def panelise_arguments(options: Any, metres: float) -> dict[str, Any]:
    """Those of `Panelise` beside its size, from the values of `PANELISE` in units of `metres`."""
    given = {name: getattr(options, name) for name in PANELISE if name != "size"}
    return given | {
        "tolerance": options.tolerance or MILLIMETRE / metres,
        "weld": options.weld or None,
    }
