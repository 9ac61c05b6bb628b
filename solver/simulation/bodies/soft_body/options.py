"""What a soft body is given. A setting declared here is in the sidebar and in presets too."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal, Self

import numpy as np

from ....arrays import Floats, Ints, as_elements, listing
from ....errors import InputError
from ....settings import Choice, Setting
from ..body import DAMPING, Body


@dataclass(frozen=True, kw_only=True, eq=False)
class SoftBody(Body):
    """An elastic solid. Without `tetrahedra` its surface rides in a generated volume mesh."""

    model: Literal["COROTATED", "STVK", "NEO_HOOKEAN"] = Setting(
        "Model",
        "The material's elastic energy",
        "NEO_HOOKEAN",
        choices=(
            Choice("NEO_HOOKEAN", "Neo-Hookean", "Like rubber and flesh; resists being crushed", 0),
            Choice("COROTATED", "Corotated", "Linear elasticity that may rotate; the fastest", 1),
            Choice("STVK", "StVK", "Saint Venant-Kirchhoff; stiffens as it stretches", 2),
        ),
        section="Material",
    ).field()
    young: float = Setting(
        "Young's (Pa)",
        "Young's modulus in pascals: 10,000 is like jelly, 1,000,000 like rubber",
        1e6,
        limits=(1, 1e12),
        accepts=(1e-9, inf),
        digits=0,
        section="Material",
        keyable=True,
    ).field()
    poisson: float = Setting(
        "Poisson's Ratio",
        "How well volume is kept, from 0 (like cork) to nearly 0.5 (like rubber)",
        0.45,
        limits=(0, 0.499),
        accepts=(0, 0.4999),
        digits=3,
        section="Material",
    ).field()
    yield_strain: float = Setting(
        "Yield Strain",
        "Strain beyond this stays, as a dent: 0.03 is 3%, and 0 is never",
        0.0,
        limits=(0, 10),
        digits=3,
        section="Material",
    ).field()
    density: float = Setting(
        "Density (kg/m³)",
        "Mass of a cubic metre, in kilograms",
        1000.0,
        limits=(1e-2, 1e5),
        accepts=(1e-9, inf),
        digits=0,
        section="Material",
    ).field()
    damping: float = replace(DAMPING, default=2.0).field(default=0.0)
    bounce: float = Setting(
        "Bounce",
        "How lively the body is: at 0 it lands dead, and at 1 it keeps the most energy",
        0.9,
        limits=(0, 1),
        section="Material",
    ).field(default=0.0)
    """From 0, implicit Euler, to 1, the second-order BDF2."""
    resolution: int = Setting(
        "Resolution",
        "Cells of the hidden volume mesh along the object's longest side. "
        "A coarse surface gets fewer",
        12,
        limits=(2, 64),
        accepts=(1, 64),
        section="Volume",
    ).field()
    tetrahedra: Ints | None = None
    """(e, 4) indices into `positions`. With these, empty `triangles` mean their boundary."""
    stiffness_scale: Floats | None = None
    """(n,) factors on `young`. A generated cell takes that of the nearest vertex."""
    density_scale: Floats | None = None
    """(n,) likewise on `density`."""

    def _checked(self) -> Self:
        from ....mesh.triangles import boundary_faces

        clean = super()._checked()
        rest = clean._rest_shape
        if self.tetrahedra is not None:
            tetrahedra = as_elements(self.tetrahedra, 4, len(rest), f"{self.name}: tetrahedra")
            _require_volume(rest[tetrahedra[:, 1:]] - rest[tetrahedra[:, :1]], self.name)
            faces = clean.triangles if len(clean.triangles) else boundary_faces(rest, tetrahedra)
            clean = replace(clean, tetrahedra=tetrahedra, triangles=faces)
        clean._require_area(rest)
        return replace(clean, **self._checked_maps("stiffness_scale", "density_scale"))


def _require_volume(spans: Floats, name: str) -> None:
    if not len(spans):
        raise InputError(f"{name} has no tetrahedra")
    size = np.linalg.norm(spans, axis=2).max(axis=1)
    flat = np.flatnonzero(np.abs(np.linalg.det(spans)) <= 1e-9 * size**3)
    if len(flat):
        raise InputError(f"{name}: tetrahedra {listing(flat)} have no volume")
