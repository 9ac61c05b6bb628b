"""Bending a design to follow handles."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_elements, as_points
from ..late import sp, spatial
from ..problem import Problem
from ..terms.term import stencil_operator
from .design import Design

TENSION = 1e-3
"""A little stretching energy beside the bending, which alone would leave some motions free."""


class Drag:
    """Moves the vertices `handles` of a design, and the rest of it as smoothly as it can.

    Exact pins stay. So does a boundary that may SLIDE, except near a handle on it.
    """

    def __init__(self, design: Design, handles: ArrayLike) -> None:
        mesh = design.mesh
        topology = design.mesh._topology
        count = len(mesh.positions)
        given = as_elements(np.reshape(handles, (-1, 1)), 1, count, "handles")[:, 0]
        self._design = design
        self._handles = mesh._leaders[given]
        self._pins = design._per_vertex(design.pin_weights, 0.0, "pin weights")
        self._pins[self._handles] = 1
        held = (design._pins == 1) | (self._pins == 1)
        if design.boundary == "SLIDE" and len(mesh._rim):
            rim = np.unique(mesh._rim)
            points = mesh.positions[rim]
            pulled = np.intersect1d(rim, self._handles)
            reach = np.linalg.norm(np.ptp(points, axis=0)) / 3
            held[rim[spatial.KDTree(mesh.positions[pulled]).query(points)[0] > reach]] = True
        edges = stencil_operator(mesh.edges, np.array([[1.0, -1.0]]), count)
        bending = topology.laplacian.T @ topology.laplacian
        stiffness = bending + TENSION * (edges.T @ edges + 1e-9 * sp.identity(count))
        self._limits = [
            constraint._fixed(batches)
            for constraint, batches in zip(design.constraints, design._batches, strict=False)
        ]
        self._rest = np.zeros((count, 3))
        self._problem = Problem(self._rest, stiffness, self._rest, [], pinned=held)

    def to(self, targets: ArrayLike) -> Design:
        """The design with its handles pinned at the (h, 3) `targets`."""
        mesh = self._design.mesh
        moves = self._rest.copy()
        places = as_points(targets, "the handles", len(self._handles))
        moves[self._handles] = places - mesh.positions[self._handles]
        self._problem.pose(moves, self._rest)
        self._problem.update_x(np.zeros(0), np.zeros(0))
        moved = mesh.moved(mesh.positions + self._problem.positions)
        return replace(self._design, mesh=moved, pin_weights=self._pins, constraints=self._limits)
