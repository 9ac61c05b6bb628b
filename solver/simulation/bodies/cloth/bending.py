"""Bending of cloth as a plate, toward a flat or a curved rest shape.

A hinge has the edge direction e and, for each wing, the unit vector w from the edge to its tip,
all linear in the vertices. Bent by t from a rest angle t0, the vector

    r = cos(t0/2) (w1 + w2)/2 - sin(t0/2) e x (w1 - w2)/2

has the length sin((t - t0)/2). Hinges that each had a stiffness of their own would depend on the
shape of the triangles. Here each triangle carries a constant moment instead, which is continuous
across hinges (the Hellan-Herrmann-Johnson form of Morley's element), and that converges to the
plate on any mesh. The energy is then r' C^-1 r / 2 for a sparse compliance C.

That couples all hinges, so it stays out of the step's matrix. The matrix gets separate hinges that
are stiffer, and the load gets the difference at the latest iterate.

A hinge also joins its two tips, which doubles the matrix's factor. So a hinge that is soft beside
the membrane's penalty gets each wing on its own, by |w1 + w2|² <= 2 |w1|² + 2 |w2|².
"""

from copy import copy
from typing import Self

import numpy as np
import scipy.sparse as sp

from ....arrays import Flags, Floats, Ints, inverses, lengths
from ....kernels.cholesky import Cholesky, aligned_zeros
from ....kernels.jit import Core, dealt, inline, share_count, threaded
from ....kernels.lanes import Lanes, load4, store
from ....kernels.points import cross, row, set_row
from ....terms.term import stencil_operator
from .creases import Plate
from .pattern import Pattern, unit

IMPERFECTION = 1e-3
"""In edges: the roughness of the rest shape. An exactly flat sheet would never buckle."""
CURVED_MARGIN = 2.0
"""The separate hinges of a fold are this much stiffer again, which bounds both factors of r."""
SOFT = 0.05
"""The share of a face's penalty under which wings on their own do not slow the solve."""
SHARPEST = np.radians(172.0)
"""The most that a fold or a crease rests at. Its two wings cannot lie in one plane."""
LARGE = 20_000


