"""What cloth is given. A setting declared here is in the sidebar and in presets too."""

from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from ....arrays import Floats, Ints, as_elements, as_vertex_values
from ....errors import InputError
from ....settings import Setting
from ..body import AIR_DRAG, TEAR_STRAIN, Body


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
    threads: bool = Setting(
        "Warp and Weft",
        "The cloth is made of threads, along the V and U of its UV map, and shears between them",
        False,
        section="Threads",
    ).field()
    warp_stretch: float = Setting(
        "Warp Stretch",
        "Hard limit on stretch along V, as a fraction: 0.02 is 2%",
        0.02,
        limits=(0, 10),
        digits=3,
        section="Threads",
        needs="threads",
    ).field()
    weft_stretch: float = Setting(
        "Weft Stretch",
        "Hard limit on stretch along U, as a fraction: 0.03 is 3%",
        0.03,
        limits=(0, 10),
        digits=3,
        section="Threads",
        needs="threads",
    ).field()
    weft_bending: float = Setting(
        "Weft Bending",
        "Factor on Bending along U. Bending itself then holds along V",
        1.0,
        limits=(0.01, 100),
        section="Threads",
        needs="threads",
    ).field()
    shear: float = Setting(
        "Shear (N/m)",
        "Resistance to turning the warp against the weft, in newtons per metre and radian",
        20.0,
        limits=(0, 1e8),
        digits=0,
        section="Threads",
        needs="threads",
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
        keyable=True,
    ).field()
    bending: float = Setting(
        "Bending (N·m)",
        "Flexural rigidity in newton metres: 0.000001 is like silk, 0.001 like leather",
        3e-5,
        limits=(0, 1e4),
        accepts=(0, inf),
        digits=6,
        section="Material",
        keyable=True,
    ).field()
    crease_radius: float = Setting(
        "Crease Radius",
        "A bend tighter than this stays, as in paper; 0 is never",
        0.0,
        limits=(0, 1e6),
        unit="LENGTH",
        digits=3,
        section="Creases and Tears",
    ).field()
    fold_angle: float = Setting(
        "Fold Angle",
        "Edges with a Crease rest as ridges of this angle, or as valleys if also marked Sharp",
        0.0,
        limits=(-3.0, 3.0),
        unit="ROTATION",
        section="Creases and Tears",
        in_presets=False,
        keyable=True,
    ).field()
    tear_strain: float = TEAR_STRAIN.field()
    seam_strength: float = Setting(
        "Seams Rip (N/m)",
        "The pull on a metre of a closed seam at which its stitches rip; 0 is never",
        0.0,
        limits=(0, 1e9),
        digits=0,
        section="Creases and Tears",
        in_presets=False,
    ).field()
    air_drag: float = AIR_DRAG.field()
    pressure: float = Setting(
        "Pressure (Pa)",
        "Push along the normals, in pascals, as in a balloon",
        0.0,
        limits=(-1e6, 1e6),
        accepts=(-1e12, 1e12),
        section="Air",
        keyable=True,
    ).field()
    sealed: bool = Setting(
        "Sealed",
        "The air inside is trapped: Pressure fills it, and squeezing raises it",
        False,
        section="Air",
    ).field()
    max_distance: float = Setting(
        "Max Distance",
        "How far the cloth may get from its animated pose; 0 is no limit",
        0.0,
        limits=(0, 1e6),
        unit="LENGTH",
        digits=3,
        section="Limits",
        in_presets=False,
        keyable=True,
    ).field()
    shrink: float = Setting(
        "Shrink",
        "Shortens the unstressed shape: 0.1 makes it 10% smaller, and less than 0 larger",
        0.0,
        limits=(-10, 0.9),
        section="Rest Shape",
        in_presets=False,
        keyable=True,
    ).field()
    sewing_time: float = Setting(
        "Sewing Time (s)",
        "Seconds in which the seams close",
        0.5,
        limits=(0.01, 100),
        accepts=(0, inf),
        section="Sewing",
    ).field()
    flat_pattern: bool = Setting(
        "Rest as UV Pattern",
        "The unstressed shape is the flat UV map, scaled to the cloth's area",
        False,
        section="Rest Shape",
        in_presets=False,
    ).field()
    layer: int = Setting(
        "Layer",
        "Where garments start through each other, the higher layer belongs outside",
        0,
        limits=(-100, 100),
        section="Collisions",
        in_presets=False,
    ).field()
    proxy_size: float = Setting(
        "Proxy Size",
        "Edge length of a hidden single sheet that is simulated, and carries the mesh with its "
        "thickness, buttons and pockets. 0 simulates the mesh itself",
        0.0,
        limits=(0, 1e6),
        unit="LENGTH",
        digits=3,
        section="Proxy",
        in_presets=False,
    ).field()
    uv: Floats | None = None
    """(t, 3, 2) at each corner. Without it the warp runs up each face."""
    stiffness_scale: Floats | None = None
    """(n,) factors on `stiffness` and `bending`."""
    density_scale: Floats | None = None
    """(n,) factors on `density`. The next four are likewise."""
    bending_scale: Floats | None = None
    shrink_scale: Floats | None = None
    max_distance_scale: Floats | None = None
    tear_scale: Floats | None = None
    faces: Ints | None = None
    """(t,) the same for the triangles of one polygon, which never tear apart."""
    folds: Ints | None = None
    """(f, 2) edges that rest at `fold_angle` more than in the unstressed shape, as ridges."""
    fold_shares: Floats | None = None
    """(f,) factors on that angle, negative for a valley."""
    seams: Ints | None = None
    """(s, 2) pairs of vertices that are drawn together."""
    cords: Ints | None = None
    """(c, 2) pairs of vertices that may come closer than in the unstressed shape, but not part."""

    def _checked(self) -> Self:
        clean = super()._checked()
        clean._require_area(clean._rest_shape)
        count = len(clean.positions)
        seams = () if self.seams is None else self.seams
        cords = () if self.cords is None else self.cords
        scale = as_vertex_values(self.stiffness_scale, count, f"{self.name}: stiffness scale")
        maps = "density_scale", "bending_scale", "shrink_scale", "max_distance_scale"
        uv = None if self.uv is None else np.array(self.uv, dtype=float)
        if uv is not None and (
            uv.shape != (len(clean.triangles), 3, 2) or not np.isfinite(uv).all()
        ):
            raise InputError(f"{self.name}: uv must be finite, and of shape (triangles, 3, 2)")
        faces = np.arange(len(clean.triangles)) if self.faces is None else np.asarray(self.faces)
        if faces.shape != (len(clean.triangles),):
            raise InputError(f"{self.name}: faces must have one entry for each triangle")
        folds = as_elements(
            () if self.folds is None else self.folds, 2, count, f"{self.name}: folds"
        )
        shares = (
            np.ones(len(folds)) if self.fold_shares is None else np.array(self.fold_shares, float)
        )
        if shares.shape != (len(folds),) or not np.isfinite(shares).all():
            raise InputError(f"{self.name}: fold_shares must be finite, and one for each fold")
        return replace(
            clean,
            faces=faces,
            folds=folds,
            fold_shares=shares,
            uv=uv,
            seams=as_elements(seams, 2, count, f"{self.name}: seams"),
            cords=as_elements(cords, 2, count, f"{self.name}: cords"),
            stiffness_scale=scale,
            **self._checked_maps(*maps, "tear_scale"),
        )
