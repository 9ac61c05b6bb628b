"""What a rigid body is given. A setting declared here is in the sidebar and in presets too."""

from dataclasses import dataclass
from math import inf
from typing import Self

from ....settings import Setting
from ..body import Body


@dataclass(frozen=True, kw_only=True, eq=False)
class Rigid(Body):
    """Any mesh, which keeps its starting shape. Each closed piece is solid."""

    density: float = Setting(
        "Density (kg/m³)",
        "Mass of a cubic metre, in kilograms",
        600.0,
        limits=(1e-2, 1e5),
        accepts=(1e-9, inf),
        digits=0,
    ).field()
    wall: float = Setting(
        "Wall",
        "How thick the material is taken to be where the mesh is open, for its mass",
        0.005,
        limits=(1e-7, 1e6),
        accepts=(1e-9, inf),
        unit="LENGTH",
        digits=4,
    ).field()
    bounce: float = Setting(
        "Bounce",
        "Coefficient of restitution: the share of its speed that a blow gives back. "
        "Two rigid bodies use the larger of theirs",
        0.0,
        limits=(0, 1),
    ).field()
    rolling_resistance: float = Setting(
        "Roll Resistance",
        "Coefficient of rolling resistance: the steepest slope on which a ball stays, as rise over "
        "run. 0.01 is a billiard table, 0.1 a lawn",
        0.0,
        limits=(0, 1),
        digits=3,
    ).field()
    # It cannot wobble, sag or meet itself, so these are no settings here.
    sag_free: bool = False
    damping: float = 0.0
    self_collision: bool = False

    def _checked(self) -> Self:
        clean = super()._checked()
        clean._require_area(clean.positions)
        return clean