class Bending:
    """The (h, 2) `hinges` are pairs of sides, numbered as in `mesh.triangles.sides`.

    `rigidity` (t,) is in N m, and infinite for a triangle that is clamped. The hinges that are
    `curved` (h,) rest at their angle in `rest` (n, 3), and the others flat. `penalties` (t,) are
    the membrane's weights. `weft` is the (t, 3) unit directions of a weft, and the factor on the
    rigidity along them.
    """

    def __init__(
        self,
        pattern: Pattern,
        hinges: Ints,
        rigidity: Floats,
        rest: Floats,
        curved: Flags,
        penalties: Floats,
        weft: tuple[Floats, float] | None = None,
    ) -> None:
        turned = hinges[:, :, None] // 3, (hinges[:, :, None] + np.arange(3)) % 3
        self._vertices = pattern.triangles[turned].reshape(-1, 6)
        """For each wing, the edge's start and end, and the tip."""
        self._rows, spans = _rows(pattern.corners[turned])
        self.engaged = np.ones(len(hinges))
        """(h,) from 0 to 1. A hinge across a seam acts once the seam has closed."""

        halves = np.where(curved, self._halves_at(rest), 0)
        bumps = IMPERFECTION * _roughness(rest)
        halves += spans.mean() * (self._rows[:, 2] * bumps[self._vertices]).sum(axis=1)
        self._modelled = halves

        compliance, self._least, self._plate = _compliance(
            pattern, hinges, rigidity, 2 * spans, weft
        )
        self._factor = Cholesky(compliance, rest[self._vertices[:, :2]].mean(axis=1))
        self._factor.factorise(compliance.data)
        self._penalties = penalties[hinges // 3].min(axis=1)
        self._count = pattern.vertex_count
        self._moments = aligned_zeros(self._factor.size)
        self._rest_at(halves)

    def turned(self, angles: Floats) -> Self:
        """A copy that rests at (h,) `angles` more than was modelled, as valleys in the front."""
        other = copy(self)
        most = np.maximum(SHARPEST / 2, np.abs(self._modelled))
        other._rest_at((self._modelled + angles / 2).clip(-most, most))
        return other

    def creased(self, nodes: Floats, radius: float) -> Floats | None:
        """The angles for `turned` that relieve any bends at `nodes` tighter than `radius`."""
        halves = self._halves_at(nodes)
        bends = self.engaged * np.sin(halves - self._resting)
        kept = self._plate.flow(self._factor, bends, radius)
        if kept is None:
            return None
        turns = np.arcsin(bends) - np.arcsin((bends - kept).clip(-1, 1))
        return 2 * (self._resting + turns - self._modelled)

    def _halves_at(self, nodes: Floats) -> Floats:
        """(h,) half of each hinge's angle."""
        edge, spread, fold = np.einsum("hrk,hkc->rhc", self._rows, nodes[self._vertices])
        facing = np.where((np.cross(edge, spread) * fold).sum(axis=1) < 0, -1, 1)
        return np.arctan2(facing * lengths(fold), lengths(spread))

    def _rest_at(self, halves: Floats) -> None:
        self._resting = halves
        self._halves = np.column_stack([np.cos(halves), np.sin(halves)])
        sines = CURVED_MARGIN * np.sin(halves) ** 2
        stiffness = np.column_stack([sines, sines, np.ones_like(sines)]) / self._least[:, None]
        larger = stiffness.max(axis=1)
        soft = larger / 2 < SOFT * self._penalties
        wings = self._rows.copy()
        wings[soft, 1] = (self._rows[soft, 2] + self._rows[soft, 1]) / 2
        wings[soft, 2] = (self._rows[soft, 2] - self._rows[soft, 1]) / 2
        stiffness[soft, 1:] = 2 * larger[soft, None]
        operator = stencil_operator(self._vertices, wings, self._count)
        self.matrix = sp.csr_matrix(operator.T @ operator.multiply(stiffness.reshape(-1, 1)))
        """(n, n) N/m: the separate hinges."""

    def forces(self, nodes: Floats) -> Floats:
        """(n, 3) newtons."""
        hinges = self._vertices, self._rows, self._halves, self.engaged, self._factor.slots
        _bends(*hinges, nodes, self._moments)
        self._factor.solve_in_slots(self._moments)
        shares = share_count(self._vertices.size, max(LARGE, nodes.size))
        forces = np.zeros((shares, *nodes.shape))
        _add_forces(*hinges, nodes, self._moments, forces)
        return np.add.reduce(forces)


def _roughness(rest: Floats) -> Floats:
    """(n,) from -1 to 1, erratic, and the same however the mesh is placed, scaled or numbered."""
    distances = lengths(rest - rest.mean(axis=0))
    return np.sin(1e4 * distances / distances.max())


def _rows(wings: Floats) -> tuple[Floats, Floats]:
    """(h, 3, 6) the coefficients of e, (w1 - w2)/2 and (w1 + w2)/2, and (h,) the edges' lengths."""
    edges = wings[:, :, 1] - wings[:, :, 0]
    tips = wings[:, :, 2] - wings[:, :, 0]
    spans = np.linalg.norm(edges, axis=2)
    feet = (tips * edges).sum(axis=2) / spans**2
    heights = np.linalg.norm(tips - feet[..., None] * edges, axis=2)
    halves = np.stack([feet - 1, -feet, np.ones_like(feet)], axis=2) / (2 * heights[..., None])
    rows = np.zeros((len(wings), 3, 6))
    rows[:, 0, :2] = np.array([-1.0, 1.0]) / spans[:, :1]
    rows[:, 1] = (halves * np.array([[1.0], [-1.0]])).reshape(-1, 6)
    rows[:, 2] = halves.reshape(-1, 6)
    return rows, spans.mean(axis=1)


def _compliance(
    pattern: Pattern,
    hinges: Ints,
    rigidity: Floats,
    levers: Floats,
    weft: tuple[Floats, float] | None,
) -> tuple[sp.csr_matrix, Floats, Plate]:
    """C, and (h,) a diagonal that is nowhere larger. A hinge's moment does work by its `levers`."""
    sides = np.roll(pattern.corners, -1, axis=1) - pattern.corners
    sides = unit(sides.reshape(-1, 3)).reshape(-1, 3, 3)
    if weft:
        # Huber's orthotropic plate is the isotropic one with one axis scaled by this root.
        warp = pattern.across(weft[0])[:, None]
        sides += (weft[1] ** 0.25 - 1) * (sides * warp).sum(axis=2, keepdims=True) * warp
    overlaps = (sides @ sides.swapaxes(1, 2)) ** 2 + 1e-6 * np.eye(3)
    softness = pattern.areas / rigidity
    count = len(softness)
    inverse = inverses(overlaps)
    blocks = softness[:, None, None] * inverse
    each = sp.bsr_matrix((blocks, np.arange(count), np.arange(count + 1)))
    places = hinges.ravel(), np.arange(len(hinges)).repeat(2)
    shared = sp.csr_matrix((1 / levers.repeat(2), places), (3 * count, len(hinges)))
    whole = sp.csr_matrix(shared.T @ each.tocsr() @ shared)
    # The factor needs a symmetric pattern, which rounding to zero could spoil.
    whole = sp.csr_matrix(whole + whole.T) / 2
    whole.sort_indices()
    mean = np.trace(overlaps, axis1=1, axis2=2) / 3
    spread = np.maximum((overlaps**2).sum(axis=(1, 2)) - 3 * mean**2, 0)
    largest = mean + np.sqrt(2 / 3 * spread)  # bounds the eigenvalues
    plate = Plate(shared, inverse, (sides**2).sum(axis=2), pattern.areas, rigidity)
    return whole, (softness / largest)[hinges // 3].sum(axis=1) / levers**2, plate


@inline
def _frame(vertices: Ints, rows: Floats, nodes: Floats, hinge: int) -> tuple[Lanes, Lanes, Lanes]:
    first = row(nodes, vertices[hinge, 0])
    edge = spread = fold = 0.0 * first
    for k in range(1, 6):
        arm = row(nodes, vertices[hinge, k]) - first
        edge += rows[hinge, 0, k] * arm
        spread += rows[hinge, 1, k] * arm
        fold += rows[hinge, 2, k] * arm
    return edge, spread, fold


@threaded(above=LARGE)
def _bends(
    core: Core, vertices: Ints, rows: Floats, halves: Floats, engaged: Floats, slots: Ints,
    nodes: Floats, out: Floats,
) -> None:  # fmt: skip
    for hinge in dealt(core, len(vertices)):
        edge, spread, fold = _frame(vertices, rows, nodes, hinge)
        bend = halves[hinge, 0] * fold - halves[hinge, 1] * cross(edge, spread)
        store(out, 4 * slots[hinge], engaged[hinge] * bend)


@threaded(above=LARGE)
def _add_forces(
    core: Core, vertices: Ints, rows: Floats, halves: Floats, engaged: Floats, slots: Ints,
    nodes: Floats, moments: Floats, shares: Floats,
) -> None:  # fmt: skip
    """Each share of the hinges adds its forces to its own of the (k, n, 3) `shares`."""
    for share in dealt(core, len(shares)):
        out = shares[share]
        first = len(vertices) * share // len(shares)
        for hinge in range(first, len(vertices) * (share + 1) // len(shares)):
            edge, spread, _ = _frame(vertices, rows, nodes, hinge)
            moment = engaged[hinge] * load4(moments, 4 * slots[hinge])
            on_edge = halves[hinge, 1] * cross(spread, moment)
            on_spread = halves[hinge, 1] * cross(moment, edge)
            on_fold = -halves[hinge, 0] * moment
            for k in range(6):
                force = rows[hinge, 0, k] * on_edge + rows[hinge, 1, k] * on_spread
                vertex = vertices[hinge, k]
                set_row(out, vertex, row(out, vertex) + force + rows[hinge, 2, k] * on_fold)
