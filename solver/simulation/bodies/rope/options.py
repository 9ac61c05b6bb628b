"""What a rope is given. A setting declared here is in the sidebar and in presets too."""

from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple, Self

import numpy as np

from ....arrays import Floats, Ints, as_elements, as_points, lengths, listing
from ....errors import InputError
from ....settings import Setting
from ..body import AIR_DRAG, TEAR_STRAIN, Body


class Hook(NamedTuple):
    """Twists the pinned edges at its `vertices`. Like the pins, it may change in a shot."""

    vertices: tuple[int, ...]
    turn: tuple[float, float, float]
    """Since the start: the axis times the radians."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Rope(Body):
    """Strands or a net of `edges`, whose radius is the `thickness`."""

    edges: Ints
    """(e, 2) vertex indices."""
    triangles: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    """They take no part."""
    hooks: tuple[Hook, ...] = ()
    max_stretch: float = Setting(
        "Max Stretch",
        "Hard limit on the change of length, as a fraction: 0.01 is 1%",
        0.01,
        limits=(0, 10),
        accepts=(0, inf),
        digits=3,
    ).field()
    density: float = Setting(
        "Mass (kg/m)",
        "Mass of a metre, in kilograms",
        0.06,
        limits=(1e-7, 1e4),
        accepts=(1e-12, inf),
        digits=4,
        section="Material",
    ).field()
    stiffness: float = Setting(
        "Stiffness (N)",
        "The pull that would double the length, were there no limit",
        3000.0,
        limits=(1e-3, 1e9),
        accepts=(1e-9, inf),
        digits=0,
        section="Material",
    ).field()
    bending: float = Setting(
        "Bending (N·m²)",
        "Resistance to bending and twisting away from the starting shape; 0 is a chain",
        2e-4,
        limits=(0, 1e6),
        accepts=(0, inf),
        digits=5,
        section="Material",
        keyable=True,
    ).field()
    tear_strain: float = replace(TEAR_STRAIN, section="Material").field()
    air_drag: float = AIR_DRAG.field()
    stiffness_scale: Floats | None = None
    """(n,) factors on `stiffness` and `bending`."""
    bending_scale: Floats | None = None
    """(n,) factors on `bending`. The next is likewise."""
    density_scale: Floats | None = None

    @property
    def _faces(self) -> Ints:
        return self.edges[:, [0, 1, 1]].copy()

    def _checked(self) -> Self:
        clean = super()._checked()
        edges = as_elements(self.edges, 2, len(clean.positions), f"{self.name}: edges")
        if not len(edges):
            raise InputError(f"{self.name} has no edges; a rope needs two joined points")
        for hook in self.hooks:
            what = f"{self.name}: a hook's"
            as_elements(
                np.reshape(hook.vertices, (-1, 1)), 1, len(clean.positions), f"{what} entries"
            )
            as_points([hook.turn], f"{what} turn")
        ends = clean._rest_shape[edges]
        spans = lengths(ends[:, 0] - ends[:, 1])
        if len(empty := np.flatnonzero(spans <= 1e-9 * spans.max())):
            raise InputError(f"{self.name}: edges {listing(empty)} have no length")
        firsts = np.unique(np.sort(edges), axis=0, return_index=True)[1]
        painted = self._checked_maps("stiffness_scale", "bending_scale", "density_scale")
        return replace(clean, edges=edges[np.sort(firsts)], **painted)
