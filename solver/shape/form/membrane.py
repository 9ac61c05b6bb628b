"""A weightless membrane: each step balances the nodes under the stress in the last one's faces."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, dots
from ...errors import InputError
from ...late import sp, sparse_linalg
from ...mesh.mesh import Mesh
from .film import Film, node_normals
from .statics import edge_rows

STEPS = 150
SETTLED = 1e-3
"""In mean edges: a step under which a membrane has its form."""
RATIOS = (1.0, 1.5, 2.0, 3.0, 4.0)
"""Of the stress along the warp to that along the weft, tried in turn on a tent."""
COLLAPSED = 0.2
"""The share of its first length at which an edge is on its way to nothing."""
ASTRAY = 0.25
"""The last step's change in an edge, as a share of it, over which the stress is not that asked."""
DOUBLED = np.radians(120)
"""A fold that is sharper has turned cells over."""


class Taut(NamedTuple):
    """For a mean stress of 1 along the weft."""

    points: Floats
    densities: Floats
    """(e,) of the cables, and 0 elsewhere."""
    stiffness: sp.csr_matrix
    """(n, n) of the faces and the cables."""
    ratio: float
    has_settled: bool


class Membrane:
    """The faces of a `mesh`, with (n,) `supports` at the (n, 3) `points`, and cables.

    The (e, 2) `edges` have cables of those `densities` at first. `tighten` takes an (n, 3) form
    and the densities that led to it, and gives better ones.
    """

    def __init__(
        self,
        mesh: Mesh,
        points: Floats,
        supports: Flags,
        edges: Ints,
        densities: Floats,
        tighten: Callable[[Floats, Floats], Floats],
    ) -> None:
        self.film = Film(mesh, points, supports)
        self._mesh = mesh
        self._points = points
        self._rows = edge_rows(edges, len(points))
        self._densities = densities
        self._tighten = tighten
        is_free = (np.bincount(edges.ravel(), minlength=len(points)) > 0) & ~supports
        self._free = np.flatnonzero(is_free)
        is_free[edges[densities > 0]] = False
        self._cloth = np.flatnonzero(is_free)
        """The free nodes that are on no cable."""

    def found(self, ratio: float) -> Generator[float, None, Taut]:
        """A `ratio` of 0 is 1, or on a tent the least of the `RATIOS` that gives a form."""
        ratios = (ratio,) if ratio else RATIOS if self.film.is_tent else RATIOS[:1]
        for index, each in enumerate(ratios):
            for step, taut in enumerate(self._steps(each)):  # noqa: B007
                yield (index + step / STEPS) / len(ratios)
            if taut and (taut.has_settled or each == ratios[-1]):
                return taut
        if self.film.is_tent:
            raise InputError(
                f"no membrane spans these supports with a Warp to Weft of {ratios[-1]:g}: its neck "
                "closes. Raise that ratio, pin a wider or nearer ring, or pin more of its outline"
            )
        raise InputError(
            "no membrane spans these supports: its cells collapse, as where two edge cables cross. "
            "Lessen Edge Sag, or add supports"
        )

    def _steps(self, ratio: float) -> Generator[Taut | None, None, None]:
        """The last is None if it has collapsed."""
        densities = self._densities
        # This takes out the spikes where supports were pulled from a flat mesh.
        stiffness = self._stiffness(self._mesh.positions, 1.0, densities)
        surface = self._balanced(stiffness)
        first = np.minimum(self._mesh.moved(surface).edge_lengths(), self._mesh.edge_lengths())
        rows = stiffness[self._cloth]
        cloth = sparse_linalg.splu(rows[:, self._cloth].tocsc()) if len(self._cloth) else None
        for _ in range(STEPS):
            densities = self._tighten(surface, densities)
            stiffness = self._stiffness(surface, ratio, densities)
            points = self._balanced(stiffness)
            moves = points - surface
            if cloth:
                sliding = cloth.solve(rows @ moves)
                normals = node_normals(self._mesh.moved(surface))[self._cloth]
                moves[self._cloth] -= sliding - dots(sliding, normals)[:, None] * normals
            has_settled = bool(abs(moves).max() < SETTLED * first.mean())
            before = self._mesh.moved(surface).edge_lengths()
            # An uneven stress never quite balances along the cloth, and nodes would slide for ever.
            surface = points if ratio == 1 else surface + moves
            mesh = self._mesh.moved(points)
            spans = mesh.edge_lengths()
            if not (spans >= COLLAPSED * first).all():
                yield None
                return
            yield Taut(points, densities, stiffness, ratio, has_settled)
            if has_settled:
                break
        is_folded = mesh.folds() > np.maximum(DOUBLED, self._mesh.folds())
        if is_folded.any() or (abs(spans - before) > ASTRAY * before).any():
            yield None

    def _stiffness(self, points: Floats, ratio: float, densities: Floats) -> sp.csr_matrix:
        cables = self._rows.T @ sp.diags(densities) @ self._rows
        return sp.csr_matrix(self.film.stiffness(points, ratio) + cables)

    def _balanced(self, stiffness: sp.csr_matrix) -> Floats:
        rows = stiffness[self._free]
        points = self._points.copy()
        points[self._free] -= sparse_linalg.splu(rows[:, self._free].tocsc()).solve(rows @ points)
        return points
