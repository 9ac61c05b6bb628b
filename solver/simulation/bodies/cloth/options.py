"""What cloth is given. A setting declared here is in the sidebar and in presets too."""

from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING, Self

from ....arrays import Floats, Ints, as_elements, as_vertex_values
from ....settings import Setting
from ..body import Body

if TYPE_CHECKING:
    from ..part import Part


@dataclass(frozen=True, kw_only=True, eq=False)
class Cloth(Body):
    """A sheet with a hard limit on its stretch."""

    max_stretch: float = Setting(
        "Max Stretch",
        "Hard limit on stretch in any direction, as a fraction: 0.01 is 1%",
        0.01,
        limits=(0, 10),
        accepts=(0, inf),
        digits=3,
        section="Limits",
    ).field()
    max_compression: float = Setting(
        "Max Compression",
        "Hard limit on compression, as a fraction. 1 is no limit, which lets a coarse mesh fold",
        1.0,
        limits=(0, 1),
        digits=3,
        section="Limits",
    ).field()
    density: float = Setting(
        "Mass (kg/m²)",
        "Mass of a square metre, in kilograms",
        0.15,
        limits=(1e-4, 1e3),
        accepts=(1e-9, inf),
        digits=3,
        section="Material",
    ).field()
    stiffness: float = Setting(
        "Stiffness (N/m)",
        "Resistance to stretch and shear below the limit, in newtons per metre",
        200.0,
        limits=(1e-2, 1e8),
        accepts=(1e-9, inf),
        digits=0,
        section="Material",
    ).field()
    bending: float = Setting(
        "Bending (N·m)",
        "Flexural rigidity in newton metres: 0.000003 is like silk, 0.001 like leather",
        3e-5,
        limits=(0, 1e4),
        accepts=(0, inf),
        digits=6,
        section="Material",
    ).field()
    air_drag: float = Setting(
        "Air Drag",
        "Factor on the force of wind and of still air; 0 is a vacuum",
        1.0,
        limits=(0, 100),
        accepts=(0, inf),
        section="Air",
    ).field()
    pressure: float = Setting(
        "Pressure (Pa)",
        "Push along the normals, in pascals, as in a balloon",
        0.0,
        limits=(-1e6, 1e6),
        accepts=(-1e12, 1e12),
        section="Air",
    ).field()
    sewing_time: float = Setting(
        "Sewing Time (s)",
        "Seconds in which the seams close",
        0.5,
        limits=(0.01, 100),
        accepts=(0, inf),
        section="Sewing",
    ).field()
    stiffness_scale: Floats | None = None
    """(n,) factors on `stiffness` and `bending`."""
    seams: Ints | None = None
    """(s, 2) pairs of vertices that are drawn together."""

    def _checked(self) -> Self:
        clean = super()._checked()
        clean._require_area(clean._rest_shape)
        count = len(clean.positions)
        seams = () if self.seams is None else self.seams
        scale = as_vertex_values(self.stiffness_scale, count, f"{self.name}: stiffness scale")
        return replace(
            clean, seams=as_elements(seams, 2, count, f"{self.name}: seams"), stiffness_scale=scale
        )

    def _part(self) -> "Part":
        from .part import ClothPart

        return ClothPart(self)
