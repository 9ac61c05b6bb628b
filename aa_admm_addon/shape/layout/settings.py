"""The settings of Panelise. Needs no Blender."""

from ....solver.settings import Setting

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
}
MILLIMETRE = 0.001
