"""Faces that are flat, or warped by no more than an allowance."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats, Ints, listing
from ...errors import InputError
from ...mesh.planes import flatten, flattened, warps
from ...settings import Choice, Setting
from ...terms.term import stencil_operator
from ..constraint import Batch, Constraint, Projection, Site

AFFINE_SHARE = 0.25
"""How much a face's turning and stretching count in its rows, against its twisting."""
MOST_CORNERS = 256
"""Of a face. Its rows grow with the square of this."""
WARP_SLACK = 0.85
"""The share of the tolerance that is used. Flattening further can cost the design dearly."""
LOOSE = 0.1
"""A tolerance under this share of the starting warp gains too little to pay for slower steps."""
COARSE_MESH = 500
"""With more vertices than this the share is smaller, since they have more edges to slide by."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Planar(Constraint):
    """Faces are flat: no corner is further than `allowance` from its face's best-fit plane."""

    kind = Choice(
        "PLANAR", "Planar Faces", "Faces are flat, or warped by no more than an allowance", 0
    )
    state = "Flat to"
    domain = "FACE"

    allowance: float = Setting(
        "Allowance",
        "Warp that a panel can take, as in cold-bent glass: distance from its best-fit plane",
        0.0,
        (0, 1e9),
        "LENGTH",
        digits=5,
    ).field()

    def _batches(self, site: Site) -> list[Batch]:
        topology = site.mesh._topology
        faces = site.faces
        if len(large := faces[topology.sizes[faces] > MOST_CORNERS]):
            raise InputError(
                f"panels {listing(site.mesh.panel_numbers[large])} have over {MOST_CORNERS} corners"
            )
        return [
            (ids, PlanarFace(corners, site.positions, self.allowance))
            for ids, corners in topology.by_size(faces)
        ]

    def _figures(self, term: Projection, values: Floats) -> Floats:
        assert isinstance(term, PlanarFace)
        return term.warps(values)

    def _always_met(self, site: Site) -> Ints:
        faces = site.faces
        return faces[site.mesh._topology.sizes[faces] == 3]

    def _remark(self, site: Site) -> str:
        sizes = site.mesh._topology.sizes
        if len(sizes) == 1 or (sizes > 3).any():
            return ""
        return (
            "Every face is a triangle, and so flat already. If they are halves of panels, as in an "
            "STL file, join them with Face > Tris to Quads, or use Panelise"
        )

    def _slack(self, term: Projection, spare: float, start: Floats) -> float:
        worst = term.error(term.values(start)).max()
        return WARP_SLACK * spare if self.allowance or spare > LOOSE * worst else 0.0


class PlanarFace(Projection):
    """No corner of the (count, k) `faces` is over `allowance` from its face's best-fit plane.

    The k - 1 rows are a basis of the face's shapes, so it is flat when they span only a plane.
    That holds in any basis. This one plays down what is affine at the (n, 3) `positions`, so that
    a high penalty on twist does not also freeze the smooth motion of the whole mesh.
    """

    name = "planar faces"

    def __init__(self, faces: Ints, positions: Floats, allowance: float = 0.0) -> None:
        self._faces = faces
        self._allowance = allowance
        centring = _helmert(faces.shape[1])
        least = AFFINE_SHARE * np.clip((COARSE_MESH / len(positions)) ** 0.3, 0.3, 1)
        affine, share = _affine_part(centring @ positions[faces], least)
        affine = affine @ centring
        self._from_corners = centring + (share - 1) * affine
        self._to_corners: Floats = (centring + (1 / share - 1) * affine).transpose(0, 2, 1).copy()
        operator = stencil_operator(faces, self._from_corners, len(positions))
        super().__init__(operator, faces.shape[1] - 1)

    def refitted(self, positions: Floats, forces: Floats) -> tuple["PlanarFace", Floats]:
        term = PlanarFace(self._faces, positions, self._allowance)
        on_corners: Floats = self._from_corners.transpose(0, 2, 1) @ forces
        return term, term._to_corners.transpose(0, 2, 1) @ on_corners

    def widened(self, slack: float) -> Self:
        term = copy(self)
        term._allowance += slack
        return term

    def warps(self, values: Floats) -> Floats:
        return warps(self._to_corners @ values)

    def error(self, values: Floats) -> Floats:
        return np.maximum(self.warps(values) - self._allowance, 0)

    def project(self, target: Floats, out: Floats) -> None:
        """With an allowance this goes part of the way to the nearest flat face."""
        flatten(target, out)
        if self._allowance:
            kept = self._allowance / np.maximum(self.warps(target), self._allowance)
            out += kept[:, None, None] * (target - out)


def _helmert(size: int) -> Floats:
    """(size - 1, size) orthonormal rows that each sum to zero."""
    counts = np.arange(1, size)
    rows = np.tri(size - 1, size)
    rows[counts - 1, counts] = -counts
    return rows / np.sqrt(counts * (counts + 1))[:, None]


def _affine_part(rows: Floats, least: float) -> tuple[Floats, Floats]:
    """Per face, the projector onto the two combinations of rows that span it, and their share.

    A face that is warped for its width gets over the `least`, or it would flatten into a line.
    """
    flat = flattened(rows)
    size = np.einsum("frc,frc->f", flat, flat)[:, None, None] + 1e-300
    gram = flat @ flat.transpose(0, 2, 1) / size
    scaled = gram - gram @ gram
    area = np.einsum("frr->f", scaled)[:, None, None] / 2
    twist = np.einsum("frc,frc->f", rows - flat, rows - flat)[:, None, None] / size
    usable = np.maximum(area, 1e-8)
    share = np.where(area > 1e-8, np.clip(3 * np.sqrt(twist / usable), least, 1), 1.0)
    return scaled / usable, share
