"""Blender's fabrics, whose numbers have no units, and the presets that stand for them."""

from typing import Any

import numpy as np

from .ledger import Ledger, is_same

STIFFNESSES = ("tension_stiffness", "compression_stiffness", "shear_stiffness")
DAMPINGS = ("tension_damping", "compression_damping", "shear_damping")
TELLING = ("mass", "tension_stiffness", "bending_stiffness")
"""The settings by which the nearest fabric is chosen."""


def _fabric(mass: float, stiffness: float, bending: float, damping: float, quality: int) -> Any:
    return {
        "mass": mass,
        "bending_stiffness": bending,
        "quality": quality,
        **dict.fromkeys(STIFFNESSES, stiffness),
        **dict.fromkeys(DAMPINGS, damping),
    }


# Blender's own presets, by the one of ours that stands for each.
FABRICS = {
    "silk": _fabric(0.15, 5, 0.05, 0, 5),
    "cotton": _fabric(0.3, 15, 0.5, 5, 5),
    "denim": _fabric(1, 40, 10, 25, 12),
    "leather": _fabric(0.4, 80, 150, 25, 15),
}


def nearest_fabric(theirs: Any) -> str:
    given = np.maximum([getattr(theirs, name) for name in TELLING], 1e-6)

    def distance(fabric: str) -> float:
        return float(np.abs(np.log(given / [FABRICS[fabric][name] for name in TELLING])).sum())

    return min(FABRICS, key=distance)


def take_fabric(cloth: Ledger, fabric: str) -> None:
    """Our preset carries over the settings that are as Blender's preset of that name has them."""
    for name, value in FABRICS[fabric].items():
        if is_same(getattr(cloth.theirs, name), value):
            cloth.take(name)
